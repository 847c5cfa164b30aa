"""Moves saved frames to their processed positions, with the forces that their run felt."""

import mdtraj
import numpy as np
import openmm
import pandas as pd
from openmm import unit
from openmm.app.internal.unitcell import reducePeriodicBoxVectors

from ..._native import processed_energies, processed_positions
from ...integrators._base import Bodies
from ...integrators._long_step import LongStepIntegrator
from ...integrators._verlet import RefinedVerletIntegrator
from ...model._conditions import Conditions
from ...model._numbers import BOLTZMANN, Array
from ...model._states import forces_of
from .. import _columns as c
from ._recognition import boxes_in
from ._trajectory import boxes_of, precision_of

_CHECKED = 4  # frames of each chunk, since a check costs two more evaluations
_TRIALS = 12  # of what a file's round-off does


def _integrator_like(run: Conditions, bodies: Bodies) -> openmm.CustomIntegrator:
    """One that processes as the run's did. It takes no step, so its thermostat does not matter."""
    step, steps = run.step_size * unit.picosecond, run.inner_steps or 1
    if not run.has_model:
        return RefinedVerletIntegrator(step, bodies=bodies, thermometer="force", innerSteps=steps)
    if bodies is not None:
        raise ValueError("This run used LongStepIntegrator, which takes no bodies=. Drop it.")
    return LongStepIntegrator(0, 0, step, innerSteps=steps, maxTemperature=run.max_temperature)


class FrameProcessor:
    """Takes the step and the global parameters from the run, and checks the rest by its rows."""

    def __init__(
        self, system: openmm.System, run: Conditions, bodies: Bodies, groups: int | set[int]
    ) -> None:
        if not isinstance(system, openmm.System):
            raise TypeError(f"system must be an openmm.System, not {type(system).__name__}.")
        self._system, self._groups = system, groups
        self._integrator = _integrator_like(run, bodies)
        self._integrator.setIntegrationForceGroups(groups)
        platform = openmm.Platform.getPlatformByName("CPU")
        self._context = openmm.Context(system, self._integrator, platform)
        for name in run.parameters.keys() & self._context.getParameters().keys():
            self._context.setParameter(name, run.parameters[name])
        self._noise: Array | None = None
        self._offset: float | None = None

    def process(self, frames: mdtraj.Trajectory, rows: pd.DataFrame) -> None:
        """In place."""
        if frames.n_atoms != self._system.getNumParticles():
            raise ValueError(
                f"The frames have {frames.n_atoms} atoms, not the System's "
                f"{self._system.getNumParticles()}. Forces need every atom, so a subset must be "
                "saved through a ProcessedReporter."
            )
        boxes = boxes_of(frames)
        if boxes is None and rows.get(c.EDGES[0], pd.Series()).notna().any():
            boxes = boxes_in(rows)
        for index, x in enumerate(frames.xyz):
            if boxes is not None:
                vectors = [openmm.Vec3(*vector) for vector in np.tril(boxes[index])]
                self._context.setPeriodicBoxVectors(*reducePeriodicBoxVectors(vectors))
            try:
                if index < _CHECKED:
                    self._check(x.astype(float), rows.iloc[index])
                self._context.setPositions(x.astype(float))
                x[:] = processed_positions(self._integrator)
            except openmm.OpenMMException as error:
                step = rows[c.STEP].iloc[index]
                raise ValueError(f"Cannot process the frame of step {step}: {error}") from None

    def _measure(self, x: Array) -> Array:
        """U, and h²G/24, which also shows the masses and the bodies."""
        self._context.setPositions(x)
        state = self._context.getState(energy=True, groups=self._groups)
        potential = state.getPotentialEnergy() / unit.kilojoule_per_mole
        return np.array([potential, processed_energies(self._integrator)[1]])

    def _round_off(self, x: Array, found: Array) -> Array:
        """Eight standard deviations of what the file's precision does to each measurement."""
        precision = precision_of(x)
        forces = forces_of(self._context.getState(forces=True, groups=self._groups))
        expected = precision * np.sqrt(np.sum(forces**2) / 12)  # for U, since trials are few
        rng = np.random.default_rng(0)
        trials = [
            self._measure(x + precision * rng.uniform(-0.5, 0.5, x.shape)) for _ in range(_TRIALS)
        ]
        return np.asarray(
            8 * np.maximum(np.sqrt(np.mean((trials - found) ** 2, axis=0)), [expected, 0])
        )

    def _check(self, x: Array, row: pd.Series) -> None:
        U, excess = found = self._measure(x)
        self._noise = self._round_off(x, found) if self._noise is None else self._noise
        # A constant in U exerts no force, and platforms differ by one.
        self._offset = U - row[c.POTENTIAL] if self._offset is None else self._offset
        kT = BOLTZMANN * row[c.TEMPERATURE]
        allowed = self._noise[0] + 2e-5 * abs(U) + 0.01 * kT * np.sqrt(row[c.FREEDOM])
        theirs = BOLTZMANN * row.get(c.TARGET, np.nan) * row.get(c.PROCESSED_LOG_WEIGHT, np.nan)
        if not abs(U - row[c.POTENTIAL] - self._offset) <= allowed:
            cause = (
                f"a potential energy of {U:.6g} kJ/mol, where the row has {row[c.POTENTIAL]:.6g}"
            )
        elif abs(excess - theirs) > self._noise[1] + 0.01 * theirs + 1e-6 * kT:
            cause = (
                f"accelerations that square to {excess / max(theirs, 1e-300):.3g} times the row's"
            )
        else:
            return
        raise ValueError(
            f"These are not the run's forces: the frame of step {row[c.STEP]} gets {cause}. Pass "
            "the System with the run's masses and parameters, and its bodies= and groups=. If the "
            "forces changed as it ran, as in metadynamics, save frames through a ProcessedReporter."
        )
