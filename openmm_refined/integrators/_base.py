"""What all our integrators share."""

import operator
from collections.abc import Iterable
from typing import Any, ClassVar

import openmm
from openmm import unit

from .._arguments import not_negative, positive
from .._errors import warn
from .._native import is_native
from ..model._energies import RefinedEnergies
from ..model._settings import HEAT_BATH, Settings, named_bodies
from . import _plugin_route, _stock_route
from ._program import Thermostat
from ._rattle import rattle_program
from ._route import Route, Step

Bodies = Iterable[Iterable[int]] | None
PER_PICOSECOND = unit.picosecond**-1
# Python heeds Ctrl-C between calls. The plugin waits for a GPU this often anyway.
_STEPS_PER_CALL = 250

CLASSES: dict[str, type["RefinedIntegrator"]] = {}  # by the name of their thermostat


class RefinedIntegrator(openmm.CustomIntegrator):
    """All state lives in the C++ object, so that XML, copies and pickles carry it.

    A subclass that is declared with `thermostat="Name"`, the name in its `Settings`, is the
    class that `restoreIntegrator` gives to such an integrator. Its `__init__` is not called then.
    """

    _fixed: ClassVar[dict[str, Any]] = {}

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
        program: Thermostat,
        bodies: Bodies,
        system: openmm.System | None,
        rotation: str,
        thermometer: str,
        innerSteps: int = 1,
        **others: Any,
    ) -> None:
        """`others` are fields of `Settings`."""
        others |= {"rotation": rotation, "thermometer": thermometer, "inner_steps": innerSteps}
        step, settings = _step_size(stepSize), Settings(**self._fixed, **others).checked()
        _check_inner_steps(settings)
        bodies = _body_lists(bodies)
        if settings.rotation != "constraints":
            self.this = _plugin_route.create(step, settings, program, bodies).this
        elif bodies is None:
            self.this = rattle_program(step, program, settings, system).this
        else:
            raise ValueError('bodies needs the plugin, and cannot go with rotation="constraints".')

    def step(self, steps: int) -> None:
        """Advances the simulation.

        Parameters
        ----------
        steps : int
            The number of steps to take.

        Raises
        ------
        BlowUpError
            If the run blows up, and no rescue saves it.
        """
        advance(self, super().step, steps)

    def setStepSize(self, size: Any) -> None:
        """Sets the step size, from the next step on.

        Parameters
        ----------
        size : Quantity or float
            A bare number is in ps.
        """
        super().setStepSize(_step_size(size))

    def getThermometer(self) -> str:
        """Gets the way in which this integrator measures the temperature.

        Returns
        -------
        str
            "stencil", "symmetric", "force" or "plain".
        """
        return Settings.of(self).thermometer

    def getRotation(self) -> str:
        """Gets the way in which rigid bodies turn.

        Returns
        -------
        str
            "exact", "no-squish" or "constraints".
        """
        return str(Settings.of(self).rotation)

    def getInnerSteps(self) -> int:
        """Gets the number of substeps that the bonded forces get in each step.

        Returns
        -------
        int
            1 if there are no inner steps.
        """
        return Settings.of(self).substeps

    def getBodies(self) -> list[list[int]] | None:
        """Gets the rigid bodies that were named with `bodies`.

        Returns
        -------
        list of list of int, or None
            None if the integrator finds its bodies from the System's constraints.
        """
        return named_bodies(self)

    def getNumDegreesOfFreedom(self) -> int:
        """Counts the degrees of freedom of its Context.

        Without a `CMMotionRemover` the total momentum counts as three of them. If no force can
        change it and it starts at zero, the others then run hot, by three parts in this number.

        Returns
        -------
        int
            6 for a body, 5 if it is linear, and 3 for any other massive atom, less those atoms'
            constraints, and less 3 if the System has a `CMMotionRemover`.
        """
        return sum(_route_of(self).freedom(self))

    def computeSystemTemperature(self) -> unit.Quantity:
        """Reads this integrator's thermometer, as soon as its Context has positions.

        With natural masses, `State.getKineticEnergy()` is ½Σmv², which misreads the temperature
        at a long step.

        Returns
        -------
        Quantity
            The temperature that the thermostat sees, and that `StateDataReporter` prints.
        """
        return _route_of(self).temperature(self) * unit.kelvin

    def computeHeatBathEnergy(self) -> unit.Quantity:
        """Gets the thermostat's share of the conserved energy.

        Returns
        -------
        Quantity
            The energy whose sum with the refined kinetic and potential energies is conserved.
        """
        return self.getGlobalVariableByName(HEAT_BATH) * unit.kilojoule_per_mole

    def getRefinedEnergies(self) -> RefinedEnergies:
        """Evaluates the energies of the present atoms afresh, at a cost of two or three steps.

        Returns
        -------
        RefinedEnergies
            The ordinary and the refined energies.

        Raises
        ------
        ValueError
            With the long-step inertia and with inner steps, where they are not defined.
        """
        Settings.of(self).require_stencil()
        return _route_of(self).energies(self)


