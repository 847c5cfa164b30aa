"""OpenFE's protocols at 10 fs, with corrected estimates. OpenFE must be installed."""

from typing import Any

import gufe
from openfe.protocols import openmm_afe, openmm_rfe, openmm_septop
from openff.units import unit
from openmm.unit import kelvin

from .._arguments import not_negative
from .._errors import warn
from ..model._conditions import HOT
from ._settings import USUAL_STEP, check_lengths, steps_in, with_step
from ._units import replaced

__all__ = [
    "AbsoluteBindingProtocol",
    "AbsoluteBindingProtocolResult",
    "AbsoluteSolvationProtocol",
    "AbsoluteSolvationProtocolResult",
    "RelativeHybridTopologyProtocol",
    "RelativeHybridTopologyProtocolResult",
    "SepTopProtocol",
    "SepTopProtocolResult",
]


def _uncorrected(data: Any) -> Any:
    """A result's data, in which each unit has its raw estimate in place of the corrected one."""
    if isinstance(data, dict):
        return {key: _uncorrected(value) for key, value in data.items()}
    if isinstance(data, list):
        return [_uncorrected(value) for value in data]
    if "unit_estimate" not in data.outputs:  # a set-up, which old separated topologies keep too
        return data
    raw = {name: data.outputs[f"raw_{name}"] for name in ("unit_estimate", "unit_estimate_error")}
    return gufe.ProtocolUnitResult(
        name=data.name,
        source_key=data.source_key,
        inputs=data.inputs,
        outputs=data.outputs | raw,
        start_time=data.start_time,
        end_time=data.end_time,
    )


class _Corrected(gufe.ProtocolResult):
    """What our results add to OpenFE's."""

    def get_raw_result(self) -> Any:
        """The same runs, uncorrected.

        Returns
        -------
        ProtocolResult
            OpenFE's own class of this name, with the estimates that MBAR gave.
        """
        theirs = next(c for c in type(self).__mro__ if c.__module__.startswith("openfe."))
        return theirs(n_protocol_dag_results=self.n_protocol_dag_results, **_uncorrected(self.data))


class _AtLongStep(gufe.Protocol):
    """What our protocols change in OpenFE's: the step, and the units that run and analyze it."""

    def __init__(self, settings: Any, *, max_temperature: Any = None) -> None:
        if isinstance(max_temperature, unit.Quantity):
            max_temperature = max_temperature.m_as("kelvin")
        if max_temperature is not None:
            max_temperature = not_negative("max_temperature", max_temperature, kelvin)
        self._max_temperature = max_temperature
        super().__init__(settings)
        if (step := min(steps_in(settings).values())) <= USUAL_STEP:
            warn(
                f"These settings have a step of {step:g} fs, so this protocol is no faster than "
                "OpenFE's own. Set their timestep to 10 fs, or let `openmm-refined openfe convert` "
                "do that for a planned network."
            )

    def _to_dict(self) -> dict[str, Any]:
        """A plan without `max_temperature` has the heaviest inertia, and so keeps its key."""
        own = {} if self._max_temperature == HOT else {"max_temperature": self._max_temperature}
        return dict(super()._to_dict(), **own)

    @classmethod
    def _from_dict(cls, dct: dict[str, Any]) -> "_AtLongStep":
        return cls(**{"max_temperature": HOT} | dct)

    @classmethod
    def _default_settings(cls) -> Any:
        return with_step(super()._default_settings(), 10.0)

    def _create(self, *arguments: Any, **options: Any) -> list[gufe.ProtocolUnit]:
        check_lengths(self.settings)
        return replaced(super()._create(*arguments, **options))


class RelativeHybridTopologyProtocolResult(
    _Corrected, openmm_rfe.RelativeHybridTopologyProtocolResult
):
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


class AbsoluteSolvationProtocolResult(_Corrected, openmm_afe.AbsoluteSolvationProtocolResult):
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


class AbsoluteBindingProtocolResult(_Corrected, openmm_afe.AbsoluteBindingProtocolResult):
    """OpenFE's result, whose estimates and their errors include the correction for the step.

    Parameters
    ----------
    **data
        What the protocol's `gather` passes.

    Examples
    --------
    Here `binding` is the protocol, and `finished_binding` is what `execute_DAG` returned.

    >>> result = binding.gather([finished_binding])
    >>> len(result.get_raw_result().get_individual_estimates()["complex"])
    1
    """


class SepTopProtocolResult(_Corrected, openmm_septop.SepTopProtocolResult):
    """OpenFE's result, whose estimates and their errors include the correction for the step.

    Parameters
    ----------
    **data
        What the protocol's `gather` passes.

    Examples
    --------
    Here `septop` is the protocol, and `finished_septop` is what `execute_DAG` returned.

    >>> result = septop.gather([finished_septop])
    >>> len(result.get_raw_result().get_individual_estimates()["complex"])
    1
    """


class RelativeHybridTopologyProtocol(_AtLongStep, openmm_rfe.RelativeHybridTopologyProtocol):
    """Takes the place of OpenFE's class of this name, and runs `LongStepMove` at 10 fs.

    The step is checked at every λ before the run starts. The estimate of each repeat includes the
    correction for the step, and its error includes the correction's.

    Parameters
    ----------
    settings
        OpenFE's own. This class's `default_settings()` have the longer step.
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
        OpenFE's own. This class's `default_settings()` have the longer step.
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


class AbsoluteBindingProtocol(_AtLongStep, openmm_afe.AbsoluteBindingProtocol):
    """Takes the place of OpenFE's class of this name, and runs `LongStepMove` at 10 fs.

    The step is checked at every λ, with the restraints. The estimate of each leg includes the
    correction for the step, and its error includes the correction's. The plain dynamics that comes
    before the windows keeps OpenFE's integrator, at a step of 4 fs or less.

    Parameters
    ----------
    settings
        OpenFE's own. This class's `default_settings()` have the longer step.
    max_temperature
        The integrator's `maxTemperature`, in K. By default it is the temperature of the settings.

    Examples
    --------
    >>> from openmm_refined.openfe import AbsoluteBindingProtocol
    >>> protocol = AbsoluteBindingProtocol(AbsoluteBindingProtocol.default_settings())
    >>> protocol.settings.protocol_repeats
    3
    """

    result_cls = AbsoluteBindingProtocolResult


class SepTopProtocol(_AtLongStep, openmm_septop.SepTopProtocol):
    """Takes the place of OpenFE's class of this name, and runs `LongStepMove` at 10 fs.

    The step is checked at every λ, with the restraints. The estimate of each leg includes the
    correction for the step, and its error includes the correction's. The plain dynamics that comes
    before the windows keeps OpenFE's integrator, at a step of 4 fs or less.

    Parameters
    ----------
    settings
        OpenFE's own. This class's `default_settings()` have the longer step.
    max_temperature
        The integrator's `maxTemperature`, in K. By default it is the temperature of the settings.

    Examples
    --------
    >>> from openmm_refined.openfe import SepTopProtocol
    >>> protocol = SepTopProtocol(SepTopProtocol.default_settings())
    >>> protocol.settings.protocol_repeats
    3
    """

    result_cls = SepTopProtocolResult
