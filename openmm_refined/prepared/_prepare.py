"""Masses and force groups for long steps."""

import copy
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np
import openmm
from openmm import unit

from .._arguments import positive
from .._errors import warn
from ..model._added_mass import note_in_force, read_notes, with_notes
from ..model._inner import bonded_atoms, bonded_terms, groups_of, inner_groups, may_be_inner
from ..model._masses import HEAVIEST_HYDROGEN, WATER_MASSES
from ..model._numbers import Array, Mask
from ..model._partition import Partition

_HYDROGEN, _HEAVY_ATOM = 4 * unit.amu, 22 * unit.amu
DEFAULT_MASSES = (_HYDROGEN, _HEAVY_ATOM, _HYDROGEN)

Neighbours = defaultdict[int, set[int]]


def prepareSystem(
    system: openmm.System,
    *,
    hydrogenMass: Any = _HYDROGEN,
    heavyAtomMass: Any = _HEAVY_ATOM,
    waterHydrogenMass: Any = _HYDROGEN,
) -> openmm.System:
    """Makes a copy of a System, with masses and force groups for long steps with `innerSteps`.

    `LongStepIntegrator` needs no such copy, and bears a longer step. Handles on the original's
    forces do not reach the copy, and velocities that were saved for the original do not suit it.

    The potential energy is unchanged, and so are equilibrium averages. Motion is slower with the
    new masses, so rates, spectra and diffusion constants are not those of the natural molecules.

    Parameters
    ----------
    system : openmm.System
        It is left as it is. Its solute is every atom outside water that a bonded force touches.
    hydrogenMass : Quantity, float or None
        The mass of the solute's hydrogens, up to 6 amu. For each of the three masses, a bare number
        is in amu, and None leaves those atoms as they are.
    heavyAtomMass : Quantity, float or None
        The solute's other atoms are raised to this mass if they are lighter.
    waterHydrogenMass : Quantity, float or None
        The mass of water's hydrogens, up to 6 amu. It is taken from their oxygen.

    Returns
    -------
    openmm.System
        The copy.

    Notes
    -----
    The bonded forces of group 0 move to the highest free force group. Forces in other groups stay
    where they are, and so does a group 0 that you have kept for bonded forces. A new mass of the
    solute notes the old one from its eighth decimal on, so that densities are those of the real
    molecules.

    Examples
    --------
    >>> prepared = refined.prepareSystem(system)
    >>> [round(prepared.getParticleMass(atom) / unit.amu, 1) for atom in range(3)]
    [10.0, 4.0, 4.0]
    """
    return prepare(system, (hydrogenMass, heavyAtomMass, waterHydrogenMass))


def prepare(
    system: openmm.System, masses: Sequence[Any], notes_in_force: bool = False
) -> openmm.System:
    """With `prepareSystem`'s three masses. Stored runs are known by the XML of `notes_in_force`."""
    partition = Partition.of(system)
    hydrogen = _hydrogen_mass("hydrogenMass", masses[0])
    heavy = 0 if masses[1] is None else positive("heavyAtomMass", masses[1], unit.amu)
    water_hydrogen = _hydrogen_mass("waterHydrogenMass", masses[2])
    old, natural = read_notes(partition.masses)
    neighbours = _covalent_neighbours(system, partition)
    # Mass alone cannot tell: beside hydrogens of 4 amu, a repartitioned methyl carbon has 3.
    is_end = np.array([len(neighbours[atom]) <= 1 for atom in range(len(old))], dtype=bool)
    is_hydrogen = is_end & (old > 0) & (old <= HEAVIEST_HYDROGEN)
    waters = np.array(_waters(neighbours, old, is_hydrogen), dtype=np.intp).reshape(-1, 3)
    is_solute = bonded_atoms(system) & (old > 0)
    is_solute[waters] = False

    new = np.where(is_solute & ~is_hydrogen, np.maximum(old, heavy), old)
    if hydrogen is not None:
        new[is_solute & is_hydrogen] = hydrogen
    if water_hydrogen is not None:
        new[waters[:, 0]] -= (water_hydrogen - old[waters[:, 1:]]).sum(axis=1)
        new[waters[:, 1:]] = water_hydrogen

    prepared = copy.deepcopy(system)
    noted = new if notes_in_force else np.where(is_solute, with_notes(new, natural), new)
    for atom in np.flatnonzero(new != old).tolist():
        prepared.setParticleMass(atom, noted[atom])
    for force in prepared.getForces():
        _keep_centres_of_mass(force, old)
    added = float(np.sum(new - old, where=is_solute))
    if added and notes_in_force:
        prepared.addForce(note_in_force(added, int(is_solute.argmax())))
    is_rigid_water = np.zeros(len(old), dtype=bool)
    is_rigid_water[waters] = True
    is_rigid_water[partition.points] = False
    _group_bonded_forces(prepared, is_rigid_water, frees_group_0=bool(added))
    return prepared


