"""What a snapshot asks of a group of atoms, however it moves."""

from typing import NamedTuple, Protocol

import numpy as np

from ._partition import Array


class Terms(NamedTuple):
    """One group's share of a snapshot, each as (translation, rotation)."""

    kinetic: Array  # K
    stencil: Array  # K̃
    acceleration: Array  # G

    @staticmethod
    def total(parts: "list[Terms]") -> "Terms":
        """The sum over groups."""
        return Terms(*np.reshape(parts, (-1, 3, 2)).sum(axis=0))


class Motion(Protocol):
    """A group of atoms at one instant. Arrays of atoms are those of the whole System."""

    def kinetic(self) -> Array:
        """K, as (translation, rotation)."""

    def step_back(self, h: float, positions: Array) -> None:
        """Writes the group's positions one step earlier."""

    def terms(self, h: float, earlier_forces: Array) -> Terms:
        """Follows `step_back`, given the forces at those positions."""

    def process(self, h: float, positions: Array) -> float:
        """Writes x + h²a/12, with a the acceleration at rest, and returns Σ m a²."""
