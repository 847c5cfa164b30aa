"""Torque-free rotation in closed form, for many bodies at once.

Each row is a body. `L` is its angular momentum and `J` its inverse moments, both in the principal
frame and with the largest `J` first. A linear body has no `L` about its first axis, and the same
`J` about all three. A turn is a unit quaternion (w, x, y, z) from the initial frame to the final,
and its sign is continuous in time.
"""

import numpy as np

from ._partition import Array

_SYMMETRIC = 1e-12  # moments that differ by less than this part are equal
_AXES = np.eye(3)


def dot(a: Array, b: Array) -> Array:
    """The scalar product over the last axis."""
    return np.asarray(np.einsum("...i,...i", a, b))


def cross(a: Array, b: Array) -> Array:
    """The vector product over the last axis, without the overhead of `numpy.cross`."""
    return a[..., (1, 2, 0)] * b[..., (2, 0, 1)] - a[..., (2, 0, 1)] * b[..., (1, 2, 0)]


def turn_by(vector: Array) -> Array:
    """The turn about a vector, by its length."""
    half = np.sqrt(dot(vector, vector))[:, None] / 2
    return np.hstack([np.cos(half), vector * np.sinc(half / np.pi) / 2])


def compose(*turns: Array) -> Array:
    """The product of quaternions."""
    a = turns[0]
    for b in turns[1:]:
        vector = a[:, :1] * b[:, 1:] + b[:, :1] * a[:, 1:] + cross(a[:, 1:], b[:, 1:])
        a = np.column_stack([a[:, 0] * b[:, 0] - dot(a[:, 1:], b[:, 1:]), vector])
    return a


def inverse(turn: Array) -> Array:
    """The opposite turn."""
    return turn * np.array([1.0, -1, -1, -1])


def turned(turn: Array, vectors: Array) -> Array:
    """Vectors after a turn; the leading axes broadcast."""
    twice = 2 * cross(turn[..., 1:], vectors)
    return vectors + turn[..., :1] * twice + cross(turn[..., 1:], twice)


def free_turn(L: Array, J: Array, time: float) -> Array:
    """The exact turn of each body in this time."""
    upper, lower = J[:, 0] - J[:, 1], J[:, 1] - J[:, 2]
    asymmetric = (np.minimum(upper, lower) > _SYMMETRIC * J[:, 0]) & L.any(axis=1)
    turn = np.empty((len(L), 4))
    if asymmetric.any():
        turn[asymmetric] = _asymmetric_turn(L[asymmetric], J[asymmetric], time)
    if not asymmetric.all():
        turn[~asymmetric] = _symmetric_turn(L[~asymmetric], J[~asymmetric], time)
    return turn


def no_squish_turn(L: Array, J: Array, time: float) -> Array:
    """Turns about the axes z, y, x, y, z: Miller et al., J. Chem. Phys. 116, 8649 (2002)."""
    parts = []
    for axis, share in ((2, 0.5), (1, 0.5), (0, 1.0), (1, 0.5), (2, 0.5)):
        parts.append(turn_by(share * time * J * L * _AXES[axis]))
        L = turned(inverse(parts[-1]), L)
    return compose(*parts)


def _symmetric_turn(L: Array, J: Array, time: float) -> Array:
    """Precession about L, and spin about the one axis whose moment differs."""
    return compose(turn_by(time * J[:, 1:2] * L), turn_by(time * (J - J[:, 1:2]) * L))


def _asymmetric_turn(L: Array, J: Array, time: float) -> Array:
    # The closed form wants L to circle the last axis. For the others, relabel x, y, z as z, -y, x.
    swap = (L[:, 2] ** 2 * (J[:, 1] - J[:, 2]) < L[:, 0] ** 2 * (J[:, 0] - J[:, 1]))[:, None]

    def relabel(vector: Array) -> Array:
        return np.where(swap, vector[:, ::-1] * np.array([1.0, -1, 1]), vector)

    turn = _circling_turn(relabel(L), np.where(swap, J[:, ::-1], J), time)
    return np.hstack([turn[:, :1], relabel(turn[:, 1:])])


def _circling_turn(L: Array, J: Array, time: float) -> Array:
    """Jacobi's solution: L = (q B cn u, B sn u, C dn u), with u uniform in time."""
    size = np.sqrt(dot(L, L))
    x, y, z = L.T / size
    spread = J[:, 0] - J[:, 2]
    r, q2 = (J[:, 0] - J[:, 1]) / spread, (J[:, 1] - J[:, 2]) / spread  # these add up to one
    q = np.sqrt(q2)
    B, C = np.hypot(x / q, y), np.copysign(np.sqrt(z**2 + r * y**2), z)
    complement = np.clip((z**2 - x**2 * r / q2) / C**2, 1e-60, 1)  # 1 - m; 0 on the separatrix
    rate = size * spread * q * C

    start = np.arctan2(y, x / q)
    u0, excess0 = _elliptic_integrals(start, complement, -r / q2)
    end = _amplitude(u0 + rate * time, complement)
    excess = _elliptic_integrals(end, complement, -r / q2)[1]
    precession = size * time * J[:, 1] + (excess - excess0) / (q * C)

    def to_pole(amplitude: Array) -> Array:
        """The turn that takes L to the z axis, continuous in the amplitude."""
        sn, cn = np.sin(amplitude), np.cos(amplitude)
        dn = np.sqrt(cn**2 + complement * sn**2)
        azimuth = amplitude + np.arctan((1 - q) * sn * cn / (q * cn**2 + sn**2))
        polar = np.arctan2(B * np.hypot(q * cn, sn), C * dn)
        return compose(turn_by(np.outer(-polar, _AXES[1])), turn_by(np.outer(-azimuth, _AXES[2])))

    return compose(inverse(to_pole(start)), turn_by(np.outer(precession, _AXES[2])), to_pole(end))


def _elliptic_integrals(amplitude: Array, complement: Array, n: Array) -> tuple[Array, Array]:
    """F, and Π(n) − F/(1 − n), in which their growth near the separatrix cancels."""
    from scipy.special import elliprf, elliprj

    def quarter(s: Array, c2: Array, rows: slice | Array) -> Array:
        d2 = c2 + complement[rows] * s**2
        first = s * elliprf(c2, d2, 1)
        third = first + n[rows] / 3 * s**3 * elliprj(c2, d2, 1, 1 - n[rows] * s**2)
        return np.array([first, third - first / (1 - n[rows])])

    half_turns = np.round(amplitude / np.pi)
    both = quarter(np.sin(amplitude) * (-1) ** half_turns, np.cos(amplitude) ** 2, slice(None))
    past = half_turns != 0
    both[:, past] += 2 * half_turns[past] * quarter(np.ones(past.sum()), np.zeros(past.sum()), past)
    return both[0], both[1]


def _amplitude(u: Array, complement: Array) -> Array:
    """am(u), by the arithmetic-geometric mean. SciPy's takes m, which loses a small 1 − m."""
    a, b = np.ones_like(u), np.sqrt(complement)
    means = []
    while np.any(a - b > 1e-15 * a):
        a, b, c = (a + b) / 2, np.sqrt(a * b), (a - b) / 2
        means.append((a, b, c))
    angle = 2.0 ** len(means) * a * u
    for a, b, c in reversed(means):
        s = np.sin(angle)
        angle = (angle + np.arctan2(c * s, np.sqrt(b**2 + (c * np.cos(angle)) ** 2))) / 2
    return angle
