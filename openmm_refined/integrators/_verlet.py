"""Constant energy."""

from typing import Any

import openmm

from ..model._conditions import NO_THERMOSTAT
from ._base import Bodies, RefinedIntegrator, fixed
from ._program import Thermostat


class RefinedVerletIntegrator(RefinedIntegrator, thermostat=NO_THERMOSTAT):
    """Dynamics at constant energy, by velocity Verlet for rigid bodies.

    A step is half a kick, a free flight, and half a kick. It conserves the sum of the refined
    energies far better than that of the ordinary ones. Atoms outside bodies keep their constraints
    by RATTLE, atoms of zero mass stay put, and virtual sites follow their parents.

    Parameters
    ----------
    stepSize : Quantity or float
        The length of a step. A bare number is in ps.
    bodies : list of list of int, optional
        The atoms of each rigid body. They need no constraints, and take their shape from the
        positions that you set. By default every rigid cluster of constraints is a body, as
        `findRigidBodies` lists them. That includes a protein's lone bonds to hydrogen.
    rotation : str
        How bodies turn. "exact" is the closed form, and "no-squish" the usual approximation to it.
        "constraints" leaves them to OpenMM's solvers, and needs no plugin.
    thermometer : str
        How the kinetic energy is measured. "stencil" takes velocities from the positions of four
        steps, and "symmetric" is the mean of that and its mirror image in time. "force" adds a term
        from the forces to ½Σmv², and bears the longest steps. "plain" is ½Σmv² alone.
    system : openmm.System, optional
        Only `rotation="constraints"` needs it.
    innerSteps : int
        The number of substeps that the bonded forces get in each step, from 1 to 100. More than one
        needs the plugin, `thermometer="force"`, and those forces in a group of their own, as
        `prepareSystem` makes it.

    Examples
    --------
    >>> integrator = refined.RefinedVerletIntegrator(4 * unit.femtoseconds)
    >>> simulation = start(integrator)
    >>> simulation.step(10)
    >>> integrator.getNumDegreesOfFreedom() == 6 * topology.getNumResidues() - 3
    True
    """

    _fixed = fixed(NO_THERMOSTAT, "verlet", is_canonical=False)

    def __init__(
        self,
        stepSize: Any,
        *,
        bodies: Bodies = None,
        rotation: str = "exact",
        thermometer: str = "stencil",
        system: openmm.System | None = None,
        innerSteps: int = 1,
    ) -> None:
        super().__init__(stepSize, Thermostat(), bodies, system, rotation, thermometer, innerSteps)
