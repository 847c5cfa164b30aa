"""The inertia that LongStepIntegrator gives each atom, as the plugin works it out."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np
import openmm

from .._plugin import call
from ._numbers import Array, Indices, Mask

COLUMNS = 6  # of the plugin's table, for each particle


class Role(IntEnum):
    """How a particle moves."""

    NONE = 0  # frozen, or a virtual site
    POINT = 1  # with or without rods
    ROD_END = 2
    ION = 3
    WATER = 4
    BODY = 5  # in any other rigid body


@dataclass(frozen=True, eq=False)
class Inertia:
    """Arrays with an entry for each particle. A mover is a set of atoms that move as one."""

    role: Indices
    leader: Indices  # its mover's first atom, which is a rod's parent; -1 for none
    weight: Array  # amu. A mover's sum is its mass, and their centre is its pivot.
    # A rod's mass in amu; in amu nm², water's moment or the least that another body's may be.
    inertia: Array
    is_solute: Mask  # its mover takes inner steps
    is_inner: Mask  # an inner force acts on it, though it may be frozen

    @classmethod
    def of(cls, system: openmm.System, step: float, max_temperature: float) -> "Inertia":
        """In ps and K. Refuses constraints that LongStepIntegrator cannot take."""
        size = COLUMNS * system.getNumParticles()
        values = np.zeros(size + 2)
        values[:2] = step, max_temperature
        return cls.from_table(call("refinedInertiaOf", system, len(values), values)[:size])

    @classmethod
    def from_table(cls, table: Array) -> "Inertia":
        """From the plugin's six numbers for each particle, in the order of the fields."""
        role, leader, weight, inertia, solute, inner = table.reshape(-1, COLUMNS).T.copy()
        return cls(role.astype(int), leader.astype(int), weight, inertia, solute != 0, inner != 0)
