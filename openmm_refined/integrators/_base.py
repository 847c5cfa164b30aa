"""What all our integrators share."""

import operator
import warnings
from collections.abc import Callable, Iterable
from typing import Any

import openmm
from openmm import unit

from .._arguments import choice, count, not_negative, positive
from .._plugin import has_rescued, is_native
from ..mechanics import _measured
from ..mechanics._energies import RefinedEnergies, energies_from, temperature_of
from ..mechanics._numpy_snapshot import NumpySnapshot
from ..mechanics._scheme import HEAT_BATH, ROTATIONS, THERMOMETERS, Scheme, named_bodies
from ._binding import bound_context
from ._failure import take_steps
from ._guard import check_before_steps
from ._native import native_integrator
from ._program import Thermostat
from ._rescue import warn_of_first
from ._stock import stock_integrator

Bodies = Iterable[Iterable[int]] | None
PER_PICOSECOND = unit.picosecond**-1
MAX_INNER_STEPS = 100

CLASSES: dict[str, type["RefinedIntegrator"]] = {}  # by the name of their thermostat


class RefinedIntegrator(openmm.CustomIntegrator):
    """All state lives in the C++ object, so that XML, copies and pickles carry it.

    A subclass that is declared with `thermostat="Name"`, the name of its `Thermostat`, is the
    class that `restoreIntegrator` gives to such an integrator. Its `__init__` is not called then.
    """

    def __init_subclass__(cls, thermostat: str | None = None, **options: Any) -> None:
        super().__init_subclass__(**options)
        if thermostat is None:
            return
        known = CLASSES.get(thermostat, cls)
        if known.__qualname__ != cls.__qualname__:  # a notebook may define one class many times
            raise ValueError(f"The thermostat {thermostat!r} belongs to {known.__name__} already.")
        CLASSES[thermostat] = cls

    def __init__(
        self,
        stepSize: Any,
        thermostat: Thermostat,
        bodies: Bodies,
        rotation: str,
        thermometer: str,
        system: openmm.System | None,
        innerSteps: int = 1,
    ) -> None:
        step = _step_size(stepSize)
        scheme = Scheme(
            thermostat.name,
            choice("thermometer", thermometer, THERMOMETERS),
            choice("rotation", rotation, ROTATIONS),
            count("innerSteps", innerSteps, MAX_INNER_STEPS),
            thermostat.is_canonical,
        )
        _check_inner_steps(scheme)
        if rotation != "constraints":
            made = native_integrator(step, thermostat, scheme, _body_lists(bodies))
        elif bodies is not None:
            raise ValueError('bodies needs the plugin, and cannot go with rotation="constraints".')
        elif not isinstance(system, openmm.System):
            raise ValueError('rotation="constraints" needs system=, to count degrees of freedom.')
        else:
            made = stock_integrator(step, thermostat, scheme, system)
        self.this = made.this

    def step(self, steps: int) -> None:
        """Advances the simulation by this many steps. A blow-up raises `BlowUpError`."""
        advance(self, super().step, steps)

    def setStepSize(self, size: Any) -> None:
        """Sets the step size, from the next step on."""
        super().setStepSize(_step_size(size))

    def getThermometer(self) -> str:
        """The `thermometer` argument."""
        return Scheme.of(self).thermometer

    def getRotation(self) -> str:
        """The `rotation` argument."""
        return Scheme.of(self).rotation

    def getInnerSteps(self) -> int:
        """The `innerSteps` argument."""
        return Scheme.of(self).inner_steps

    def getBodies(self) -> list[list[int]] | None:
        """The `bodies` argument."""
        return named_bodies(self)

    def getNumDegreesOfFreedom(self) -> int:
        """L: 6 for a body, 5 if it is linear, and 3 for any other massive atom, less those atoms'
        constraints, and less 3 if the System has a `CMMotionRemover`."""
        if is_native(self):
            return sum(_measured.freedom(self))
        return sum(NumpySnapshot(bound_context(self)).freedom)

    def computeSystemTemperature(self) -> unit.Quantity:
        """The temperature by this integrator's thermometer, which is what its thermostat sees."""
        if not is_native(self):
            return NumpySnapshot(bound_context(self)).temperature() * unit.kelvin
        return (
            temperature_of(_measured.thermometer(self), sum(_measured.freedom(self))) * unit.kelvin
        )

    def computeHeatBathEnergy(self) -> unit.Quantity:
        """The energy that the thermostat holds. Its sum with K̃ + Ũ is conserved."""
        return self.getGlobalVariableByName(HEAT_BATH) * unit.kilojoule_per_mole

    def getRefinedEnergies(self) -> RefinedEnergies:
        """The energies of the present atoms, evaluated afresh at a cost of two or three steps."""
        Scheme.of(self).require_stencil()
        if not is_native(self):
            return NumpySnapshot(bound_context(self)).energies()
        return energies_from(*_measured.energies(self), self.getStepSize() / unit.picosecond)


