"""Which forces the inner steps take."""

import numpy as np
import openmm

from ._numbers import Array, Indices, Mask
from ._partition import Partition

ALL_GROUPS = 2**32 - 1

# Each kind of bonded force, OpenMM's word for its terms, and the number of atoms in a term.
_BONDED = {
    openmm.HarmonicBondForce: ("Bond", 2),
    openmm.HarmonicAngleForce: ("Angle", 3),
    openmm.PeriodicTorsionForce: ("Torsion", 4),
    openmm.RBTorsionForce: ("Torsion", 4),
    openmm.CMAPTorsionForce: ("Torsion", 8),
    openmm.CustomBondForce: ("Bond", 2),
    openmm.CustomAngleForce: ("Angle", 3),
    openmm.CustomTorsionForce: ("Torsion", 4),
    openmm.CustomCompoundBondForce: ("Bond", None),
}
BAROSTATS = (
    openmm.MonteCarloBarostat,
    openmm.MonteCarloAnisotropicBarostat,
    openmm.MonteCarloMembraneBarostat,
    openmm.MonteCarloFlexibleBarostat,
)


def may_be_inner(force: openmm.Force) -> bool:
    """Whether the force is bonded and has no global parameter.

    A parameter of an inner force would spoil the correction of free energies along it.
    """
    has_parameters = hasattr(force, "getNumGlobalParameters") and force.getNumGlobalParameters()
    return isinstance(force, tuple(_BONDED)) and not has_parameters


def groups_of(force: openmm.Force) -> int:
    """The force groups in which this force acts, as a bit mask. A barostat acts in none."""
    if isinstance(force, (openmm.CMMotionRemover, *BAROSTATS)):
        return 0
    groups = 1 << int(force.getForceGroup())
    if isinstance(force, openmm.NonbondedForce) and force.getReciprocalSpaceForceGroup() >= 0:
        groups |= 1 << force.getReciprocalSpaceForceGroup()
    return groups


def inner_groups(system: openmm.System, groups: int = ALL_GROUPS) -> int:
    """Those of `groups` that hold bonded forces without global parameters, and no other force.

    Both are bit masks, as `Integrator.getIntegrationForceGroups` gives and `getState` takes.
    """
    inner = outer = 0
    for force in system.getForces():
        if may_be_inner(force):
            inner |= groups_of(force)
        else:
            outer |= groups_of(force)
    return inner & ~outer & groups


def bonded_terms(force: openmm.Force) -> Indices:
    """The atoms of a bonded force, with a row for each term. Any other force has no rows."""
    for kind, (word, size) in _BONDED.items():
        if isinstance(force, kind):
            read = getattr(force, f"get{word}Parameters")
            rows = map(read, range(getattr(force, f"getNum{word}s")()))
            first = int(kind is openmm.CMAPTorsionForce)  # its rows begin with a map's number
            atoms = [row[first : first + size] if size else row[0] for row in rows]
            if atoms:
                return np.array(atoms, dtype=np.intp)
    return np.empty((0, 1), dtype=np.intp)


def direct_bonds(system: openmm.System) -> tuple[Indices, Array, Array]:
    """Pairs, lengths and force constants of the bonds that know nothing of the box.

    A custom bond has no length, and is given no force constant.
    """
    rows = []
    for force in system.getForces():
        is_harmonic = isinstance(force, openmm.HarmonicBondForce)
        is_bond = is_harmonic or isinstance(force, openmm.CustomBondForce)
        if is_bond and not force.usesPeriodicBoundaryConditions():
            for i, j, *rest in map(force.getBondParameters, range(force.getNumBonds())):
                spring = (x.value_in_unit(x.unit) for x in rest) if is_harmonic else (0, 0)
                rows.append((i, j, *spring))
    table = np.array(rows, dtype=float).reshape(-1, 4)
    return table[:, :2].astype(np.intp), table[:, 2], table[:, 3]


def bonded_atoms(system: openmm.System, groups: int = ALL_GROUPS) -> Mask:
    """Which atoms the bonded forces of these groups touch."""
    touched = np.zeros(system.getNumParticles(), dtype=bool)
    for force in system.getForces():
        if groups_of(force) & groups:
            touched[bonded_terms(force)] = True
    return touched


def solute_atoms(system: openmm.System, partition: Partition) -> Mask:
    """Those that the inner steps move: what bonded forces can move, and constrained points."""

    def carriers(particle: int) -> list[int]:
        if not system.isVirtualSite(particle):
            return [particle]
        site = system.getVirtualSite(particle)
        return [a for i in range(site.getNumParticles()) for a in carriers(site.getParticle(i))]

    unit_of = np.arange(len(partition.masses))  # a body's first atom stands for all of them
    for body in partition.bodies:
        unit_of[body] = body[0]
    moved = set(np.intersect1d(partition.pairs, partition.points).tolist())
    for force in system.getForces():
        for term in bonded_terms(force).tolist():
            units = {unit_of[atom] for particle in term for atom in carriers(particle)}
            # A term within one body moves nothing, unless it can read the coordinates themselves.
            if len(units) > 1 or isinstance(force, openmm.CustomCompoundBondForce):
                moved |= units
    return np.isin(unit_of, list(moved))
