"""OpenFE's protocols at 10 fs, with corrected estimates. OpenFE must be installed."""

from typing import Any

import gufe
from openfe.protocols import openmm_afe, openmm_rfe
from openff.units import unit
from openmm.unit import kelvin

from .._arguments import not_negative
from ..model._conditions import HOT
from ._units import replaced

__all__ = [
    "AbsoluteSolvationProtocol",
    "AbsoluteSolvationProtocolResult",
    "RelativeHybridTopologyProtocol",
    "RelativeHybridTopologyProtocolResult",
]


def _raw_arguments(result: gufe.ProtocolResult) -> dict[str, Any]:
    return {"n_protocol_dag_results": result.n_protocol_dag_results, **_uncorrected(result.data)}


def _uncorrected(data: Any) -> Any:
    """A result's data, in which each unit has its raw estimate in place of the corrected one."""
    if isinstance(data, dict):
        return {key: _uncorrected(value) for key, value in data.items()}
    if isinstance(data, list):
        return [_uncorrected(value) for value in data]
    raw = {name: data.outputs[f"raw_{name}"] for name in ("unit_estimate", "unit_estimate_error")}
    return gufe.ProtocolUnitResult(
        name=data.name,
        source_key=data.source_key,
        inputs=data.inputs,
        outputs=data.outputs | raw,
        start_time=data.start_time,
        end_time=data.end_time,
    )


class _AtLongStep(gufe.Protocol):
    """What our protocols change in OpenFE's: the step, and the units that run and analyze it."""

    def __init__(self, settings: Any, *, max_temperature: Any = None) -> None:
        if isinstance(max_temperature, unit.Quantity):
            max_temperature = max_temperature.m_as("kelvin")
        if max_temperature is not None:
            max_temperature = not_negative("max_temperature", max_temperature, kelvin)
        self._max_temperature = max_temperature
        super().__init__(settings)

    def _to_dict(self) -> dict[str, Any]:
        """A plan without `max_temperature` has the heaviest inertia, and so keeps its key."""
        own = {} if self._max_temperature == HOT else {"max_temperature": self._max_temperature}
        return dict(super()._to_dict(), **own)

    @classmethod
    def _from_dict(cls, dct: dict[str, Any]) -> "_AtLongStep":
        return cls(**{"max_temperature": HOT} | dct)

    @classmethod
    def _default_settings(cls) -> Any:
        settings = super()._default_settings()
        settings.integrator_settings.timestep = 10.0 * unit.femtosecond
        return settings

    def _create(self, *arguments: Any, **options: Any) -> list[gufe.ProtocolUnit]:
        return replaced(super()._create(*arguments, **options))


class RelativeHybridTopologyProtocolResult(openmm_rfe.RelativeHybridTopologyProtocolResult):
    """OpenFE's result, whose estimates and their errors include the correction for the step.

    Parameters
    ----------
    **data
        What the protocol's `gather` passes.

    Examples
    --------
    Here `relative` is the protocol, and `finished_edge` is what `execute_DAG` returned for a leg.

    >>> result = relative.gather([finished_edge])
    >>> corrected, raw = result.get_estimate(), result.get_raw_result().get_estimate()
    >>> print((corrected - raw).units)
    kilocalorie_per_mole
    """

    def get_raw_result(self) -> openmm_rfe.RelativeHybridTopologyProtocolResult:
        """The same runs, uncorrected.

        Returns
        -------
        RelativeHybridTopologyProtocolResult
            OpenFE's own class, with the estimates that MBAR gave.
        """
        return openmm_rfe.RelativeHybridTopologyProtocolResult(**_raw_arguments(self))


class AbsoluteSolvationProtocolResult(openmm_afe.AbsoluteSolvationProtocolResult):
    """OpenFE's result, whose estimates and their errors include the correction for the step.

    Parameters
    ----------
    **data
        What the protocol's `gather` passes.

    Examples
    --------
    Here `absolute` is the protocol, and `finished_hydration` is what `execute_DAG` returned.

    >>> result = absolute.gather([finished_hydration])
    >>> sorted(result.get_raw_result().get_individual_estimates())
    ['solvent', 'vacuum']
    """

    def get_raw_result(self) -> openmm_afe.AbsoluteSolvationProtocolResult:
        """The same runs, uncorrected.

        Returns
        -------
        AbsoluteSolvationProtocolResult
            OpenFE's own class, with the estimates that MBAR gave.
        """
        return openmm_afe.AbsoluteSolvationProtocolResult(**_raw_arguments(self))


class RelativeHybridTopologyProtocol(_AtLongStep, openmm_rfe.RelativeHybridTopologyProtocol):
    """Takes the place of OpenFE's class of this name, and runs `LongStepMove` at 10 fs.

    The step is checked at every λ before the run starts. The estimate of each repeat includes the
    correction for the step, and its error includes the correction's.

    Parameters
    ----------
    settings
        OpenFE's own. Start from this class's `default_settings()`, which have the longer step.
    max_temperature
        The integrator's `maxTemperature`, in K. By default it is the temperature of the settings.

    Examples
    --------
    >>> from openmm_refined.openfe import RelativeHybridTopologyProtocol
    >>> settings = RelativeHybridTopologyProtocol.default_settings()
    >>> protocol = RelativeHybridTopologyProtocol(settings)
    >>> protocol.settings.integrator_settings.timestep.m_as("fs")
    10.0
    """

    result_cls = RelativeHybridTopologyProtocolResult


class AbsoluteSolvationProtocol(_AtLongStep, openmm_afe.AbsoluteSolvationProtocol):
    """Takes the place of OpenFE's class of this name, and runs `LongStepMove` at 10 fs.

    The step is checked at every λ before the run starts. The estimate of each leg includes the
    correction for the step, and its error includes the correction's. The short equilibration that
    comes before the windows keeps OpenFE's integrator, at a step of 4 fs or less.

    Parameters
    ----------
    settings
        OpenFE's own. Start from this class's `default_settings()`, which have the longer step.
    max_temperature
        The integrator's `maxTemperature`, in K. By default it is the temperature of the settings.

    Examples
    --------
    >>> from openmm_refined.openfe import AbsoluteSolvationProtocol
    >>> protocol = AbsoluteSolvationProtocol(AbsoluteSolvationProtocol.default_settings())
    >>> protocol.settings.integrator_settings.timestep.m_as("fs")
    10.0
    """

    result_cls = AbsoluteSolvationProtocolResult
