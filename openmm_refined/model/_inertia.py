"""The inertia that LongStepIntegrator gives each atom, as the plugin works it out."""

from dataclasses import dataclass
from enum import IntEnum

import openmm

from .. import _native
from ._numbers import Array, Indices, Mask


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
        return cls._from_table(_native.inertia_of(system, step, max_temperature))

    @classmethod
    def bound(cls, integrator: openmm.Integrator) -> "Inertia":
        """As the integrator's Context has it, at the present step."""
        return cls._from_table(_native.inertia(integrator))

    @classmethod
    def _from_table(cls, table: Array) -> "Inertia":
        role, leader, weight, inertia, solute, inner = table.T.copy()
        return cls(role.astype(int), leader.astype(int), weight, inertia, solute != 0, inner != 0)
