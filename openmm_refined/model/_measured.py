"""What the plugin measures at the present atoms of one of its integrators."""

from dataclasses import dataclass

import numpy as np
import openmm

from .._plugin import call
from ._energies import Terms
from ._inertia import COLUMNS, Inertia
from ._numbers import Array, Indices

STEPS_PER_SAMPLE = 5  # of an interval's moments


def freedom(integrator: openmm.Integrator) -> tuple[int, int]:
    """The degrees of freedom of translation, and of rotation."""
    translation, rotation = call("refinedDegreesOfFreedom", integrator, 2).tolist()
    return int(translation), int(rotation)


def thermometer(integrator: openmm.Integrator) -> float:
    """The kinetic energy that the thermostat sees."""
    return float(call("refinedThermometer", integrator, 1)[0])


def expect_report(integrator: openmm.Integrator, step: int) -> None:
    """Has the integrator find U along with the forces of that step."""
    call("refinedExpectReport", integrator, 1, step)


def expect_interval(integrator: openmm.Integrator, step: int, interval: int) -> None:
    """Has the integrator gather moments for the row of that step, if its interval begins now."""
    call("refinedExpectInterval", integrator, 2, (step, interval))


@dataclass(frozen=True)
class IntervalMoments:
    """Of U, of D/12 at rest and of kT log ŵ, in kJ/mol, and of the volume in nm³."""

    count: int
    means: Array
    covariances: Array  # divided by the count


def interval_moments(integrator: openmm.Integrator, interval: int) -> IntervalMoments | None:
    """For the interval that ends now. None unless it was gathered whole, in one ensemble."""
    values = call("refinedIntervalMoments", integrator, 21, interval)
    if not (count := int(values[0])):
        return None
    return IntervalMoments(count, values[1:5], values[5:].reshape(4, 4) / count)


def energies(
    integrator: openmm.Integrator, for_report: bool = False, with_stencil: bool = True
) -> tuple[Terms, float]:
    """K, K̃ and G, and then U. Only an expected report is spared the evaluation of U.

    Without the stencil, which costs an evaluation, K̃ is zero.
    """
    values = call("refinedEnergies", integrator, 7, for_report + 2 * with_stencil)
    return Terms(values[:2], values[2:4], values[4:6]), float(values[-1])


def processed_positions(integrator: openmm.Integrator, system: openmm.System) -> Array:
    """x̂, for the System of the integrator's Context."""
    size = 3 * system.getNumParticles()
    return call("refinedProcessedPositions", integrator, size).reshape(-1, 3)


def processed_energies(integrator: openmm.Integrator) -> tuple[float, float]:
    """U(x̂), and h²G/24."""
    potential, excess = call("refinedProcessedEnergies", integrator, 2).tolist()
    return potential, excess


def bound_inertia(integrator: openmm.Integrator, system: openmm.System) -> Inertia:
    """LongStepIntegrator's model at its present step, for the System of its Context."""
    size = COLUMNS * system.getNumParticles()
    return Inertia.from_table(call("refinedInertia", integrator, size))


def inner_forces(integrator: openmm.Integrator, box: Array, positions: Array) -> Array:
    """Those of LongStepIntegrator's private copy, at the Context's present parameters."""
    values = np.concatenate([box.ravel(), positions.ravel()])
    return call("refinedInnerForces", integrator, len(values), values)[9:].reshape(-1, 3)


def rescues_since(integrator: openmm.Integrator, step: int) -> int | None:
    """How many rescues came after the step count was this, or None if it makes none."""
    count = int(call("refinedCountRescues", integrator, 1, step)[0])
    return None if count < 0 else count


def few_atoms(integrator: openmm.Integrator, atoms: Indices, with_processed: bool) -> Array:
    """The positions of up to eight atoms, and then their processed ones. No others are read."""
    values = [with_processed, len(atoms), *atoms.tolist(), *[0] * 5 * len(atoms)]
    found = call("refinedFewAtoms", integrator, len(values), values)[:-2]
    return found.reshape(2, -1, 3)[: 1 + with_processed]
