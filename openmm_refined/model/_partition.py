"""Divides a System's massive atoms into rigid bodies and points."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import openmm
from openmm import unit

from ._numbers import Array, Indices

_MAX_TESTED_CLUSTER = 300  # atoms: the test of rigidity is cubic


@dataclass(frozen=True)
class Partition:
    """Lengths are in nm and masses in amu."""

    masses: Array
    bodies: list[list[int]]
    points: Indices  # the massive atoms outside bodies
    pairs: Indices  # all constraints between massive atoms, one to a row
    distances: Array
    removes_momentum: bool

    @classmethod
    def of(cls, system: openmm.System, named: Sequence[Sequence[int]] | None = None) -> "Partition":
        """The bodies are `named` or else the rigid clusters of constraints."""
        if not isinstance(system, openmm.System):
            raise TypeError(f"system must be an openmm.System, not {type(system).__name__}.")
        particles = range(system.getNumParticles())
        masses = np.array([system.getParticleMass(i).value_in_unit(unit.dalton) for i in particles])
        rows = [system.getConstraintParameters(i) for i in range(system.getNumConstraints())]
        rows = [row for row in rows if masses[row[0]] != 0]
        pairs = np.array([row[:2] for row in rows], dtype=np.intp).reshape(-1, 2)
        distances = np.array([row[2].value_in_unit(unit.nanometer) for row in rows])
        if named is None:
            bodies = _rigid_clusters(len(masses), pairs)
        else:
            moving = (sorted(atom for atom in body if masses[atom] != 0) for body in named)
            bodies = [body for body in moving if len(body) > 1]
        is_point = masses != 0
        is_point[[atom for body in bodies for atom in body]] = False
        removes = any(isinstance(force, openmm.CMMotionRemover) for force in system.getForces())
        return cls(masses, bodies, np.flatnonzero(is_point), pairs, distances, removes)

    def constraints_on(self, atoms: Indices) -> tuple[Indices, Array]:
        """The constraints among these atoms, as pairs of places in `atoms`, and their lengths."""
        place = np.full(len(self.masses), -1)
        place[atoms] = np.arange(len(atoms))
        inside = place[self.pairs[:, 0]] >= 0
        return place[self.pairs[inside]], self.distances[inside]

    def bodies_by_size(self) -> list[Indices]:
        """The bodies as arrays with one row for each, so that NumPy can treat them together."""
        groups = defaultdict(list)
        for body in self.bodies:
            groups[len(body)].append(body)
        return [np.array(group) for group in groups.values()]

    def translational_freedom(self) -> int:
        """The degrees of freedom of the bodies' centres and of all other atoms."""
        free = 3 * (len(self.bodies) + len(self.points)) - 3 * self.removes_momentum
        return max(free, 0) - len(self.constraints_on(self.points)[1])

    def freedom(self) -> int:
        """All degrees of freedom, if only pairs are linear."""
        return self.translational_freedom() + sum(min(len(body), 3) for body in self.bodies)


def findRigidBodies(system: openmm.System) -> list[list[int]]:
    """Finds the clusters of atoms that a System's constraints hold rigid.

    These are the bodies that the integrators move when they are given no `bodies`.

    Parameters
    ----------
    system : openmm.System
        A cluster may have up to 300 atoms, unless all its pairs are constrained.

    Returns
    -------
    list of list of int
        The indices of each body's atoms.

    Examples
    --------
    >>> refined.findRigidBodies(system)[:2]
    [[0, 1, 2], [3, 4, 5]]
    """
    return Partition.of(system).bodies


def components(count: int, pairs: Indices) -> Indices:
    """A label for each of so many things, which is the same for those that these pairs join."""
    from scipy.sparse import coo_array, csgraph

    graph = coo_array((np.ones(len(pairs)), tuple(pairs.T)), shape=(count, count))
    return np.asarray(csgraph.connected_components(graph, directed=False)[1])


def _rigid_clusters(num_atoms: int, pairs: Indices) -> list[list[int]]:
    labels = components(num_atoms, pairs)
    members, edges = defaultdict(list), defaultdict(list)
    constrained = np.unique(pairs)
    for atom, label in zip(constrained.tolist(), labels[constrained].tolist(), strict=True):
        members[label].append(atom)
    for pair, label in zip(pairs.tolist(), labels[pairs[:, 0]].tolist(), strict=True):
        edges[label].append(pair)
    return [atoms for label, atoms in members.items() if _is_rigid(atoms, edges[label])]


def _is_rigid(atoms: list[int], edges: list[list[int]]) -> bool:
    size = len(atoms)
    if 2 * len(edges) == size * (size - 1):
        return True
    if len(edges) < 3 * size - 6:
        return False
    if size > _MAX_TESTED_CLUSTER:
        raise ValueError(
            f"The cluster of constraints on atom {atoms[0]} is too large to test for rigidity "
            f"(the limit is {_MAX_TESTED_CLUSTER} atoms). Name it with bodies=."
        )
    place = {atom: index for index, atom in enumerate(atoms)}
    return _generic_rank(size, tuple((place[i], place[j]) for i, j in edges)) == 3 * size - 6


@lru_cache(maxsize=256)
def _generic_rank(size: int, edges: tuple[tuple[int, int], ...]) -> int:
    """The rank of the constraints' Jacobian at random positions."""
    x = np.random.default_rng(0).normal(size=(size, 3))
    jacobian = np.zeros((len(edges), size, 3))
    for row, (i, j) in zip(jacobian, edges, strict=True):
        row[i], row[j] = x[i] - x[j], x[j] - x[i]
    return int(np.linalg.matrix_rank(jacobian.reshape(len(edges), -1)))
