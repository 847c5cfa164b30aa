"""Langevin dynamics at the refined temperature."""

from typing import Any

from openmm import unit

from .._arguments import choice, not_negative
from ._base import PER_PICOSECOND, Bodies, HeatBathIntegrator
from ._program import Thermostat

_FRICTION = "collisionFrequency"  # as in our other integrators, so that no more names are reserved


class RefinedLangevinIntegrator(HeatBathIntegrator, thermostat="Langevin"):
    """Friction and noise on every body and atom, in place of `LangevinMiddleIntegrator`.

    Once in each flight, every momentum becomes c p + √((1 − c²) m kT) R, with c = exp(−γh) and R
    normal. That happens at 21% or at 79% of the flight, as a coin decides, or at both if γh is over
    0.05. In the middle, as in OpenMM's integrator, it would leave stiff motions cold.

    Parameters
    ----------
    temperature
        Of the heat bath; a bare number is in K.
    frictionCoeff
        γ; a bare number is in 1/ps.
    stepSize
        A bare number is in ps.
    innerSteps
        The number of substeps that the bonded forces get in each step. More than one needs a
        System from `prepareSystem`.
    bodies
        As in `RefinedVerletIntegrator`.
    rotation
        "exact" or "no-squish".

    >>> RefinedLangevinIntegrator(300, 1, 0.008, innerSteps=3).getInnerSteps()
    3
    """

    def __init__(
        self,
        temperature: Any,
        frictionCoeff: Any,
        stepSize: Any,
        *,
        innerSteps: int = 1,
        bodies: Bodies = None,
        rotation: str = "exact",
    ) -> None:
        choice("RefinedLangevinIntegrator's rotation", rotation, ("exact", "no-squish"))
        parameters = {
            "temperature": not_negative("temperature", temperature, unit.kelvin),
            _FRICTION: not_negative("frictionCoeff", frictionCoeff, PER_PICOSECOND),
        }
        thermostat = Thermostat(
            "Langevin", "langevin", lambda program: None, parameters, is_canonical=True
        )
        super().__init__(stepSize, thermostat, bodies, rotation, "force", None, innerSteps)

    def getFriction(self) -> unit.Quantity:
        """The friction coefficient."""
        return self.getGlobalVariableByName(_FRICTION) * PER_PICOSECOND

    def setFriction(self, coeff: Any) -> None:
        """Sets the friction coefficient, which may be zero, from the next step on."""
        value = not_negative("frictionCoeff", coeff, PER_PICOSECOND)
        self.setGlobalVariableByName(_FRICTION, value)

    def computeHeatBathEnergy(self) -> unit.Quantity:
        """Langevin dynamics has none, so this is an error."""
        raise ValueError(
            "RefinedLangevinIntegrator keeps no account of heat, so it has no conserved energy. To "
            "check the conservation of energy, use RefinedVerletIntegrator."
        )
