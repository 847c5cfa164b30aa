"""The parts of a State, as bare arrays in OpenMM's units."""

from typing import Any

import numpy as np
from openmm import State, unit

from ._numbers import Array

_SPEED, _FORCE = unit.nanometer / unit.picosecond, unit.kilojoule_per_mole / unit.nanometer


def bare(quantity: unit.Quantity, wanted: unit.Unit) -> Any:
    """Its value. OpenMM's own conversion is slow, even where there is none to make."""
    return quantity._value if quantity.unit is wanted else quantity.value_in_unit(wanted)


def positions_of(state: State) -> Array:
    return np.array(bare(state.getPositions(asNumpy=True), unit.nanometer))


def velocities_of(state: State) -> Array:
    return np.array(bare(state.getVelocities(asNumpy=True), _SPEED))


def forces_of(state: State) -> Array:
    return np.array(bare(state.getForces(asNumpy=True), _FORCE))


def box_of(state: State) -> Array:
    """One vector to a row."""
    return np.array(bare(state.getPeriodicBoxVectors(), unit.nanometer))