class HeatBathIntegrator(RefinedIntegrator):
    """An integrator with the parameter `temperature`."""

    def getTemperature(self) -> unit.Quantity:
        """Gets the temperature of the heat bath.

        Returns
        -------
        Quantity
            In K.
        """
        return self.getGlobalVariableByName("temperature") * unit.kelvin

    def setTemperature(self, temperature: Any) -> None:
        """Sets the temperature of the heat bath, from the next step on.

        Parameters
        ----------
        temperature : Quantity or float
            It may be 0 K. A bare number is in K.
        """
        value = not_negative("temperature", temperature, unit.kelvin)
        self.setGlobalVariableByName("temperature", value)


class ThermostattedIntegrator(HeatBathIntegrator):
    """An integrator whose thermostat has the parameters that `thermostat_parameters` names."""

    def getCollisionFrequency(self) -> unit.Quantity:
        """Gets the inverse of the thermostat's time constant.

        Returns
        -------
        Quantity
            In 1/ps.
        """
        return self.getGlobalVariableByName("collisionFrequency") * PER_PICOSECOND

    def setCollisionFrequency(self, frequency: Any) -> None:
        """Sets the inverse of the thermostat's time constant, from the next step on.

        Parameters
        ----------
        frequency : Quantity or float
            A bare number is in 1/ps.
        """
        value = positive("collisionFrequency", frequency, PER_PICOSECOND)
        self.setGlobalVariableByName("collisionFrequency", value)


def _route_of(integrator: openmm.Integrator) -> Route:
    return _plugin_route if is_native(integrator) else _stock_route


def advance(integrator: openmm.Integrator, step: Step, steps: int) -> None:
    """Calls `step`, which advances this integrator of ours, by way of its route."""
    route, steps = _route_of(integrator), operator.index(steps)
    for done in range(0, max(steps, 1), _STEPS_PER_CALL):
        route.take_steps(integrator, step, min(steps - done, _STEPS_PER_CALL))


def fixed(thermostat: str, scheme: str, is_canonical: bool, **others: Any) -> dict[str, Any]:
    """The fields of `Settings` that a class has whatever its arguments."""
    return {"thermostat": thermostat, "scheme": scheme, "is_canonical": is_canonical, **others}


def thermostat_parameters(temperature: Any, collisionFrequency: Any) -> dict[str, float]:
    """The two settings of every thermostat, checked."""
    return {
        "temperature": not_negative("temperature", temperature, unit.kelvin),
        "collisionFrequency": positive("collisionFrequency", collisionFrequency, PER_PICOSECOND),
    }


def _check_inner_steps(settings: Settings) -> None:
    if settings.substeps > 1 and settings.thermometer != "force":
        raise ValueError(
            f'innerSteps needs thermometer="force", not "{settings.thermometer}": a stencil is not '
            "defined with inner steps, and the plain kinetic energy misreads the temperature."
        )


def _step_size(value: Any) -> float:
    step = positive("stepSize", value, unit.picosecond)
    if not unit.is_quantity(value) and step >= 0.1:
        warn(
            f"stepSize is {value}, and bare numbers are in ps. For fs, write {value}*femtoseconds."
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
