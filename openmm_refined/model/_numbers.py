"""Kinds of array, constants in OpenMM's units, and the rounding of limits."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from openmm import unit

Array = NDArray[np.float64]
Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]
Vectors = Sequence[Sequence[float]]  # so few that an array would only be slower

BOLTZMANN: float = unit.MOLAR_GAS_CONSTANT_R.value_in_unit(unit.kilojoule_per_mole / unit.kelvin)
BAR = 1e25 / 6.02214076e23  # in 1 kJ/mol/nm^3


def rounded_down(value: float) -> float:
    """To two digits."""
    digits = 1 - math.floor(math.log10(value))
    return float(math.floor(value * 10**digits + 1e-9) / 10**digits)
