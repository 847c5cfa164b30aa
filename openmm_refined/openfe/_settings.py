"""The step in a protocol's settings, which may hold one for each leg."""

from typing import Any

from openff.units import unit

from ..estimators._samples import MIN_ROWS

USUAL_STEP = 4  # OpenFE's, in fs


def _sections(settings: Any, ending: str) -> dict[str, Any]:
    return {name: section for name, section in settings if name.endswith(ending)}


def steps_in(settings: Any) -> dict[str, float]:
    """In fs, by the name of their section."""
    sections = _sections(settings, "integrator_settings")
    return {name: section.timestep.m_as("fs") for name, section in sections.items()}


def with_step(settings: Any, step: float) -> Any:
    """A copy, with this step in fs."""
    settings = settings.unfrozen_copy()
    for name in steps_in(settings):
        getattr(settings, name).timestep = step * unit.femtosecond
    return settings


def check_lengths(settings: Any) -> None:
    """Refuses what would otherwise fail only after the set-up, or after the whole run."""
    steps = steps_in(settings)
    for name, windows in _sections(settings, "simulation_settings").items():
        if (iteration := getattr(windows, "time_per_iteration", None)) is None:
            continue  # plain dynamics, which comes before the windows
        step = steps.get(name.replace("simulation", "integrator")) or steps["integrator_settings"]
        count = iteration.m_as("fs") / step
        if abs(count - round(count)) > 1e-6 * count:
            raise ValueError(
                f"A step of {step:g} fs does not divide {name}.time_per_iteration, "
                f"which is {iteration.m_as('ps'):g} ps. Change one of them."
            )
        if round((windows.production_length / iteration).m_as("")) < MIN_ROWS:
            raise ValueError(
                f"{name}.production_length must be at least {MIN_ROWS} times time_per_iteration, "
                "or the free energy cannot be corrected."
            )
