"""What the integrators share that can move atoms with the long-step inertia."""

from typing import Any

from openmm import unit

from .._arguments import choice, flag, not_negative
from .._native import BoundContext
from ..model._conditions import HOT
from ..model._inertia import Inertia
from ..model._inertia_text import describe
from ..model._settings import Settings, step_of
from ..stability._bonds import unseen_bonds
from ._base import Bodies, HeatBathIntegrator
from ._rescue import Rescue, rescues_of

INNER_STEPS = 3  # the inertia is made for this many


class RescuedIntegrator(HeatBathIntegrator):
    """An integrator that may have a rescue."""

    def getRescues(self) -> list[Rescue]:
        """Lists the violent steps that were taken again in shorter pieces.

        The list belongs to the Context, and goes into its checkpoints.

        Returns
        -------
        list
            In order of time. Each entry has `step`, the Context's step count after it, and `atoms`,
            the indices of up to eight atoms that had too much energy, the most violent first.
        """
        return rescues_of(self) if Settings.of(self).rescue else []


class InertiaIntegrator(RescuedIntegrator):
    """An integrator that may have the long-step inertia."""

    def getMaxTemperature(self) -> unit.Quantity:
        """Gets the highest temperature that its inertia is made for.

        Returns
        -------
        Quantity
            In K. `setTemperature` does not change it.

        Raises
        ------
        ValueError
            With `inertia="natural"`.
        """
        if not (settings := Settings.of(self)).has_model:
            raise ValueError('Only inertia="long-step" has a maxTemperature.')
        return settings.max_temperature * unit.kelvin

    def describeInertia(self) -> str:
        """Says what it has changed for the System of its Context.

        Returns
        -------
        str
            Words and figures that suit a paper's methods.

        Examples
        --------
        >>> simulation = start(refined.LongStepIntegrator(300, 1, 0.010))
        >>> print(simulation.integrator.describeInertia())
        At a step of 10 fs, LongStepIntegrator moves this System's atoms with the inertia below, ...
        - Rigid waters (...): each keeps its weight of 18.02 amu, and turns about ...
        """
        name, settings = type(self).__name__, Settings.of(self)
        if not settings.has_model:
            return f"{name} moves this System's atoms with their own masses."
        system, inertia = BoundContext(self).getSystem(), Inertia.bound(self)
        highest = max(settings.max_temperature, settings.inertia_for)
        return describe(
            name, inertia, system, step_of(self), highest, unseen_bonds(system, inertia)
        )


def highest_temperature(temperature: Any, maxTemperature: Any, may_be_light: bool) -> float:
    """In K. Light rods need a rescue for their hard collisions, and friction for their heat."""
    if maxTemperature is not None:
        return not_negative("maxTemperature", maxTemperature, unit.kelvin)
    bath = not_negative("temperature", temperature, unit.kelvin)
    return bath if may_be_light else max(bath, HOT)


def motion_arguments(
    inertia: str,
    temperature: Any,
    maxTemperature: Any,
    rescue: bool | None,
    bodies: Bodies,
    rotation: str,
    thermometer: str,
    innerSteps: int,
) -> dict[str, Any]:
    """For `RefinedIntegrator`. Arguments at their defaults give way to the long-step inertia."""
    given = {"bodies": bodies, "rotation": rotation, "thermometer": thermometer}
    if choice("inertia", inertia, ("natural", "long-step")) == "natural":
        if maxTemperature is not None or (rescue is not None and flag("rescue", rescue)):
            name = "rescue" if maxTemperature is None else "maxTemperature"
            raise ValueError(f'{name} needs inertia="long-step".')
        return given | {"innerSteps": innerSteps}
    own = {"bodies": None, "rotation": "exact", "thermometer": "force"}
    fits = {
        "bodies": bodies is None,
        "rotation": rotation == "exact",
        "thermometer": thermometer in ("stencil", "force"),
    }
    for name, value in given.items():
        if not fits[name]:
            raise ValueError(
                f'{name} cannot be {value!r} with inertia="long-step", which finds its own bodies, '
                "turns them exactly, and has the force thermometer. Leave it out."
            )
    return own | {
        "innerSteps": INNER_STEPS if type(innerSteps) is int and innerSteps == 1 else innerSteps,
        "has_model": True,
        "rescue": rescue is None or flag("rescue", rescue),
        "max_temperature": highest_temperature(temperature, maxTemperature, may_be_light=False),
    }
