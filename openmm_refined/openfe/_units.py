"""OpenFE's units, with our move and our correction.

Stored results name these classes and this module, so neither may be renamed.
"""

import math
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import gufe
from openff.units import unit
from openmmtools import mcmc

from .._errors import warn
from ..analysis._free_energy import freeEnergyCorrection
from ..analysis._run import readRun
from ..estimators._samples import MIN_ROWS
from ..io import _columns as c
from ..openmmtools import LongStepMove
from ..openmmtools._host import table_beside
from ._layout import ahfe_units, hybridtop_units, unknown

_USUAL_STEP = 4 * unit.femtosecond


class _SetUp(gufe.ProtocolUnit):
    def _pre_equilibrate(
        self, system: Any, topology: Any, positions: Any, settings: dict[str, Any], dry: bool
    ) -> Any:
        """OpenFE's own integrator runs this. A halved step still divides every length."""
        shorter = settings["integrator_settings"].unfrozen_copy()
        while shorter.timestep > _USUAL_STEP:
            shorter.timestep = shorter.timestep / 2
        settings = settings | {"integrator_settings": shorter}
        return super()._pre_equilibrate(system, topology, positions, settings, dry)


class _Simulation(gufe.ProtocolUnit):
    def _get_integrator(
        self, integrator_settings: Any, simulation_settings: Any, system: Any
    ) -> LongStepMove:
        theirs = super()._get_integrator(integrator_settings, simulation_settings, system)
        if type(theirs) is not mcmc.LangevinDynamicsMove:
            raise RuntimeError(unknown(f"its move is a {type(theirs).__name__}"))
        iterations = simulation_settings.production_length / simulation_settings.time_per_iteration
        if round(iterations.m_as("")) < MIN_ROWS:
            raise ValueError(
                f"production_length must be at least {MIN_ROWS} times time_per_iteration, or the "
                "free energy cannot be corrected."
            )
        highest = self._inputs["protocol"]._max_temperature
        return LongStepMove(**theirs.__getstate__(), max_temperature=highest)


class _Analysis(gufe.ProtocolUnit):
    def _analyze_multistate_energies(
        self,
        trajectory: Path,
        checkpoint: Path,
        sampler_method: str,
        output_directory: Path,
        dry: bool,
    ) -> dict[str, Any]:
        raw = super()._analyze_multistate_energies(
            trajectory, checkpoint, sampler_method, output_directory, dry
        )
        return corrected(raw, table_beside(trajectory))


def corrected(raw: dict[str, Any], table: Path) -> dict[str, Any]:
    """The outputs of one leg, whose estimate and error now include the correction."""
    states = readRun(table).states
    found = [state.conditions[c.STATE] for state in states]
    if not states or (found[0], found[-1]) != (0, int(states[0].conditions[c.STATES]) - 1):
        raise ValueError(
            f"The free energy cannot be corrected, since {table} has under {MIN_ROWS} rows of its "
            "first or its last window. Make the production longer."
        )
    correction = freeEnergyCorrection(states[0], states[-1], through=states[1:-1])
    for index, state in zip(found, states, strict=True):
        if state.isMethodSound is False:
            warn(f"In window {index} of {table}: {' '.join(state.verdict[1:])}")
    if not correction.reliable:
        warn(
            "The correction is included, but its error bar is not reliable. `openmm-refined "
            f"analyze {table} --free-energy` says why."
        )
    estimate, error = raw["unit_estimate"], raw["unit_estimate_error"]
    shift, spread = (
        (value * unit.kilojoule_per_mole).to(estimate.units)
        for value in (correction.value, correction.error)
    )
    return raw | {
        "unit_estimate": estimate + shift,
        "unit_estimate_error": math.hypot(error.m_as(spread.units), spread.m) * spread.units,
        "raw_unit_estimate": estimate,
        "raw_unit_estimate_error": error,
        "correction": shift,
        "correction_error": spread,
        "correction_is_reliable": bool(correction.reliable),
        "refined_table": table,
    }


class HybridSimulationUnit(_Simulation, hybridtop_units.HybridTopologyMultiStateSimulationUnit): ...


class HybridAnalysisUnit(_Analysis, hybridtop_units.HybridTopologyMultiStateAnalysisUnit): ...


class SolventSetupUnit(_SetUp, ahfe_units.AHFESolventSetupUnit): ...


class SolventSimulationUnit(_Simulation, ahfe_units.AHFESolventSimUnit): ...


class SolventAnalysisUnit(_Analysis, ahfe_units.AHFESolventAnalysisUnit): ...


class VacuumSetupUnit(_SetUp, ahfe_units.AHFEVacuumSetupUnit): ...


class VacuumSimulationUnit(_Simulation, ahfe_units.AHFEVacuumSimUnit): ...


class VacuumAnalysisUnit(_Analysis, ahfe_units.AHFEVacuumAnalysisUnit): ...


_OURS = {
    ours.__bases__[-1]: ours
    for role in (_SetUp, _Simulation, _Analysis)
    for ours in role.__subclasses__()
} | {hybridtop_units.HybridTopologySetupUnit: hybridtop_units.HybridTopologySetupUnit}


def replaced(units: Iterable[gufe.ProtocolUnit]) -> list[gufe.ProtocolUnit]:
    """The same graph of units, in our classes. A unit comes after those that it depends on."""
    made: dict[str, gufe.ProtocolUnit] = {}
    for theirs in units:
        if type(theirs) not in _OURS:
            raise RuntimeError(unknown(f"its protocol makes a {type(theirs).__name__}"))
        inputs = {
            name: made[value.key] if isinstance(value, gufe.ProtocolUnit) else value
            for name, value in theirs.inputs.items()
        }
        made[theirs.key] = _OURS[type(theirs)](name=theirs.name, **inputs)
    return list(made.values())
