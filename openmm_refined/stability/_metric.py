"""An integrator's inertia, as coordinates in which the kinetic energy is a plain sum of squares.

A metric holds at one set of positions. `whiten` turns forces into those coordinates, and
`displace`, its transpose, turns them into motions. They may be more than the degrees of freedom.
"""

import numpy as np

from ..mechanics._mobility import Mobility
from ..mechanics._points import Constraints
from ..model._composition import Composition
from ..model._numbers import Array, Indices, Mask


class MassMetric:
    """That of the System's masses, with three numbers for each moving atom."""

    def __init__(
        self, composition: Composition, positions: Array, among: Mask | bool = True
    ) -> None:
        """`among` may pick whole molecules. The others are then as if frozen."""
        self.positions, partition = positions, composition.partition
        chosen = (partition.masses > 0) & among
        self._atoms = np.flatnonzero(chosen)
        place = np.cumsum(chosen) - 1
        self._m, self._x = partition.masses[self._atoms, None], positions[self._atoms]
        self._roots = np.sqrt(self._m)
        self._bodies = [place[group[chosen[group[:, 0]]]] for group in composition.bodies]
        points = partition.points[chosen[partition.points]]
        self._points = place[points]
        constraints = partition.constraints_on(points)
        self._constraints = Constraints(*constraints, partition.masses[points], positions[points])

    @property
    def owners(self) -> Indices:
        """An atom for each whitened number."""
        return np.repeat(self._atoms, 3)

    def whiten(self, forces: Array) -> Array:
        """√m times the acceleration at rest."""
        return self.allowed((forces[self._atoms] / self._roots).ravel())

    def displace(self, whitened: Array) -> Array:
        """The motion of each particle."""
        motion = np.zeros_like(self.positions)
        motion[self._atoms] = self.allowed(whitened).reshape(-1, 3) / self._roots
        return motion

    def moved(self, whitened: Array) -> Array:
        """In straight lines, which keeps the constraints to first order."""
        return self.positions + self.displace(whitened)

    def allowed(self, whitened: Array) -> Array:
        """The part that keeps bodies rigid and constraints met."""
        vectors = whitened.reshape(-1, 3) / self._roots
        tangent = np.empty_like(vectors)
        tangent[self._points] = self._constraints.tangent(vectors[self._points])
        for bodies in self._bodies:
            tangent[bodies] = _rigid_part(bodies, self._m, self._x, vectors)
        return np.asarray(self._roots * tangent).ravel()


Metric = Mobility | MassMetric


def _rigid_part(bodies: Indices, masses: Array, x: Array, vectors: Array) -> Array:
    """The translation and rotation of each body that come nearest to the vectors."""
    weights = masses[bodies] / masses[bodies].sum(axis=1, keepdims=True)
    arms = x[bodies] - np.sum(weights * x[bodies], axis=1, keepdims=True)
    second = np.swapaxes(weights * arms, 1, 2) @ arms
    extent = np.trace(second, axis1=1, axis2=2)[:, None, None]
    inertia = (1 + 1e-9) * extent * np.eye(3) - second  # the small term serves linear bodies
    moment = np.sum(weights * np.cross(arms, vectors[bodies]), axis=1)
    spin = np.linalg.solve(inertia, moment[..., None])[:, None, :, 0]
    return np.asarray(
        np.sum(weights * vectors[bodies], axis=1, keepdims=True) + np.cross(spin, arms)
    )
