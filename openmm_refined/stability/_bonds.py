"""Bonds that the integrators are not made for: free ones to hydrogen, and those they cannot see."""

import numpy as np
import openmm
from openmm import unit

from ..model._inertia import Inertia, Role
from ..model._inner import bonded_atoms, direct_bonds
from ..model._masses import HEAVIEST_HYDROGEN
from ..model._numbers import Indices, Mask
from ..model._partition import Partition
from ._walls import Walls

_LONGEST_TO_HYDROGEN = 0.151  # nm: the hydrogens of a water are further apart


def may_have_light_bonds(system: openmm.System, inertia: Inertia) -> bool:
    """A quick look, which spares most Systems the reading of their constraints and bonds."""
    is_bare = (inertia.role == Role.POINT) & inertia.is_inner
    is_bare[inertia.leader[inertia.role == Role.ROD_END]] = False
    masses = map(system.getParticleMass, np.flatnonzero(is_bare).tolist())
    return any(mass.value_in_unit(unit.dalton) < HEAVIEST_HYDROGEN for mass in masses)


def light_bonds(system: openmm.System, partition: Partition) -> Indices:
    """The bonds of atoms that are as light as hydrogen, and that no constraint holds.

    Each row has such an atom first.
    """
    is_loose = (partition.masses > 0) & (partition.masses < HEAVIEST_HYDROGEN)
    is_loose[partition.pairs] = False
    for body in partition.bodies if is_loose.any() else ():
        is_loose[body] = False
    if not is_loose.any():
        return np.empty((0, 2), dtype=np.intp)
    pairs, lengths, stiffness = direct_bonds(system)
    is_covalent = (stiffness > 0) & (lengths < _LONGEST_TO_HYDROGEN)
    bonds = np.where(is_loose[pairs[:, :1]], pairs, pairs[:, ::-1])
    # A custom bond has no length. It may be a 1-4 pair, so it counts only if there is no other.
    is_bond = is_covalent | ((lengths == 0) & ~np.isin(bonds[:, 0], pairs[is_covalent]))
    return np.asarray(bonds[is_bond & is_loose[bonds[:, 0]]])


def free_hydrogens(system: openmm.System, partition: Partition) -> Indices:
    """Those of these atoms that are not bonded to their like, as a metal's dummy charges are."""
    bonds = light_bonds(system, partition)
    return np.setdiff1d(bonds[:, 0], bonds[partition.masses[bonds[:, 1]] < HEAVIEST_HYDROGEN])


def how_to_constrain(partition: Partition) -> str:
    """Advice that would remove the free bonds to hydrogen, as a part of a sentence."""
    is_light = partition.masses < HEAVIEST_HYDROGEN
    held = partition.pairs[is_light[partition.pairs].any(axis=1)]
    in_triangles = [atom for body in partition.bodies if len(body) == 3 for atom in body]
    if not np.isin(held, in_triangles).all():  # so more than its water is constrained already
        return "constrain those bonds too, with the System's addConstraint"
    return "make the System with constraints=HBonds and rigidWater=True"


def unseen_bonds(system: openmm.System, inertia: Inertia) -> tuple[str, Mask]:
    """The forces that we cannot look into, by name, and the atoms that only they can be holding.

    A machine-learned or quantum force comes from a plugin, or is written in Python. Its atoms have
    no bonded terms, but unlike ions they are excluded from each other in any nonbonded force.
    """
    names = " or ".join(sorted({f.getName() for f in system.getForces() if is_opaque(f)}))
    is_unseen = np.isin(inertia.role, (Role.POINT, Role.ROD_END, Role.ION)) & bool(names)
    if is_unseen.any():
        walls = Walls(system, -1, {})
        is_unseen &= ~bonded_atoms(system) & ~(walls.is_alone & walls.traits.any(axis=1))
    return names, is_unseen


def is_opaque(force: openmm.Force) -> bool:
    """OpenMM's wrappers give a plugin's force as a bare Force."""
    kind = type(force)
    return kind.__name__ in ("Force", "PythonForce") or not kind.__module__.startswith("openmm.")
