"""LongStepIntegrator's inner term, in NumPy and from their formulas alone."""

import math
from functools import cached_property

import numpy as np
import openmm

from openmm_refined._native import borrowed, inner_forces
from openmm_refined.mechanics._mobility import Mobility
from openmm_refined.model._numbers import Array
from openmm_refined.snapshots._snapshot import Snapshot

_NUDGE = 1e-3  # relative: far above the rounding of single precision
_SMALLEST_SCALE = 0.1  # of a parameter, for one that is near 0
_WITH_PARAMETERS = (
    openmm.CustomBondForce,
    openmm.CustomAngleForce,
    openmm.CustomTorsionForce,
    openmm.CustomCompoundBondForce,
    openmm.CustomExternalForce,
)


class InnerTerm:
    """Each change costs an evaluation of the inner forces, and of no others."""

    def __init__(self, snapshot: Snapshot) -> None:
        self._snapshot = snapshot
        self._ratio = 1 / snapshot.settings.inner_steps**2
        inertia = snapshot.composition.inertia
        self._inertia = inertia if inertia and self._ratio < 1 and inertia.is_solute.any() else None

    @cached_property
    def _forces(self) -> Array:
        return self._forces_at(self._snapshot.box, self._snapshot.positions)

    def _forces_at(self, box: Array, positions: Array) -> Array:
        return inner_forces(self._snapshot.integrator, box, positions)

    @cached_property
    def _slow_shifts(self) -> Array:
        """(h² − δ²)aₛ/12 of each atom."""
        snapshot = self._snapshot
        slow = snapshot.state.getForces(asNumpy=True)._value - self._forces
        mobility = Mobility(self._inertia, snapshot.positions, self._inertia.is_solute)
        return (1 - self._ratio) * snapshot.h**2 / 12 * mobility.displace(mobility.whiten(slow))

    def _term(self, forces: Array, change: float) -> float:
        return float(np.sum(self._slow_shifts * (forces - self._forces)) / change)

    def of_parameters(self) -> dict[str, float]:
        """For each global parameter that an inner force may have, in kJ/mol for each unit of it."""
        if self._inertia is None:
            return {}
        values = dict(self._snapshot.state.getParameters())
        names = {
            force.getGlobalParameterName(index)
            for force in self._snapshot.context.getSystem().getForces()
            if isinstance(force, _WITH_PARAMETERS)
            for index in range(force.getNumGlobalParameters())
        }
        return {name: self._of_parameter(name, values[name]) for name in names & set(values)}

    def _of_parameter(self, name: str, value: float) -> float:
        if not math.isfinite(value):
            return 0.0
        # Towards ½, since an expression in λ may have no value, or a kink, beyond 0 and 1.
        change = math.copysign(_NUDGE * max(abs(value), _SMALLEST_SCALE), 0.5 - value)
        snapshot = self._snapshot
        with borrowed(snapshot.context, snapshot.integrator, snapshot.positions):
            try:
                snapshot.context.setParameter(name, value + change)
                forces = self._forces_at(snapshot.box, snapshot.positions)
            finally:
                snapshot.context.setParameter(name, value)
        return self._term(forces, change)

    def of_edges(self) -> Array:
        """For each unit of ln L along x, y and z, as a barostat moves the molecules."""
        if self._inertia is None:
            return np.zeros(3)
        snapshot, composition = self._snapshot, self._snapshot.composition
        box, x = snapshot.box, snapshot.positions
        centres = composition.plain_centres(x)[composition.molecule_of]
        moved = (self._forces_at(box + e * box, x + e * centres) for e in _NUDGE * np.eye(3))
        return np.array([self._term(forces, _NUDGE) for forces in moved])