def _hydrogen_mass(name: str, value: Any) -> float | None:
    if value is None:
        return None
    if (mass := positive(name, value, unit.amu)) > HEAVIEST_HYDROGEN:
        raise ValueError(f"{name} must be at most {HEAVIEST_HYDROGEN:g} amu, not {value}.")
    return mass


def _covalent_neighbours(system: openmm.System, partition: Partition) -> Neighbours:
    """From constraints and harmonic bonds. A custom bond may be a 1-4 term or a restraint."""
    rows = list(zip(*partition.pairs.T.tolist(), partition.distances.tolist(), strict=True))
    for force in system.getForces():
        if isinstance(force, openmm.HarmonicBondForce):
            bonds = map(force.getBondParameters, range(force.getNumBonds()))
            rows += [(i, j, length / unit.nanometer) for i, j, length, _ in bonds]
    lengths: defaultdict[int, dict[int, float]] = defaultdict(dict)
    for i, j, length in rows:
        if not (system.isVirtualSite(i) or system.isVirtualSite(j)):
            lengths[i][j] = lengths[j][i] = length
    neighbours: Neighbours = defaultdict(set)
    for i, near in lengths.items():
        for j, length in near.items():
            # A triangle's longest side spans an angle: a constraint on it, or a Urey–Bradley term.
            if not any(max(near[k], lengths[j][k]) < length for k in near.keys() & lengths[j]):
                neighbours[i].add(j)
    return neighbours


def _waters(neighbours: Neighbours, masses: Array, is_hydrogen: Mask) -> list[list[int]]:
    """Each as its oxygen and two hydrogens."""
    triples = ([centre, *near] for centre, near in neighbours.items() if len(near) == 2)
    return [
        atoms
        for atoms in triples
        if is_hydrogen[atoms[1:]].all() and WATER_MASSES[0] < masses[atoms].sum() < WATER_MASSES[1]
    ]


def _keep_centres_of_mass(force: openmm.Force, masses: Array) -> None:
    """A group without weights uses the System's masses, so new masses would change its energy."""
    if isinstance(force, openmm.CustomCentroidBondForce):
        for group in range(force.getNumGroups()):
            atoms, weights = force.getGroupParameters(group)
            if not weights:
                force.setGroupParameters(group, atoms, masses[list(atoms)].tolist())
    elif isinstance(force, openmm.CustomCVForce):
        for index in range(force.getNumCollectiveVariables()):
            _keep_centres_of_mass(force.getCollectiveVariable(index), masses)
    elif isinstance(force, openmm.ATMForce):
        for index in range(force.getNumForces()):
            _keep_centres_of_mass(force.getForce(index), masses)


def _group_bonded_forces(system: openmm.System, is_rigid_water: Mask, frees_group_0: bool) -> None:
    """A force whose every term holds rigid water is no vibration, and would slow inner steps.

    If bonded forces are all that there is, and no groups were chosen, `frees_group_0` moves them
    all the same. Then a force that is added later does not join them.
    """
    forces, inner = system.getForces(), inner_groups(system)
    if frees_group_0 and not any(force.getForceGroup() for force in forces):
        inner = 0
    taken = 1
    for force in forces:
        taken |= groups_of(force)
    free = [group for group in range(32) if not taken >> group & 1]
    for force in forces:
        if not may_be_inner(force) or groups_of(force) & inner:
            continue
        if is_rigid_water[bonded_terms(force)].any(axis=1).all():
            continue
        if force.getForceGroup() == 0:
            if not free:
                raise ValueError("All 32 force groups are in use. Free one for the bonded forces.")
            force.setForceGroup(free[-1])
        elif isinstance(force, openmm.HarmonicBondForce | openmm.HarmonicAngleForce):
            warn(
                f"{force.getName()} shares force group {force.getForceGroup()} with a force that "
                "inner steps cannot take, so they will not take it either. Give it a group of its "
                "own, or put it in group 0."
            )
