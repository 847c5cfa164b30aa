"""What our integrators with friction and noise share."""

from typing import Any

from openmm import unit

from .._arguments import flag, not_negative
from ._base import PER_PICOSECOND, Bodies
from ._inertia import RescuedIntegrator
from ._program import Thermostat

_FRICTION = "collisionFrequency"  # as in our other integrators, so that no more names are reserved


class FrictionIntegrator(RescuedIntegrator):
    """Its thermostat has no steps, since the plugin's passes add the noise."""

    def __init__(
        self,
        T: Any,
        friction: Any,
        h: Any,
        bodies: Bodies,
        rotation: str,
        inner: int,
        rescue: bool,
        **others: Any,
    ) -> None:
        parameters = {
            "temperature": not_negative("temperature", T, unit.kelvin),
            _FRICTION: not_negative("frictionCoeff", friction, PER_PICOSECOND),
        }
        program, rescue = Thermostat(parameters=parameters), flag("rescue", rescue)
        super().__init__(
            h, program, bodies, None, rotation, "force", inner, rescue=rescue, **others
        )

    def getFriction(self) -> unit.Quantity:
        """Gets the friction coefficient.

        Returns
        -------
        Quantity
            In 1/ps.
        """
        return self.getGlobalVariableByName(_FRICTION) * PER_PICOSECOND

    def setFriction(self, coeff: Any) -> None:
        """Sets the friction coefficient, from the next step on.

        Parameters
        ----------
        coeff : Quantity or float
            It may be zero. A bare number is in 1/ps.
        """
        value = not_negative("frictionCoeff", coeff, PER_PICOSECOND)
        self.setGlobalVariableByName(_FRICTION, value)

    def computeHeatBathEnergy(self) -> unit.Quantity:
        """Langevin dynamics conserves no energy, so this always raises a `ValueError`."""
        raise ValueError(
            f"{type(self).__name__} keeps no account of heat, so it has no conserved energy. To "
            "check the conservation of energy, use RefinedVerletIntegrator."
        )
