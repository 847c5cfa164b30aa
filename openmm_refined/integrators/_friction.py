"""What our integrators with friction and noise share."""

from typing import Any

from openmm import unit

from .._arguments import flag, not_negative
from ._base import PER_PICOSECOND, HeatBathIntegrator
from ._program import Thermostat
from ._rescue import Rescue, rescues_of

_FRICTION = "collisionFrequency"  # as in our other integrators, so that no more names are reserved


def friction_thermostat(
    name: str, temperature: Any, frictionCoeff: Any, rescue: bool, has_own_inertia: bool = False
) -> Thermostat:
    """It has no steps, since the plugin's passes add the noise."""
    parameters = {
        "temperature": not_negative("temperature", temperature, unit.kelvin),
        _FRICTION: not_negative("frictionCoeff", frictionCoeff, PER_PICOSECOND),
    }
    return Thermostat(
        name,
        "langevin",
        lambda program: None,
        parameters,
        is_canonical=True,
        has_own_inertia=has_own_inertia,
        rescues=flag("rescue", rescue),
    )


class FrictionIntegrator(HeatBathIntegrator):
    """An integrator whose thermostat comes from `friction_thermostat`."""

    def getFriction(self) -> unit.Quantity:
        """The friction coefficient."""
        return self.getGlobalVariableByName(_FRICTION) * PER_PICOSECOND

    def setFriction(self, coeff: Any) -> None:
        """Sets the friction coefficient, which may be zero, from the next step on."""
        value = not_negative("frictionCoeff", coeff, PER_PICOSECOND)
        self.setGlobalVariableByName(_FRICTION, value)

    def getRescues(self) -> list[Rescue]:
        """The violent steps that were taken again in shorter pieces, each with `step` and `atoms`.

        The list belongs to the Context, and goes into its checkpoints.
        """
        return rescues_of(self)

    def computeHeatBathEnergy(self) -> unit.Quantity:
        """Langevin dynamics has none, so this is an error."""
        raise ValueError(
            f"{type(self).__name__} keeps no account of heat, so it has no conserved energy. To "
            "check the conservation of energy, use RefinedVerletIntegrator."
        )