class HeatBathIntegrator(RefinedIntegrator):
    """An integrator with the parameter `temperature`."""

    def getTemperature(self) -> unit.Quantity:
        """The temperature of the heat bath."""
        return self.getGlobalVariableByName("temperature") * unit.kelvin

    def setTemperature(self, temperature: Any) -> None:
        """Sets the temperature of the heat bath, which may be 0 K, from the next step on."""
        value = not_negative("temperature", temperature, unit.kelvin)
        self.setGlobalVariableByName("temperature", value)


class ThermostattedIntegrator(HeatBathIntegrator):
    """An integrator whose thermostat has the parameters that `thermostat_parameters` names."""

    def getCollisionFrequency(self) -> unit.Quantity:
        """The inverse of the thermostat's time constant."""
        return self.getGlobalVariableByName("collisionFrequency") * PER_PICOSECOND

    def setCollisionFrequency(self, frequency: Any) -> None:
        """Sets the inverse of the thermostat's time constant, from the next step on."""
        value = positive("collisionFrequency", frequency, PER_PICOSECOND)
        self.setGlobalVariableByName("collisionFrequency", value)


def advance(integrator: openmm.Integrator, step: Callable[[int], None], steps: int) -> None:
    """Calls `step`, which advances this integrator, between our checks."""
    check_before_steps(integrator, steps)
    had_rescued = has_rescued(integrator)
    take_steps(integrator, step, steps)
    if not had_rescued and has_rescued(integrator):
        warn_of_first(integrator)


def thermostat_parameters(temperature: Any, collisionFrequency: Any) -> dict[str, float]:
    """The two settings of every thermostat, checked."""
    return {
        "temperature": not_negative("temperature", temperature, unit.kelvin),
        "collisionFrequency": positive("collisionFrequency", collisionFrequency, PER_PICOSECOND),
    }


def _check_inner_steps(scheme: Scheme) -> None:
    if scheme.inner_steps > 1 and scheme.rotation == "constraints":
        raise ValueError('innerSteps needs the plugin, and cannot go with rotation="constraints".')
    if scheme.inner_steps > 1 and scheme.thermometer != "force":
        raise ValueError(
            f'innerSteps needs thermometer="force", not "{scheme.thermometer}": a stencil is not '
            "defined with inner steps, and the plain kinetic energy misreads the temperature."
        )


def _step_size(value: Any) -> float:
    step = positive("stepSize", value, unit.picosecond)
    if not unit.is_quantity(value) and step >= 0.1:
        warnings.warn(
            f"stepSize is {value}, and bare numbers are in ps. For fs, write {value}*femtoseconds.",
            stacklevel=4,
        )
    return step


def _body_lists(bodies: Bodies) -> list[list[int]] | None:
    if bodies is None:
        return None
    try:
        lists = [[operator.index(atom) for atom in body] for body in bodies]
    except TypeError as error:
        raise TypeError(f"bodies must be a list of lists of atom indices: {error}") from None
    seen: set[int] = set()
    for atom in (atom for body in lists for atom in body):
        if not 0 <= atom < 2**31:
            raise ValueError(f"bodies names atom {atom}, which is no index of an atom.")
        if atom in seen:
            holders = " and ".join(str(body) for body in lists if atom in body)
            raise ValueError(f"bodies names atom {atom} twice, in {holders}.")
        seen.add(atom)
    return lists
