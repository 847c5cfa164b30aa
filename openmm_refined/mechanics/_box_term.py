"""The term that a Monte Carlo barostat adds to the weights. docs/method.md derives it."""

import numpy as np
from openmm import unit

from ._inner_term import InnerTerm
from ._partition import Array
from ._snapshot import Snapshot, positions_of


def box_term(snapshot: Snapshot, inner: InnerTerm) -> Array:
    """h²G_α/12 along x, y and z: each molecule's net force, times the shift of its centre.

    The shift is that of processing. OpenMM's barostats take the plain mean of a molecule's
    particles for its centre, virtual sites included. Inner forces that a move changes, such as
    position restraints, add a term of their own.
    """
    layout = snapshot.layout
    processed = snapshot.processed_positions
    if layout.has_sites:
        processed = positions_of(snapshot.processed_state(positions=True))
    shifts = processed - snapshot.positions
    forces = _net_forces(snapshot, shifts, inner)
    return np.asarray(np.sum(forces * layout.plain_centres(shifts), axis=0) + inner.of_edges())


def _net_forces(snapshot: Snapshot, shifts: Array, inner: InnerTerm) -> Array:
    """A shift is h²/12 of an acceleration, and constraints and bonds cancel in the sum."""
    layout = snapshot.layout
    if layout.has_anchors:  # a frozen atom's force shows in no shift
        groups = snapshot.integrator.getIntegrationForceGroups()
        state = snapshot.context.getState(forces=True, groups=groups)
        forces = state.getForces(asNumpy=True).value_in_unit_system(unit.md_unit_system)
        massless = np.flatnonzero(layout.partition.masses == 0)
        forces[np.setdiff1d(massless, layout.frozen)] = 0  # virtual sites
        return layout.sum_by_molecule(forces)
    forces = layout.sum_by_molecule(12 / snapshot.h**2 * layout.weights[:, None] * shifts)
    # A restraint's force does not cancel, and only δ²/h² of it shows in the shifts.
    return forces if inner.net_forces is None else forces + inner.net_forces
