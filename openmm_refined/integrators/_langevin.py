"""Langevin dynamics at the refined temperature."""

from typing import Any

from .._arguments import choice
from ._base import Bodies, fixed
from ._friction import FrictionIntegrator


class RefinedLangevinIntegrator(FrictionIntegrator, thermostat="Langevin"):
    """Langevin dynamics at the refined temperature, with the System's own masses.

    It always has the force thermometer, and needs the plugin. `LongStepIntegrator` is the same
    method with an inertia of its own, which bears a longer step.

    Parameters
    ----------
    temperature : Quantity or float
        That of the heat bath, which may be 0 K. A bare number is in K.
    frictionCoeff : Quantity or float
        The friction coefficient γ. A bare number is in 1/ps.
    stepSize : Quantity or float
        The length of a step. A bare number is in ps.
    innerSteps : int
        The number of substeps that the bonded forces get in each step, from 1 to 100. More than one
        needs those forces in a group of their own, as `prepareSystem` makes it.
    bodies : list of list of int, optional
        As in `RefinedVerletIntegrator`.
    rotation : str
        "exact" or "no-squish".
    rescue : bool
        Whether a violent step is taken again in shorter pieces, as in `LongStepIntegrator`.

    Notes
    -----
    Once in each flight of length h, every momentum p becomes c p + √((1 − c²) m kT) R, with
    c = exp(−γh) and R normal. That happens at 21% or at 79% of the flight, as a coin decides, or at
    both if γh is over 0.05. In the middle, as in OpenMM's integrator, it would leave stiff motions
    cold.

    Examples
    --------
    >>> integrator = refined.RefinedLangevinIntegrator(300, 1, 5 * unit.femtoseconds)
    >>> simulation = start(integrator)
    >>> simulation.step(10)
    >>> integrator.setFriction(5 / unit.picosecond)
    >>> print(integrator.getFriction())
    5.0 /ps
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
