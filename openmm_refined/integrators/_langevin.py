"""Langevin dynamics at the refined temperature."""

from typing import Any

from .._arguments import choice
from ._base import Bodies, fixed
from ._friction import FrictionIntegrator


class RefinedLangevinIntegrator(FrictionIntegrator, thermostat="Langevin"):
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
    rescue
        Whether a violent step is taken again in shorter pieces, as in `LongStepIntegrator`.

    >>> RefinedLangevinIntegrator(300, 1, 0.008, innerSteps=3).getInnerSteps()
    3
    """

    _fixed = fixed("Langevin", "langevin", is_canonical=True)

    def __init__(
        self,
        temperature: Any,
        frictionCoeff: Any,
        stepSize: Any,
        *,
        innerSteps: int = 1,
        bodies: Bodies = None,
        rotation: str = "exact",
        rescue: bool = False,
    ) -> None:
        choice("RefinedLangevinIntegrator's rotation", rotation, ("exact", "no-squish"))
        super().__init__(temperature, frictionCoeff, stepSize, bodies, rotation, innerSteps, rescue)
