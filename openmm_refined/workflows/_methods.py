"""The integrators that a study can use, by name."""

from typing import Any, NamedTuple

import openmm

from ..integrators._csvr import RefinedCSVRIntegrator
from ..integrators._kln import KLNIntegrator
from ..integrators._langevin import RefinedLangevinIntegrator
from ..integrators._long_step import LongStepIntegrator
from ..integrators._nose_hoover import RefinedNoseHooverIntegrator
from ..integrators._nose_hoover_langevin import RefinedNoseHooverLangevinIntegrator
from ..integrators._verlet import RefinedVerletIntegrator
from ..model._conditions import ROTATIONS, THERMOMETERS
from ..systems._water import COLLISION_FREQUENCY

FRICTION = 1.0  # 1/ps
COUPLING = 1 / COLLISION_FREQUENCY  # ps
_ALIASES = {"recipe": "csvr:force", "plain": "nose-hoover:plain"}
_OURS = {
    "nose-hoover": RefinedNoseHooverIntegrator,
    "csvr": RefinedCSVRIntegrator,
    "nose-hoover-langevin": RefinedNoseHooverLangevinIntegrator,
    "kln": KLNIntegrator,
}
_OPENMM = {
    "langevin-middle": openmm.LangevinMiddleIntegrator,
    "openmm-nose-hoover": openmm.NoseHooverIntegrator,
}
LONG_STEP = "long-step"
METHODS = (LONG_STEP, *_ALIASES, "langevin", *_OURS, "verlet", *_OPENMM)
WITH_INNER_STEPS = (LONG_STEP, "langevin", "csvr", "nose-hoover", "verlet")
WITH_FRICTION = (LONG_STEP, "langevin", "langevin-middle")
WITH_COUPLING = (*_OURS, "openmm-nose-hoover")


def parse_method(method: str) -> tuple[str, dict[str, Any]]:
    """A method is a name, then any thermometer and rotation after colons: `csvr:force`."""
    first, *words = method.split(":")
    name, *implied = _ALIASES.get(first, first).split(":")
    options = {}
    for word in (*implied, *words):
        kind = "thermometer" if word in THERMOMETERS else "rotation" if word in ROTATIONS else None
        takes_none = name in (LONG_STEP, *_OPENMM)
        if kind is None or takes_none or (name, kind) == ("langevin", "thermometer"):
            raise ValueError(f"The method {method!r} cannot take the option {word!r}.")
        options[kind] = word
    if name not in METHODS:
        raise ValueError(f"Unknown method {method!r}. The methods are: {', '.join(METHODS)}.")
    return name, options


class Defaults(NamedTuple):
    """What a method takes where the command line is silent."""

    step: float  # fs
    inner_steps: int


def defaults_of(method: str) -> Defaults:
    """Only `long-step` has its own."""
    return Defaults(10, 3) if method == LONG_STEP else Defaults(4, 1)


def make_integrator(
    method: str,
    temperature: float,
    step: float,
    system: openmm.System,
    inner_steps: int = 1,
    friction: float = FRICTION,
    coupling: float = COUPLING,
) -> openmm.Integrator:
    """In K and ps."""
    name, options = parse_method(method)
    size, rate = step * openmm.unit.picosecond, friction if name in WITH_FRICTION else 1 / coupling
    if name == LONG_STEP:
        return LongStepIntegrator(temperature, rate, size, innerSteps=inner_steps)
    if inner_steps > 1:
        if name not in WITH_INNER_STEPS:
            raise ValueError(f"{method} takes no inner steps; {', '.join(WITH_INNER_STEPS)} do.")
        options["innerSteps"] = inner_steps
        if name != "langevin":
            options.setdefault("thermometer", "force")  # the only one that they allow
    if name == "langevin":
        return RefinedLangevinIntegrator(temperature, rate, size, **options)
    if name in _OPENMM:
        return _OPENMM[name](temperature, rate, size)
    if name == "verlet":
        return RefinedVerletIntegrator(size, system=system, **options)
    return _OURS[name](temperature, rate, size, system=system, **options)
