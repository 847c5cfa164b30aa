"""Processed positions, whose weights are narrow and depend on positions alone."""

from dataclasses import dataclass
from typing import Any

import openmm
from openmm import unit

from ..._arguments import positive
from .._numbers import BOLTZMANN
from .._states import positions_of
from ._numpy_snapshot import NumpySnapshot


@dataclass(frozen=True)
class ProcessedSnapshot:
    """The positions x̂ = x + (h²/12) M⁻¹F, their potential energy, and log ŵ = βh²G/24."""

    positions: unit.Quantity
    potential: unit.Quantity
    logWeight: float


def computeProcessedPositions(
    context: openmm.Context, temperature: Any = None
) -> ProcessedSnapshot:
    """A Context's present atoms, moved along their acceleration at rest, with their weight.

    Under a refined thermostat at constant volume, any function of these positions, reweighted with
    `logWeight`, has the average of a vanishing step. `temperature` is by default the thermostat's.
    It costs two force evaluations, and the atoms are left as they were.
    """
    snapshot = NumpySnapshot(context)
    if temperature is None and snapshot.settings.is_ours:
        temperature = snapshot.target_temperature()
    if temperature is None:
        raise ValueError("temperature is needed, since no thermostat of ours drives this Context.")
    kT = BOLTZMANN * positive("temperature", temperature, unit.kelvin)
    positions = positions_of(snapshot.processed_state(positions=True))
    potential, excess = snapshot.processed_energies()
    return ProcessedSnapshot(
        positions * unit.nanometer, potential * unit.kilojoule_per_mole, excess / kT
    )
