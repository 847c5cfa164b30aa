"""What our integrators with friction and noise share."""

from typing import Any

from openmm import unit

from .._arguments import flag, not_negative
from ._base import PER_PICOSECOND, Bodies, HeatBathIntegrator
from ._program import Thermostat
from ._rescue import Rescue, rescues_of

_FRICTION = "collisionFrequency"  # as in our other integrators, so that no more names are reserved


class FrictionIntegrator(HeatBathIntegrator):
    """Its thermostat has no steps, since the plugin's passes add the noise."""

    def __init__(
        self, temperature: Any, friction: Any, step: Any, bodies: Bodies, rescue: bool, **given: Any
    ) -> None:
        parameters = {
            "temperature": not_negative("temperature", temperature, unit.kelvin),
            _FRICTION: not_negative("frictionCoeff", friction, PER_PICOSECOND),
        }
        given |= {"scheme": "langevin", "thermometer": "force", "is_canonical": True}
        program = Thermostat(parameters=parameters)
        super().__init__(step, program, bodies, None, rescue=flag("rescue", rescue), **given)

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
