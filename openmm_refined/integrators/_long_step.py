"""Langevin dynamics at long steps, on a System as the user has made it."""

from typing import Any

from .._arguments import flag
from ._base import fixed
from ._friction import FrictionIntegrator
from ._inertia import INNER_STEPS, InertiaIntegrator, highest_temperature


class LongStepIntegrator(FrictionIntegrator, InertiaIntegrator, thermostat="LongStep"):
    """Takes the place of `LangevinMiddleIntegrator`, at 10 fs where that takes 4.

    It gives more inertia to what turns fast, which is water and each bond to hydrogen, and leaves
    molecules nearly their weight. Bonded forces take inner steps. Neither changes the System, or
    any average of positions. It has the getters and setters of `LangevinMiddleIntegrator`.

    The System should have `HBonds` constraints and rigid water. Repartitioned hydrogens, virtual
    sites, frozen atoms and force groups are fine. Make a restraint's stiffest value its parameter's
    default. Constraints that make chains or rings, as `AllBonds` does, are refused.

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
    Velocities in the Context are those of the System's masses. They are not the rates at which the
    atoms move, so do not take a diffusion constant or a spectrum from them. After a step, a State's
    kinetic energy is the thermometer's, which is about 3% more than ½Σmv² at 10 fs. It is ½Σmv²
    from when you set positions or velocities until the next step.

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
        innerSteps: int = INNER_STEPS,
        rescue: bool = True,
        maxTemperature: Any = None,
    ) -> None:
        highest = highest_temperature(temperature, maxTemperature, flag("rescue", rescue))
        arguments = temperature, frictionCoeff, stepSize, None, "exact", innerSteps, rescue
        super().__init__(*arguments, max_temperature=highest)
