"""Rigid bodies at one instant, under exact or NO-SQUISH rotation."""

import numpy as np

from ..model._energies import Inner, Terms
from ..model._numbers import Array, Indices
from ._rotor import compose, dot, free_turn, inverse, no_squish_turn, turn_by, turned

LINEAR_MOMENT_RATIO = 1e-5  # a body is linear if its moments differ by more


def _principal_frame(masses: Array, arms: Array) -> tuple[Array, Array]:
    """The moments in ascending order, and right-handed axes as columns."""
    second = np.swapaxes(masses[..., None] * arms, 1, 2) @ arms
    extents, axes = np.linalg.eigh(-second)
    axes[:, :, 2] = np.cross(axes[:, :, 0], axes[:, :, 1])
    return -(extents[:, (1, 0, 0)] + extents[:, (2, 2, 1)]), axes


class Bodies:
    """Bodies with one number of atoms. Every vector is in its body's present principal frame."""

    def __init__(
        self, atoms: Indices, masses: Array, x: Array, v: Array, f: Array, no_squish: bool = False
    ) -> None:
        self._atoms, self._no_squish = atoms, no_squish
        m = masses[atoms]
        self._mass = m.sum(axis=1, keepdims=True)
        self._centre = np.einsum("ba,bak->bk", m, x[atoms]) / self._mass
        arms = x[atoms] - self._centre[:, None]
        moments, self._axes = _principal_frame(m, arms)
        self._sites = arms @ self._axes
        self._linear = moments[:, 0] < LINEAR_MOMENT_RATIO * moments[:, 2]
        moments[self._linear] = moments[self._linear, 2:]
        self._J = 1 / moments
        self._p, self._L = self._resultants(m[..., None] * v[atoms])
        self._F, self._torque = self._resultants(f[atoms])
        self.rotational_freedom = int(3 * len(atoms) - self._linear.sum())

    def _resultants(self, vectors: Array, turn: Array | None = None) -> tuple[Array, Array]:
        """The sum over each body's atoms, and the moment in the frame after a turn."""
        local = vectors @ self._axes
        arms_frame = local if turn is None else turned(inverse(turn)[:, None], local)
        moment = np.cross(self._sites, arms_frame).sum(axis=1)
        moment[self._linear, 0] = 0
        return local.sum(axis=1), moment

    def _turn(self, L: Array, time: float) -> Array:
        L = np.where(self._linear[:, None] & (np.arange(3) == 0), 0, L)
        if not self._no_squish:
            return free_turn(L, self._J, time)
        exact = turn_by(time * self._J * L)
        return np.where(self._linear[:, None], exact, no_squish_turn(L, self._J, time))

    def _place(self, shift: Array, turn: Array, positions: Array) -> None:
        local = shift[:, None] + turned(turn[:, None], self._sites)
        positions[self._atoms] = self._centre[:, None] + local @ np.swapaxes(self._axes, 1, 2)

    def _squares(self, linear: Array, angular: Array) -> Array:
        return np.array([np.sum(linear**2 / self._mass), np.sum(angular**2 * self._J)])

    def kinetic(self) -> Array:
        """K."""
        return self._squares(self._p, self._L) / 2

    def step_back(self, h: float, positions: Array) -> None:
        """Writes the positions one step earlier."""
        self._back = self._turn(self._L - h / 2 * self._torque, -h)
        self._place(-h * (self._p - h / 2 * self._F) / self._mass, self._back, positions)

    def terms(self, h: float, earlier_forces: Array) -> Terms:
        """K̃ = ½ (p·ṙ + π·q̇), with slopes (x₋₂ − 6x₋₁ + 3x₀ + 2x₊₁)/6h."""
        earlier_F, earlier_torque = self._resultants(earlier_forces[self._atoms], self._back)
        r1 = -h * (self._p - h / 2 * self._F) / self._mass
        r2 = 2 * r1 + h**2 * earlier_F / self._mass
        ahead = h * (self._p + h / 2 * self._F) / self._mass
        translation = np.sum(self._p * (r2 - 6 * r1 + 2 * ahead)) / (12 * h)

        earlier_L = turned(inverse(self._back), self._L - h / 2 * self._torque)
        q2 = compose(self._back, self._turn(earlier_L - h * earlier_torque, -h))
        q_ahead = self._turn(self._L + h / 2 * self._torque, h)
        # At q = 1, π = (0, 2L), and the projection of q̇ drops its first component.
        slope = (q2 - 6 * self._back + 2 * q_ahead)[:, 1:] / (6 * h)
        stencil = np.array([translation, dot(self._L, slope).sum()])
        return Terms(self.kinetic(), stencil, self._squares(self._F, self._torque))

    def _load_less(self, share: float, inner: Inner) -> tuple[Array, Array]:
        """The force and the torque, less this share of their fast parts."""
        F, torque = self._resultants(inner.forces[self._atoms])
        return self._F - share * F, self._torque - share * torque

    def process(self, h: float, inner: Inner, positions: Array) -> float:
        """Shifts by h²F/12M and turns by h²I⁻¹τ/12, with δ for h in their fast parts.

        It returns 24 kT log ŵ/h².
        """
        F, torque = self._load_less(1 - inner.ratio, inner)
        self._place(h**2 / 12 * F / self._mass, turn_by(h**2 / 12 * self._J * torque), positions)
        slow = self._squares(*self._load_less(1, inner))
        whole = self._squares(self._F, self._torque)
        return float(np.sum((1 - inner.ratio) * slow + inner.ratio * whole))
