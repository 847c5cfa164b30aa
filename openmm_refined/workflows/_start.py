"""From a model's positions to atoms that are ready to move."""

import numpy as np
import openmm
from openmm import unit

from ..integrators._failure import Start, explained, has_blown_up
from ..model._inner import direct_bonds
from ..model._numbers import Array
from ..model._partition import Partition
from ..systems._model import Model
from ._minimize import minimize


def start(context: openmm.Context, model: Model, temperature: float, seed: int) -> None:
    """Makes the molecules whole, minimizes their energy, and draws velocities."""
    positions = whole_molecules(context.getSystem(), model.positions)
    context.setPositions(positions)
    try:
        context.applyConstraints(1e-8)
        if not model.is_relaxed:
            _minimize(context, positions)
    except openmm.OpenMMException as error:
        if has_blown_up(context) or not _has_finite_energy(context):
            raise explained(error, context, Start(0, positions)) from None
        raise
    context.setVelocitiesToTemperature(temperature, seed)


def whole_molecules(system: openmm.System, positions: Array) -> Array:
    """Moves each atom to the image that is nearest to the atom that it is bonded to."""
    from scipy.sparse import coo_array, csgraph

    if not system.usesPeriodicBoundaryConditions():
        return positions
    box = np.array([vector / unit.nanometer for vector in system.getDefaultPeriodicBoxVectors()])
    first, second = np.vstack([Partition.of(system, []).pairs, direct_bonds(system)[0]]).T
    inverse = np.linalg.inv(box)
    if not np.round((positions[first] - positions[second]) @ inverse).any():
        return positions
    graph = coo_array((np.ones(len(first)), (first, second)), shape=2 * (len(positions),))
    roots = np.unique(csgraph.connected_components(graph)[1], return_index=True)[1]
    depth, parent, _ = csgraph.dijkstra(
        graph, False, roots, return_predecessors=True, unweighted=True, min_only=True
    )
    whole = positions.copy()
    for atom in np.argsort(depth)[len(roots) :]:
        whole[atom] -= np.round((whole[atom] - whole[parent[atom]]) @ inverse) @ box
    return whole


def _minimize(context: openmm.Context, positions: Array) -> None:
    minimized = context
    if context.getPlatform().getName() == "OpenCL":  # its minimizer crashes on PoCL
        cpu = openmm.Platform.getPlatformByName("CPU")
        minimized = openmm.Context(context.getSystem(), openmm.VerletIntegrator(0.001), cpu)
        minimized.setPositions(positions)
    if not _has_finite_energy(minimized):
        raise openmm.OpenMMException("The energy at the start is not finite.")
    minimize(minimized, 200, tolerance=100)
    context.setPositions(minimized.getState(positions=True).getPositions(asNumpy=True))


def _has_finite_energy(context: openmm.Context) -> bool:
    energy = context.getState(energy=True).getPotentialEnergy()
    return bool(np.isfinite(energy / unit.kilojoule_per_mole))
