"""Work on frames: processing them anew, and the radial distribution."""

from collections.abc import Callable, Iterable

import mdtraj
import numpy as np
import openmm
from openmm.app.internal.unitcell import reducePeriodicBoxVectors

from ..integrators._base import Bodies
from ..integrators._verlet import RefinedVerletIntegrator
from ..mechanics._measured import processed_positions
from ..mechanics._partition import Array


def frame_processor(
    system: openmm.System, step: float, bodies: Bodies, groups: int | set[int]
) -> Callable[[mdtraj.Trajectory, Iterable[int]], None]:
    """A function that moves the frames of some steps to their processed positions, in place."""
    integrator = RefinedVerletIntegrator(step * openmm.unit.picosecond, bodies=bodies)
    integrator.setIntegrationForceGroups(groups)
    context = openmm.Context(system, integrator, openmm.Platform.getPlatformByName("CPU"))

    def process(frames: mdtraj.Trajectory, steps: Iterable[int]) -> None:
        if frames.n_atoms != system.getNumParticles():
            raise ValueError(
                f"The frames have {frames.n_atoms} atoms, not the System's "
                f"{system.getNumParticles()}."
            )
        for index, (x, number) in enumerate(zip(frames.xyz, steps, strict=True)):
            if frames.unitcell_vectors is not None:
                box = frames.unitcell_vectors[index].astype(float)
                context.setPeriodicBoxVectors(
                    *reducePeriodicBoxVectors([openmm.Vec3(*v) for v in np.tril(box)])
                )
            context.setPositions(x.astype(float))
            try:
                x[:] = processed_positions(integrator, system)
            except openmm.OpenMMException as error:
                raise ValueError(f"Cannot process the frame of step {number}: {error}") from None

    return process


def oxygen_distribution(frames: mdtraj.Trajectory, edges: Array) -> Array:
    """g(r) between water oxygens, in these bins, for each frame."""
    oxygens = frames.atom_slice(frames.topology.select("water and element O"))
    count = oxygens.n_atoms
    if count < 2 or frames.unitcell_vectors is None:
        raise ValueError("The O-O radial distribution needs water in a periodic box.")
    if edges[-1] > np.diagonal(frames.unitcell_vectors, axis1=1, axis2=2).min() / 2:
        raise ValueError(f"rMax, {edges[-1]} nm, is more than half of the box.")
    shells = 4 * np.pi / 3 * np.diff(edges**3)
    found = []
    for frame in oxygens:
        near = mdtraj.compute_neighborlist(frame, edges[-1])
        pairs = np.array([np.repeat(np.arange(count), list(map(len, near))), np.concatenate(near)])
        distances = mdtraj.compute_distances(frame, pairs[:, pairs[0] < pairs[1]].T)
        ideal = count * (count - 1) / 2 * shells / frame.unitcell_volumes[0]
        found.append(np.histogram(distances, edges)[0] / ideal)
    return np.array(found)
