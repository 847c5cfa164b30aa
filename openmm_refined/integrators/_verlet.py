"""Constant energy."""

from typing import Any

import openmm

from ..model._conditions import NO_THERMOSTAT
from ._base import Bodies, RefinedIntegrator, fixed
from ._program import Thermostat


class RefinedVerletIntegrator(RefinedIntegrator, thermostat=NO_THERMOSTAT):
    """Velocity Verlet for rigid bodies: half a kick, a free flight, and half a kick.

    It conserves the refined energy K̃ + Ũ far better than K + U.

    Parameters
    ----------
    stepSize
        A time; a bare number is in ps.
    bodies
        Lists of atom indices, which take their shape from the positions that are set. By default,
        every rigid cluster of constraints is a body. Other atoms keep their constraints by RATTLE.
    rotation
        "exact", "no-squish", or "constraints", which uses OpenMM's solvers and needs no plugin.
    thermometer
        "stencil", "symmetric", "force" or "plain".
    system
        The System; only rotation="constraints" needs it.
    innerSteps
        The number of substeps that the bonded forces get in each step. More than one needs
        thermometer="force", and a System from `prepareSystem`.

    >>> RefinedVerletIntegrator(0.004).getStepSize() / openmm.unit.picosecond
    0.004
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
