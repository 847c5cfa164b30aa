"""How a Context's atoms are grouped, kept from one snapshot to the next."""

from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np
import openmm
from openmm import unit

from .._plugin import call, is_native
from ._partition import Array, Indices, Partition
from ._scheme import named_bodies


@dataclass(frozen=True)
class Layout:
    """What changes only with the System or the integrator."""

    partition: Partition
    bodies: list[Indices]
    points: Indices
    constraints: tuple[Indices, Array]
    rigid_points: list[Indices]
    translational_freedom: int
    molecule_of: Indices
    has_sites: bool


_layouts: "WeakKeyDictionary[openmm.Context, dict[tuple[int, int], Layout]]" = WeakKeyDictionary()


def layout_of(context: openmm.Context, integrator: openmm.Integrator, anew: bool = False) -> Layout:
    """Reading a System through Python is slow, so it is done once for each binding."""
    key = (int(integrator.this), _binding_mark(context, integrator))
    known = _layouts.setdefault(context, {})
    if anew or key not in known:
        for stale in [other for other in known if other[0] == key[0]]:
            del known[stale]
        known[key] = _read_layout(context, integrator)
    return known[key]


def _binding_mark(context: openmm.Context, integrator: openmm.Integrator) -> int:
    """Changes when `reinitialize` takes up a changed System."""
    if is_native(integrator):
        return int(call("refinedBindingNumber", integrator, 1)[0])
    system = context.getSystem()
    count = system.getNumParticles()
    sample = [system.getParticleMass(i) / unit.dalton for i in range(0, count, count // 50 + 1)]
    return hash((count, system.getNumConstraints(), system.getNumForces(), *sample))


def _read_layout(context: openmm.Context, integrator: openmm.Integrator) -> Layout:
    system = context.getSystem()
    partition = Partition.of(system, named_bodies(integrator))
    bodies = partition.bodies_by_size()
    points, rigid_points = partition.points, []
    if not is_native(integrator):
        points = np.flatnonzero(partition.masses)
        rigid_points = [np.searchsorted(points, group) for group in bodies]
    molecule_of = np.empty(len(partition.masses), dtype=np.intp)
    for number, molecule in enumerate(context.getMolecules()):
        molecule_of[list(molecule)] = number
    if partition.bodies:  # OpenMM does not know a body that has no bonds
        from scipy.sparse import coo_array, csgraph

        links = np.hstack([[group[:, 1:].ravel(), group[:, :-1].ravel()] for group in bodies])
        size = molecule_of.max() + 1
        graph = coo_array((np.ones(links.shape[1]), tuple(molecule_of[links])), shape=(size, size))
        molecule_of = csgraph.connected_components(graph, directed=False)[1][molecule_of]
    return Layout(
        partition,
        bodies,
        points,
        partition.constraints_on(points),
        rigid_points,
        partition.translational_freedom(),
        molecule_of,
        any(system.isVirtualSite(int(atom)) for atom in np.flatnonzero(partition.masses == 0)),
    )
