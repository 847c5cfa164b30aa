"""The energies of one snapshot."""

from dataclasses import dataclass

from openmm import unit

from ._motion import Terms

BOLTZMANN: float = unit.MOLAR_GAS_CONSTANT_R.value_in_unit(unit.kilojoule_per_mole / unit.kelvin)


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
