"""How a prepared System remembers the masses of the real molecules, also through XML.

A System has no place for a note but its forces and its masses. Programs count, index and name
forces, so a new mass carries the old one in its last digits: 22.000000012011 was 12.011. The
change is too small for any run to feel, and an atom that is given another mass loses its note.

Stored Systems, and the command line's, note the total in a force that exerts nothing instead.
"""

import numpy as np
import openmm

from ._numbers import Array

_DECIMALS = 4  # of a mass that carries a note
_SCALE = 1e-9  # of the old mass within the new
_OLD_MASSES = (0.1, 300.0)  # amu: below is rounding, and above are the digits of a real mass
_PARAMETER = "refined_addedMass"


def with_notes(new: Array, old: Array) -> Array:
    """New masses that carry the old ones."""
    return np.round(new, _DECIMALS) + _SCALE * old


def read_notes(masses: Array) -> tuple[Array, Array]:
    """The masses without their notes, and those of the real molecules."""
    kinds, kind_of = np.unique(masses, return_inverse=True)
    plain, natural = np.reshape([_read(mass) for mass in kinds.tolist()], (-1, 2)).T
    return plain[kind_of], natural[kind_of]


def _read(mass: float) -> tuple[float, float]:
    plain = float(np.round(mass, _DECIMALS))
    old = (mass - plain) / _SCALE
    # Only a hydrogen is ever made lighter. A mass from single precision has stray last digits.
    if not _OLD_MASSES[0] < old < min(plain + 6, _OLD_MASSES[1]) or float(np.float32(mass)) == mass:
        return mass, mass
    roundings = (round(old, decimals) for decimals in range(10))
    return plain, next((short for short in roundings if plain + _SCALE * short == mass), old)


def added_mass(system: openmm.System, masses: Array) -> float:
    """In amu: what `prepareSystem` has added to the total of these, the System's masses."""
    in_forces = sum(
        force.getParticleParameters(0)[1][0]
        for force in system.getForces()
        if isinstance(force, openmm.CustomExternalForce)
        and force.getNumPerParticleParameters() == force.getNumParticles() == 1
        and force.getPerParticleParameterName(0) == _PARAMETER
    )
    return float(in_forces + np.sum(masses - read_notes(masses)[1]))


def note_in_force(added: float, atom: int) -> openmm.Force:
    """The other form of the note. A global parameter would enter States."""
    note = openmm.CustomExternalForce("0")
    note.setName("AddedMass")
    note.addPerParticleParameter(_PARAMETER)
    note.addParticle(atom, [added])
    return note
