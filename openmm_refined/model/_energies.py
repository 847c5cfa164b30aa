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
    def total(parts: "list[Terms]") -> "Terms":
        """The sum over groups."""
        return Terms(*np.reshape(parts, (-1, 3, 2)).sum(axis=0))


@dataclass(frozen=True)
class RefinedEnergies:
    """The ordinary and the refined energies of a snapshot, each a `Quantity`.

    With G = Σ F·F/M + τ·I⁻¹τ, the refined potential energy is Ũ = U − h²G/24. The refined kinetic
    energy is K̃ = ½ Σ (p·ṙ + π·q̇), with slopes from a stencil; its two terms are the translational
    and the rotational part. Atoms outside bodies count as translation.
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
