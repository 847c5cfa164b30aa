"""The term that a Monte Carlo barostat adds to the weights. docs/method.md derives it."""

import numpy as np
from openmm import unit

from ._partition import Array
from ._snapshot import Snapshot, positions_of


def box_term(snapshot: Snapshot) -> Array:
    """h²G_α/12 along x, y and z: each molecule's net force, times the shift of its centre.

    The shift is that of processing. OpenMM's barostats take the plain mean of a molecule's
    particles for its centre, virtual sites included.
    """
    layout = snapshot.layout
    processed = snapshot.processed_positions
    if layout.has_sites:
        processed = positions_of(snapshot.processed_state(positions=True))
    shifts = processed - snapshot.positions
    centres = layout.sum_by_molecule(shifts) / np.bincount(layout.molecule_of)[:, None]
    return np.asarray(np.sum(_net_forces(snapshot, shifts) * centres, axis=0))


def _net_forces(snapshot: Snapshot, shifts: Array) -> Array:
    """A shift is h²/12 of an acceleration, and constraints and inner forces cancel in the sum."""
    layout = snapshot.layout
    masses = layout.partition.masses
    forces = 12 / snapshot.h**2 * masses[:, None] * shifts
    if layout.has_anchors:  # a frozen atom's force shows in no shift
        groups = snapshot.integrator.getIntegrationForceGroups()
        state = snapshot.context.getState(forces=True, groups=groups)
        forces = state.getForces(asNumpy=True).value_in_unit_system(unit.md_unit_system)
        forces[np.setdiff1d(np.flatnonzero(masses == 0), layout.frozen)] = 0  # virtual sites
    return layout.sum_by_molecule(forces)
