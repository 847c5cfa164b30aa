"""Langevin dynamics at long steps, on a System as the user has made it."""

from typing import Any

from openmm import unit

from .._arguments import flag, not_negative
from ..model._conditions import HOT
from ..model._inertia import Inertia
from ..model._inertia_text import describe
from ..model._owners import bound_context
from ..model._settings import Settings, step_of
from ._base import fixed
from ._friction import FrictionIntegrator


class LongStepIntegrator(FrictionIntegrator, thermostat="LongStep"):
    """Takes the place of `LangevinMiddleIntegrator`, at 10 fs where that takes 4.

    It gives more inertia to what turns fast, which is water and each bond to hydrogen, and leaves
    molecules nearly their weight. Bonded forces take inner steps. Neither changes the System, or
    any average of positions. It has the getters and setters of `LangevinMiddleIntegrator`.

    The System should have `HBonds` constraints and rigid water. Repartitioned hydrogens, virtual
    sites, frozen atoms, restraints and force groups need no care. Constraints that make chains or
    rings, as `AllBonds` does, are refused.

    Parameters
    ----------
    temperature : Quantity or float
        That of the heat bath, which may be 0 K. A bare number is in K.
    frictionCoeff : Quantity or float
        The friction coefficient. A bare number is in 1/ps.
    stepSize : Quantity or float
        The length of a step. A bare number is in ps. 10 fs is recommended.
    innerSteps : int
        The number of substeps that bonded forces and position restraints get in each step, from 1
        to 100. A System that has none of those takes no inner steps.
    rescue : bool
        Whether a violent step is taken again in shorter pieces, so that the run goes on.
    maxTemperature : Quantity or float, optional
        The highest temperature that the run will have. A bare number is in K. A hot run needs more
        inertia for its hydrogens, which slows its torsions. By default this is `temperature`, and
        rare hard collisions are left to the rescue. With `rescue=False` it is at least 500 K. All
        values up to 310 K give the same inertia, and so do all from 500 K on.

    Notes
    -----
    Velocities in the Context are those of the System's masses, and have the right kinetic energy.
    But they are not the rates at which the atoms move, so do not take a diffusion constant or a
    spectrum from them.

    It has no refined energies or `Log Weight`: the correction uses the processed positions and
    their weights. It solves no constraints, so the constraint tolerance does not matter to it.

    Examples
    --------
    >>> integrator = refined.LongStepIntegrator(
    ...     300 * unit.kelvin, 1 / unit.picosecond, 10 * unit.femtoseconds
    ... )
    >>> simulation = start(integrator)
    >>> simulation.step(10)
    >>> print(f"{simulation.context.getTime() / unit.picosecond:.1f} ps")
    0.1 ps
    >>> integrator.getRescues()
    []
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
        maxTemperature: Any = None,
    ) -> None:
        if maxTemperature is None:
            highest = not_negative("temperature", temperature, unit.kelvin)
            highest = highest if flag("rescue", rescue) else max(highest, HOT)
        else:
            highest = not_negative("maxTemperature", maxTemperature, unit.kelvin)
        arguments = temperature, frictionCoeff, stepSize, None, "exact", innerSteps, rescue
        super().__init__(*arguments, max_temperature=highest)

    def getMaxTemperature(self) -> unit.Quantity:
        """Gets the highest temperature that its inertia is made for.

        Returns
        -------
        Quantity
            In K. `setTemperature` does not change it.
        """
        return Settings.of(self).max_temperature * unit.kelvin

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
        system, settings = bound_context(self).getSystem(), Settings.of(self)
        highest = max(settings.max_temperature, settings.inertia_for)
        return describe(Inertia.bound(self), system, step_of(self), highest)
