"""The energies of one snapshot."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from openmm import unit

from ._numbers import BOLTZMANN, Array


class Terms(NamedTuple):
    """One group's share of a snapshot, each as (translation, rotation)."""

    kinetic: Array  # K
    stencil: Array  # K̃; it means nothing with inner steps
    acceleration: Array  # G, or with inner steps D/h²

    @staticmethod
    def of(sums: list[float]) -> "Terms":
        """From its six numbers, in order."""
        return Terms(*np.reshape(sums, (3, 2)))

    @staticmethod
    def total(parts: "list[Terms]") -> "Terms":
        """The sum over groups."""
        return Terms(*np.reshape(parts, (-1, 3, 2)).sum(axis=0))


class Inner(NamedTuple):
    """The inner steps, and the part of each atom's force that they take."""

    steps: int
    forces: Array

    @property
    def ratio(self) -> float:
        """δ²/h²."""
        return 1 / self.steps**2


@dataclass(frozen=True)
class RefinedEnergies:
    """The ordinary and the refined energies of the atoms at one moment.

    A run at a finite step conserves the sum of the refined energies, and not that of the ordinary
    ones. The two agree as the step goes to zero.

    Attributes
    ----------
    potential, kinetic : Quantity
        The ordinary energies, U and K.
    refinedPotential : Quantity
        Ũ = U − h²G/24, where h is the step and G = Σ F·F/M + τ·I⁻¹τ over forces and torques.
    refinedKinetic : Quantity
        K̃, which takes its velocities from the positions of neighbouring steps.
    refinedTranslational, refinedRotational : Quantity
        The two parts of K̃. Atoms outside bodies count as translation.

    Examples
    --------
    >>> simulation = start(refined.RefinedVerletIntegrator(0.004))
    >>> energies = simulation.integrator.getRefinedEnergies()
    >>> energies.refinedPotential < energies.potential
    True
    """

    potential: unit.Quantity
    kinetic: unit.Quantity
    refinedPotential: unit.Quantity
    refinedKinetic: unit.Quantity
    refinedTranslational: unit.Quantity
    refinedRotational: unit.Quantity


def temperature_of(kinetic: float, freedom: float) -> float:
    """2K/Lk."""
    return float(2 * kinetic / (freedom * BOLTZMANN)) if freedom > 0 else 0.0


def refined_potential(U: float, G: float, h: float) -> float:
    """Ũ."""
    return U - h**2 * G / 24


def energies_from(terms: Terms, U: float, h: float) -> RefinedEnergies:
    """From bare numbers in OpenMM's units."""
    K, stencil, G = terms
    values = (U, K.sum(), refined_potential(U, G.sum(), h), stencil.sum(), *stencil)
    return RefinedEnergies(*(float(value) * unit.kilojoule_per_mole for value in values))
