"""What a snapshot asks of a group of atoms, however it moves."""

from typing import NamedTuple, Protocol

from .._energies import Terms
from .._numbers import Array


class Inner(NamedTuple):
    """The inner steps, and the part of each atom's force that they take."""

    steps: int
    forces: Array

    @property
    def ratio(self) -> float:
        """δ²/h²."""
        return 1 / self.steps**2


class Motion(Protocol):
    """A group of atoms at one instant. Arrays of atoms are those of the whole System."""

    def kinetic(self) -> Array:
        """K, as (translation, rotation)."""

    def inner_terms(self, h: float, inner: Inner) -> Terms:
        """K, and D/h² = ⟨aₛ + a_f δ²/h², a⟩."""

    def process(self, h: float, inner: Inner, positions: Array) -> float:
        """Writes x + (h²aₛ + δ²a_f)/12 for the accelerations at rest; returns 24 kT log ŵ/h²."""


class StencilMotion(Motion, Protocol):
    """A group that can also take the virtual steps of a stencil."""

    def step_back(self, h: float, positions: Array) -> None:
        """Writes the group's positions one step earlier."""

    def terms(self, h: float, earlier_forces: Array) -> Terms:
        """Follows `step_back`, given the forces at those positions."""
