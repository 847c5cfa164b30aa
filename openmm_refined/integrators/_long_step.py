"""Langevin dynamics at long steps, on a System as the user has made it."""

from typing import Any

from openmm import unit

from ..model._inertia_text import describe
from ..model._measured import bound_inertia
from ..model._owners import bound_context
from ._base import fixed
from ._friction import FrictionIntegrator


class LongStepIntegrator(FrictionIntegrator, thermostat="LongStep"):
    """Takes the place of `LangevinMiddleIntegrator`, at 10 fs where that takes 4.

    It gives more inertia to what turns fast, which is water and each bond to hydrogen, and leaves
    molecules nearly their weight. Bonded forces take inner steps. Neither changes the System, or
    any average of positions. The System should have `HBonds` constraints and rigid water.

    Parameters
    ----------
    temperature
        Of the heat bath; a bare number is in K.
    frictionCoeff
        A bare number is in 1/ps.
    stepSize
        A bare number is in ps. 10 fs is recommended.
    innerSteps
        The number of substeps that bonded forces and position restraints get in each step.
    rescue
        Whether a violent step is taken again in shorter pieces, so that the run goes on.

    >>> LongStepIntegrator(300, 1, 0.010).getInnerSteps()
    3
    """

    _fixed = fixed("LongStep", "langevin", is_canonical=True, has_model=True)

    def __init__(
        self,
        temperature: Any,
        frictionCoeff: Any,
        stepSize: Any,
        *,
        innerSteps: int = 3,
        rescue: bool = True,
    ) -> None:
        super().__init__(temperature, frictionCoeff, stepSize, None, "exact", innerSteps, rescue)

    def describeInertia(self) -> str:
        """What it has changed for the System of its Context, in words and figures."""
        system = bound_context(self).getSystem()
        return describe(bound_inertia(self, system), system, self.getStepSize() / unit.picosecond)
