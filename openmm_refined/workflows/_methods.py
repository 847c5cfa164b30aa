"""The settings of a run, and the integrators that it can use, by name."""

from dataclasses import dataclass
from typing import Any

import openmm

from ..integrators._csvr import RefinedCSVRIntegrator
from ..integrators._kln import KLNIntegrator
from ..integrators._langevin import RefinedLangevinIntegrator
from ..integrators._long_step import LongStepIntegrator
from ..integrators._nose_hoover import RefinedNoseHooverIntegrator
from ..integrators._nose_hoover_langevin import RefinedNoseHooverLangevinIntegrator
from ..integrators._verlet import RefinedVerletIntegrator
from ..model._conditions import ROTATIONS, THERMOMETERS
from ..systems._water import COLLISION_FREQUENCY, TEMPERATURE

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
_WITH_INERTIA = ("nose-hoover", "csvr", "nose-hoover-langevin")
TAKERS = {  # of each way to set the thermostat's rate
    "friction": (LONG_STEP, "langevin", "langevin-middle"),
    "coupling": (*_OURS, "openmm-nose-hoover"),
}


def parse_method(method: str) -> tuple[str, dict[str, Any]]:
    """A method is a name, then any thermometer, rotation or inertia after colons: `csvr:force`."""
    first, *words = method.split(":")
    name, *implied = _ALIASES.get(first, first).split(":")
    options = {}
    for word in (*implied, *words):
        kind = "thermometer" if word in THERMOMETERS else "rotation" if word in ROTATIONS else None
        kind = "inertia" if word == LONG_STEP and name in _WITH_INERTIA else kind
        takes_none = name in (LONG_STEP, *_OPENMM)
        if kind is None or takes_none or (name, kind) == ("langevin", "thermometer"):
            raise ValueError(f"The method {method!r} cannot take the option {word!r}.")
        options[kind] = word
    if name not in METHODS:
        raise ValueError(f"Unknown method {method!r}. The methods are: {', '.join(METHODS)}.")
    return name, options


def has_long_step(method: str) -> bool:
    """Whether it moves the atoms with the long-step inertia, as `csvr:long-step` does."""
    return LONG_STEP in method.split(":")


def defaults_of(method: str) -> tuple[float, int]:
    """The step in fs and the inner steps, where the command line is silent."""
    return (10, 3) if has_long_step(method) else (4, 1)


@dataclass(frozen=True)
class RunSpec:
    """The settings of a run."""

    method: str
    step: float  # fs
    length: float  # ps
    seed: int = 1
    temperature: float = TEMPERATURE
    interval: float = 0.2  # ps between rows
    virial: bool = False
    platform: str | None = None
    inner_steps: int = 1
    suggested_step: float | None = None  # fs; kept, so that `auto` finds the same step again
    friction: float = 1.0  # 1/ps
    coupling: float = 1 / COLLISION_FREQUENCY  # ps
    max_temperature: float | None = None  # K, of the long-step inertia; None for its default

    @property
    def report_steps(self) -> int:
        """The steps between rows."""
        return max(round(1000 * self.interval / self.step), 1)

    @property
    def total_steps(self) -> int:
        """The length, in whole intervals."""
        return max(round(1000 * self.length / self.step / self.report_steps), 1) * self.report_steps

    @property
    def name(self) -> str:
        """A file name, without its ending."""
        inner = f"_inner{self.inner_steps}" if self.inner_steps > 1 else ""
        return f"{self.method.replace(':', '+')}_{self.step:g}fs{inner}_seed{self.seed}"


def make_integrator(spec: RunSpec, system: openmm.System) -> openmm.Integrator:
    """That of a run."""
    method, temperature, inner_steps = spec.method, spec.temperature, spec.inner_steps
    name, options = parse_method(method)
    size = spec.step / 1000 * openmm.unit.picosecond
    rate = spec.friction if name in TAKERS["friction"] else 1 / spec.coupling
    if name == LONG_STEP:
        return LongStepIntegrator(
            temperature, rate, size, innerSteps=inner_steps, maxTemperature=spec.max_temperature
        )
    if has_long_step(method):
        if inner_steps == 1:
            raise ValueError(f"{method} needs at least two inner steps.")
        options |= {"innerSteps": inner_steps, "maxTemperature": spec.max_temperature}
    elif inner_steps > 1:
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
