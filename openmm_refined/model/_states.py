"""The parts of a State, as bare arrays in OpenMM's units."""

import numpy as np
from openmm import State, unit

from ._numbers import Array

_SPEED, _FORCE = unit.nanometer / unit.picosecond, unit.kilojoule_per_mole / unit.nanometer


def positions_of(state: State) -> Array:
    return np.asarray(state.getPositions(asNumpy=True).value_in_unit(unit.nanometer))


def velocities_of(state: State) -> Array:
    return np.asarray(state.getVelocities(asNumpy=True).value_in_unit(_SPEED))


def forces_of(state: State) -> Array:
    return np.asarray(state.getForces(asNumpy=True).value_in_unit(_FORCE))


def box_of(state: State) -> Array:
    """One vector to a row."""
    return np.asarray(state.getPeriodicBoxVectors(asNumpy=True).value_in_unit(unit.nanometer))
