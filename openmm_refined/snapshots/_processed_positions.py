"""Processed positions, whose weights are narrow and depend on positions alone."""

from dataclasses import dataclass
from typing import Any

import openmm
from openmm import unit

from .._arguments import positive
from ..model._numbers import BOLTZMANN
from ..model._states import positions_of
from ._numpy_snapshot import NumpySnapshot


@dataclass(frozen=True)
class ProcessedSnapshot:
    """The processed positions of one moment, as `computeProcessedPositions` returns them.

    Attributes
    ----------
    positions : Quantity
        x + (h²/12) M⁻¹F, for the step h: each atom is moved a little along its acceleration.
    potential : Quantity
        The potential energy at those positions.
    logWeight : float
        The logarithm of the weight with which they count in an average.

    Examples
    --------
    >>> simulation = start(refined.LongStepIntegrator(300, 1, 0.010))
    >>> processed = refined.computeProcessedPositions(simulation.context)
    >>> processed.potential < simulation.context.getState(energy=True).getPotentialEnergy()
    True
    """

    positions: unit.Quantity
    potential: unit.Quantity
    logWeight: float


def computeProcessedPositions(
    context: openmm.Context, temperature: Any = None
) -> ProcessedSnapshot:
    """Moves a copy of a Context's atoms a little along their forces, to undo the step's bias.

    Under a refined thermostat at constant volume, any function of these positions, reweighted with
    `logWeight`, has the average that a very small step would give. It costs two force evaluations,
    and the Context's atoms are left as they were.

    Parameters
    ----------
    context : openmm.Context
        With its positions set.
    temperature : Quantity or float, optional
        That of the weight. A bare number is in K. It is needed only if no thermostat of ours drives
        the Context.

    Returns
    -------
    ProcessedSnapshot
        The positions, their potential energy and their log weight.

    Examples
    --------
    >>> simulation = start(refined.LongStepIntegrator(300, 1, 0.010))
    >>> processed = refined.computeProcessedPositions(simulation.context)
    >>> len(processed.positions) == system.getNumParticles(), processed.logWeight > 0
    (True, True)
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
