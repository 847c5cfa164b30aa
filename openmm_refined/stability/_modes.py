"""The vibrations of atoms about one set of positions."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..model._numbers import Array, Mask
from ._metric import Metric

Field = Callable[[Array], Array]  # from positions to forces

_WAVENUMBER = 5.308837  # cm⁻¹ for each rad/ps
NUDGE = 1e-3  # nm, of the atom that moves most: far above the rounding of single precision
_BASIS = 24  # vectors of Lanczos's iteration
_RESIDUAL = 0.02  # of ω². The error of ω² is about its square over the gap to the next mode.
_PROBES = 8
_DESCENTS, _STRIDE = 20, 0.005  # steps downhill, and the most that an atom moves in one, in nm


class Mode(NamedTuple):
    """A vibration."""

    frequency: float  # rad/ps
    atoms: list[int]  # those that carry most of its kinetic energy, the largest share first

    @property
    def wavenumber(self) -> float:
        """In cm⁻¹."""
        return self.frequency * _WAVENUMBER


class Curvature:
    """The Hessian of a potential in whitened coordinates, from differences of its forces."""

    def __init__(
        self, forces: Field, metric: Metric, metric_at: Callable[[Array], Metric] | None = None
    ) -> None:
        """With `metric_at`, the turning of constraints counts too, as it must for a pendulum."""
        self._forces, self._metric, self._metric_at = forces, metric, metric_at
        self._owners = metric.owners
        self._random = np.random.default_rng(0)

    def fastest(self) -> tuple[Mode, Array]:
        """That mode, and its whitened direction. It costs about 50 evaluations of the forces."""
        from scipy.sparse.linalg import LinearOperator, eigsh

        none = Mode(0.0, []), np.zeros(size := len(self._owners))
        if not size:
            return none
        if size <= _BASIS + 1:
            matrix = np.array([self._times(unit) for unit in np.eye(size)])
            squares, vectors = np.linalg.eigh((matrix + matrix.T) / 2)
        else:
            start = self._times(self._random.normal(size=size))
            if not start.any():
                return none
            # Without a shift, ARPACK finds no new direction once a few bonds' have run out.
            shift = float(np.linalg.norm(start)) / size**0.5
            shifted = LinearOperator(
                (size, size), lambda v: self._times(v) + shift * v, dtype=float
            )
            squares, vectors = eigsh(
                shifted, 1, which="LA", v0=start, ncv=_BASIS, tol=_RESIDUAL, maxiter=50
            )
            squares -= shift
        if squares[-1] <= 0:
            return none
        shares = np.bincount(self._owners, vectors[:, -1] ** 2)
        order = np.argsort(-shares)[:4]
        atoms = order[shares[order] > shares.max() / 5].tolist()
        return Mode(float(np.sqrt(squares[-1])), atoms), vectors[:, -1]

    def along(self, direction: Array) -> float:
        """ω² along a whitened direction of length 1."""
        return float(direction @ self._times(direction)) if direction.any() else 0.0

    def mean_squares(self, parts: list[Mask]) -> Array:
        """The mean of ω² over the degrees of freedom of each part, by Hutchinson's estimator.

        In equilibrium this is ⟨G⟩/kT for each degree of freedom. Unlike G, it does not vanish at a
        minimum of the energy.
        """
        stiffness, freedom = np.zeros((2, len(self._owners)))
        for _ in range(_PROBES):
            probe = self._metric.allowed(self._random.choice([-1.0, 1.0], len(self._owners)))
            stiffness += probe * self._times(probe)
            freedom += probe**2
        owned = [part[self._owners] for part in parts]
        return np.array([stiffness[own].sum() / (freedom[own].sum() or 1) for own in owned])

    def _times(self, vector: Array) -> Array:
        motion = self._metric.displace(vector)
        if not (largest := np.abs(motion).max()) > 1e-9 * np.abs(vector).max():
            return np.zeros_like(vector)
        scale = NUDGE / largest
        places = [self._metric.positions + sign * scale * motion for sign in (-1, 1)]
        if self._metric_at is None:
            return self._metric.whiten(np.subtract(*map(self._forces, places)) / (2 * scale))
        behind, ahead = (self._metric_at(x).whiten(self._forces(x)) for x in places)
        return self._metric.allowed((behind - ahead) / (2 * scale))


def calmed(forces: Field, metric_at: Callable[[Array], Metric], positions: Array) -> Array:
    """The positions a little way downhill, where the collisions of this one moment are over.

    These are steepest descents, with Barzilai and Borwein's shorter length, which the stiffest
    contacts set. They relax those, and leave the structure as it is.
    """
    metric = metric_at(positions)
    slope, length = metric.whiten(forces(positions)), 1e-6  # ps²: safe up to 7,500 cm⁻¹
    for _ in range(_DESCENTS):
        largest = np.abs(metric.displace(slope)).max()
        if length * largest < 1e-9:
            break
        move = min(length, _STRIDE / largest) * slope
        metric = metric_at(metric.moved(move))
        change = slope - (slope := metric.whiten(forces(metric.positions)))
        if (work := move @ change) > 0:
            length = float(work / (change @ change))
    return metric.positions
