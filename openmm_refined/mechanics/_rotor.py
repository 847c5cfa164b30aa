"""Torque-free rotation in closed form, for many bodies at once.

Each row is a body. `L` is its angular momentum and `J` its inverse moments, both in the principal
frame and with the largest `J` first. A linear body has no `L` about its first axis, and the same
`J` about all three. A turn is a unit quaternion (w, x, y, z) from the initial frame to the final,
and its sign is continuous in time.
"""

import numpy as np

from ..model._numbers import Array, Mask

_SYMMETRIC = 1e-12  # moments that differ by less than this part are equal
_AXES = np.eye(3)


def dot(a: Array, b: Array) -> Array:
    """The scalar product over the last axis."""
    return np.asarray(np.einsum("...i,...i", a, b))


def turn_by(vector: Array) -> Array:
    """The turn about a vector, by its length."""
    half = np.sqrt(dot(vector, vector))[:, None] / 2
    return np.hstack([np.cos(half), vector * np.sinc(half / np.pi) / 2])


def compose(*turns: Array) -> Array:
    """The product of quaternions."""
    a = turns[0]
    for b in turns[1:]:
        vector = a[:, :1] * b[:, 1:] + b[:, :1] * a[:, 1:] + np.cross(a[:, 1:], b[:, 1:])
        a = np.column_stack([a[:, 0] * b[:, 0] - dot(a[:, 1:], b[:, 1:]), vector])
    return a


def inverse(turn: Array) -> Array:
    """The opposite turn."""
    return np.hstack([turn[:, :1], -turn[:, 1:]])


def turned(turn: Array, vectors: Array) -> Array:
    """Vectors after a turn; the leading axes broadcast."""
    twice = 2 * np.cross(turn[..., 1:], vectors)
    return vectors + turn[..., :1] * twice + np.cross(turn[..., 1:], twice)


def free_turn(L: Array, J: Array, time: float) -> Array:
    """The exact turn of each body in this time."""
    upper, lower = J[:, 0] - J[:, 1], J[:, 1] - J[:, 2]
    asymmetric = (np.minimum(upper, lower) > _SYMMETRIC * J[:, 0]) & L.any(axis=1)
    if asymmetric.all():
        return _asymmetric_turn(L, J, time)
    turn = _symmetric_turn(L, J, time)
    if asymmetric.any():
        turn[asymmetric] = _asymmetric_turn(L[asymmetric], J[asymmetric], time)
    return turn


def no_squish_turn(L: Array, J: Array, time: float) -> Array:
    """Turns about the axes x, y, z, y, x: Miller et al., J. Chem. Phys. 116, 8649 (2002)."""
    parts = []
    for axis, share in ((0, 0.5), (1, 0.5), (2, 1.0), (1, 0.5), (0, 0.5)):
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

    # Counting from the nearest half turn spares most bodies the complete integrals.
    start = np.arctan2(y, x / q)
    offset = np.pi * np.round(start / np.pi)
    u0, excess0 = _elliptic_integrals(start - offset, complement, -r / q2)
    end = _amplitude(u0 + rate * time, complement)
    excess = _elliptic_integrals(end, complement, -r / q2)[1]
    psi = size * time * J[:, 1] + (excess - excess0) / (q * C)  # the precession about L

    # The polar angles of L, at the start and at the end; phi is continuous in the amplitude.
    amplitude = np.array([start, end + offset])
    sn, cn = np.sin(amplitude), np.cos(amplitude)
    phi = amplitude + np.arctan((1 - q) * sn * cn / (q * cn**2 + sn**2))
    theta = np.arctan2(B * np.sqrt(q2 * cn**2 + sn**2), C * np.sqrt(cn**2 + complement * sn**2))

    # Rz(phi0) Ry(theta0) Rz(psi) Ry(-theta) Rz(-phi), with w + iz and x + iy as complex numbers
    c, s = np.cos(psi / 2), np.sin(psi / 2)
    difference, mean = (theta[0] - theta[1]) / 2, (theta[0] + theta[1]) / 2
    wz = (c * np.cos(difference) + 1j * s * np.cos(mean)) * np.exp(0.5j * (phi[0] - phi[1]))
    xy = (s * np.sin(mean) + 1j * c * np.sin(difference)) * np.exp(0.5j * (phi[0] + phi[1]))
    return np.column_stack([wz.real, xy.real, xy.imag, wz.imag])


def _elliptic_integrals(amplitude: Array, complement: Array, n: Array) -> tuple[Array, Array]:
    """F, and Π(n) − F/(1 − n), in which their growth near the separatrix cancels."""
    from scipy.special import elliprf, elliprj

    def quarter(s: Array, c2: Array, rows: slice | Mask) -> Array:
        d2 = c2 + complement[rows] * s**2
        first = s * elliprf(c2, d2, 1)
        third = first + n[rows] / 3 * s**3 * elliprj(c2, d2, 1, 1 - n[rows] * s**2)
        return np.array([first, third - first / (1 - n[rows])])

    half_turns = np.round(amplitude / np.pi)
    both = quarter(np.sin(amplitude) * (-1) ** half_turns, np.cos(amplitude) ** 2, slice(None))
    past = half_turns != 0
    if count := past.sum():
        both[:, past] += 2 * half_turns[past] * quarter(np.ones(count), np.zeros(count), past)
    return both[0], both[1]


def _amplitude(u: Array, complement: Array) -> Array:
    """am(u), by the arithmetic-geometric mean. SciPy's takes m, which loses a small 1 − m."""
    a, b = np.ones_like(u), np.sqrt(complement)
    means: list[tuple[Array, Array]] = []
    while not means or np.any(means[-1][1] > 1e-8 * a):  # the next c would be its square
        a, b, c = (a + b) / 2, np.sqrt(a * b), (a - b) / 2
        means.append((b, c))
    angle = 2.0 ** len(means) * a * u
    for b, c in reversed(means):
        angle = (
            angle + np.arctan(c * np.sin(angle) / np.sqrt(b**2 + (c * np.cos(angle)) ** 2))
        ) / 2
    return angle
