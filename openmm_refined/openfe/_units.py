"""OpenFE's units, with our move and our correction.

Stored results name these classes and this module, so neither may be renamed. OpenFE's gather
commands tell a unit's role by the words Setup, Simulation, Run and Analysis in its class's name.
"""

import math
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import gufe
from openff.units import unit
from openmmtools import mcmc

from .._errors import warn
from ..campaign._leg import RELIABLE, SHORT, judge_leg
from ..openmmtools import LongStepMove
from ..openmmtools._host import table_beside
from ._layout import HAS_OLD_SEPTOP, abfe_units, ahfe_units, hybridtop_units, septop_units, unknown
from ._settings import USUAL_STEP


class _SetUp(gufe.ProtocolUnit):
    """A unit that runs plain dynamics with OpenFE's integrator, which needs a short step."""

    def _planned_settings(self) -> Any:
        theirs: Any = super()
        return (getattr(theirs, "_get_settings", None) or theirs._handle_settings)()

    def _get_settings(self) -> Any:
        """A halved step still divides every length."""
        settings = self._planned_settings()
        shorter = settings["integrator_settings"].unfrozen_copy()
        while shorter.timestep.m_as("fs") > USUAL_STEP:
            shorter.timestep = shorter.timestep / 2
        return settings | {"integrator_settings": shorter}

    _handle_settings = _get_settings  # its name in the old separated topologies


class _Simulation(gufe.ProtocolUnit):
    def _get_integrator(self, *arguments: Any, **options: Any) -> LongStepMove:
        theirs = super()._get_integrator(*arguments, **options)
        if type(theirs) is not mcmc.LangevinDynamicsMove:
            raise RuntimeError(unknown(f"its move is a {type(theirs).__name__}"))
        highest = self._inputs["protocol"]._max_temperature
        return LongStepMove(**theirs.__getstate__(), max_temperature=highest)


class _Run(_SetUp, _Simulation):
    """It runs plain dynamics and then the windows. Only their move gets the long step."""

    def _get_integrator(self, integrator_settings: Any, *others: Any, **options: Any) -> Any:
        planned = self._planned_settings()["integrator_settings"]
        return super()._get_integrator(planned, *others, **options)

    def _run_simulation(self, sampler: Any, reporter: Any, settings: Any, dry: bool) -> Any:
        raw = super()._run_simulation(sampler, reporter, settings, dry)
        is_analyzed = HAS_OLD_SEPTOP and not dry
        return corrected(raw, table_beside(reporter.filepath)) if is_analyzed else raw


class _Analysis(gufe.ProtocolUnit):
    def _analyze_multistate_energies(self, trajectory: Path, *others: Any, **options: Any) -> Any:
        raw = super()._analyze_multistate_energies(trajectory, *others, **options)
        return corrected(raw, table_beside(trajectory))


def corrected(raw: dict[str, Any], table: Path) -> dict[str, Any]:
    """The outputs of one leg, with its verdict. Its estimate and error include the correction."""
    leg = judge_leg(table)
    for fault in leg.faults:
        warn(f"{fault} Do not quote the leg whose table is {table}.")
    if leg.verdict == SHORT:
        warn(
            "The correction is included, but its error bar is not reliable. `openmm-refined "
            f"analyze {table} --free-energy` says why."
        )
    estimate, error = raw["unit_estimate"], raw["unit_estimate_error"]
    shift, spread = (
        (value * unit.kilojoule_per_mole).to(estimate.units)
        for value in (leg.correction.value, leg.correction.error)
    )
    return raw | {
        "unit_estimate": estimate + shift,
        "unit_estimate_error": math.hypot(error.m_as(spread.units), spread.m) * spread.units,
        "raw_unit_estimate": estimate,
        "raw_unit_estimate_error": error,
        "correction": shift,
        "correction_error": spread,
        "correction_is_reliable": leg.verdict == RELIABLE,
        "refined_table": table,
        "verdict": leg.verdict,
        "is_method_sound": leg.is_method_sound,
        "faults": leg.faults,
        "rescues": leg.rescues,
        "step_in_fs": leg.step,
    }


class HybridSimulationUnit(_Simulation, hybridtop_units.HybridTopologyMultiStateSimulationUnit): ...


class HybridAnalysisUnit(_Analysis, hybridtop_units.HybridTopologyMultiStateAnalysisUnit): ...


class SolventSetupUnit(_SetUp, ahfe_units.AHFESolventSetupUnit): ...


class SolventSimulationUnit(_Simulation, ahfe_units.AHFESolventSimUnit): ...


class SolventAnalysisUnit(_Analysis, ahfe_units.AHFESolventAnalysisUnit): ...


class VacuumSetupUnit(_SetUp, ahfe_units.AHFEVacuumSetupUnit): ...


class VacuumSimulationUnit(_Simulation, ahfe_units.AHFEVacuumSimUnit): ...


class VacuumAnalysisUnit(_Analysis, ahfe_units.AHFEVacuumAnalysisUnit): ...


class BindingComplexSetupUnit(_SetUp, abfe_units.ABFEComplexSetupUnit): ...


class BindingComplexSimulationUnit(_Simulation, abfe_units.ABFEComplexSimUnit): ...


class BindingComplexAnalysisUnit(_Analysis, abfe_units.ABFEComplexAnalysisUnit): ...


class BindingSolventSetupUnit(_SetUp, abfe_units.ABFESolventSetupUnit): ...


class BindingSolventSimulationUnit(_Simulation, abfe_units.ABFESolventSimUnit): ...


class BindingSolventAnalysisUnit(_Analysis, abfe_units.ABFESolventAnalysisUnit): ...


class SepTopComplexSetupUnit(_SetUp, septop_units.SepTopComplexSetupUnit): ...


class SepTopComplexRunUnit(_Run, septop_units.SepTopComplexRunUnit): ...


class SepTopSolventSetupUnit(_SetUp, septop_units.SepTopSolventSetupUnit): ...


class SepTopSolventRunUnit(_Run, septop_units.SepTopSolventRunUnit): ...


if not HAS_OLD_SEPTOP:

    class SepTopComplexAnalysisUnit(_Analysis, septop_units.SepTopComplexAnalysisUnit): ...

    class SepTopSolventAnalysisUnit(_Analysis, septop_units.SepTopSolventAnalysisUnit): ...


_OURS = {
    ours.__bases__[-1]: ours
    for role in (_SetUp, _Simulation, _Run, _Analysis)
    for ours in role.__subclasses__()
    if ours is not _Run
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
