"""Atoms that move by RATTLE, at one instant."""

import numpy as np

from .._errors import BlowUpError
from ..model._energies import Inner, Terms
from ..model._numbers import Array, Indices
from ._rotor import dot


class Constraints:
    """Distance constraints, linearised about one set of positions."""

    def __init__(self, pairs: Indices, distances: Array, masses: Array, x: Array) -> None:
        from scipy import sparse
        from scipy.sparse.linalg import splu

        self._pairs, self._distances, self._x = pairs, distances, x
        if not len(pairs):
            return
        bonds = x[pairs[:, 0]] - x[pairs[:, 1]]
        columns = (3 * pairs[:, :, None] + np.arange(3)).ravel()
        self._jacobian = sparse.csr_array(
            (np.hstack([bonds, -bonds]).ravel(), columns, np.arange(0, len(columns) + 1, 6)),
            shape=(len(pairs), x.size),
        )
        self._push = sparse.diags(np.repeat(1 / masses, 3)) @ self._jacobian.T
        coupling = self._jacobian @ self._push
        # The small term keeps redundant constraints solvable.
        self._solve = splu((coupling + sparse.diags(1e-11 * coupling.diagonal())).tocsc()).solve

    def _correction(self, error: Array) -> Array:
        return np.asarray(self._push @ self._solve(error)).reshape(-1, 3)

    def tangent(self, v: Array) -> Array:
        """The part of a velocity or an acceleration that leaves the lengths alone."""
        return v - self._correction(self._jacobian @ v.ravel()) if len(self._pairs) else v

    def shake(self, shift: Array) -> Array:
        """A shift, corrected along the present bonds until it ends on the constraints."""
        if not len(self._pairs):
            return shift
        for _ in range(200):
            moved = self._x + shift
            bonds = moved[self._pairs[:, 0]] - moved[self._pairs[:, 1]]
            error = (dot(bonds, bonds) - self._distances**2) / 2
            correction = self._correction(error)
            size = np.abs(correction).max()
            if size < 1e-11:  # nm
                return shift - correction
            if not size < 1:
                break
            shift = shift - correction
        raise BlowUpError("The constraints cannot be met one step away. Take a smaller step.")


class Points:
    """A System's atoms outside bodies or, when OpenMM's solvers move the bodies, all its atoms."""

    def __init__(
        self,
        atoms: Indices,
        constraints: tuple[Indices, Array],
        rigid: list[Indices],
        masses: Array,
        x: Array,
        v: Array,
        f: Array,
    ) -> None:
        """`rigid` holds places in `atoms`; their motion about their centres counts as rotation."""
        self._atoms, self._pairs, self._rigid = atoms, constraints, rigid
        self._m, self._x = masses[atoms], x[atoms]
        self._constraints = Constraints(*constraints, self._m, self._x)
        self._v, self._a = self._constraints.tangent(v[atoms]), f[atoms] / self._m[:, None]

    def _product(self, a: Array, b: Array) -> Array:
        """Σ m a·b, as (translation, rotation)."""
        rotation = 0.0
        for body in self._rigid:
            m = self._m[body][..., None]
            mean = np.sum(m * a[body], axis=1, keepdims=True) / m.sum(axis=1, keepdims=True)
            rotation += np.sum(m * (a[body] - mean) * b[body])
        return np.array([self._m @ dot(a, b) - rotation, rotation])

    def kinetic(self) -> Array:
        """K."""
        return self._product(self._v, self._v) / 2

    def step_back(self, h: float, positions: Array) -> None:
        """Writes the positions one step earlier."""
        self._back = self._constraints.shake(-h * self._v + h**2 / 2 * self._a)
        positions[self._atoms] = self._x + self._back

    def terms(self, h: float, earlier_forces: Array) -> Terms:
        """K̃ = ½ p·ṙ, with slopes (x₋₂ − 6x₋₁ + 3x₀ + 2x₊₁)/6h from constrained steps."""
        earlier = Constraints(*self._pairs, self._m, self._x + self._back)
        kick = h**2 * earlier_forces[self._atoms] / self._m[:, None]
        x2 = self._back + earlier.shake(self._back + kick)
        ahead = h * self._v + h**2 / 2 * self._a  # the constraints' share is normal to p
        slope = (x2 - 6 * self._back + 2 * ahead) / (6 * h)
        whole = 2 * (self._v + self._back / h) / h  # the acceleration, with the constraint forces
        return Terms(self.kinetic(), self._product(self._v, slope) / 2, self._product(whole, whole))

    def _at_rest(self, inner: Inner) -> tuple[Array, Array]:
        """The slow and the fast acceleration, along the constraints."""
        fast = inner.forces[self._atoms] / self._m[:, None]
        return self._constraints.tangent(self._a - fast), self._constraints.tangent(fast)

    def process(self, h: float, inner: Inner, positions: Array) -> float:
        """Shifts along the tangent part of the acceleration, and returns 24 kT log ŵ/h²."""
        slow, fast = self._at_rest(inner)
        shift = h**2 / 12 * (slow + inner.ratio * fast)
        positions[self._atoms] = self._x + self._constraints.shake(shift)
        return float(self._m @ (dot(slow, slow) + inner.ratio * dot(2 * slow + fast, fast)))
