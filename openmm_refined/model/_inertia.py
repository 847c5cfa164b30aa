"""The inertia that LongStepIntegrator gives each atom, as the plugin works it out."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np
import openmm
from numpy.typing import ArrayLike, NDArray

from .._plugin import call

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

    role: NDArray[np.int64]
    leader: NDArray[np.int64]  # its mover's first atom, which is a rod's parent; -1 for none
    weight: NDArray[np.float64]  # amu. A mover's sum is its mass, and their centre is its pivot.
    # A rod's mass in amu; in amu nm², water's moment or the least that another body's may be.
    inertia: NDArray[np.float64]
    is_solute: NDArray[np.bool_]  # its mover takes inner steps
    is_inner: NDArray[np.bool_]  # an inner force acts on it, though it may be frozen

    @classmethod
    def of(cls, system: openmm.System, step: float) -> "Inertia":
        """For a step in ps. Refuses constraints that LongStepIntegrator cannot take."""
        if not isinstance(system, openmm.System):
            raise TypeError(f"system must be an openmm.System, not {type(system).__name__}.")
        size = COLUMNS * system.getNumParticles()
        return cls.from_table(call("refinedInertiaOf", system, max(size, 1), step)[:size])

    @classmethod
    def from_table(cls, table: ArrayLike) -> "Inertia":
        """From the plugin's six numbers for each particle, in the order of the fields."""
        role, leader, weight, inertia, solute, inner = (
            np.asarray(table, dtype=np.float64).reshape(-1, COLUMNS).T.copy()
        )
        return cls(
            role.astype(np.int64), leader.astype(np.int64), weight, inertia, solute != 0, inner != 0
        )
