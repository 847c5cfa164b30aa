"""How forces move the atoms in LongStepIntegrator's model, at one set of positions."""

from typing import NamedTuple

import numpy as np

from ..model._inertia import Inertia, Role
from ..model._numbers import Array, Indices, Mask
from ._bodies import LINEAR_MOMENT_RATIO
from ._rotor import dot, turn_by, turned


class Rods(NamedTuple):
    """The constrained bonds of the stars, one to a row."""

    ends: Indices
    parents: Indices
    movers: Indices
    directions: Array  # n, from the parent to the end
    lengths: Array
    masses: Array  # μ

    def across(self, vectors: Array) -> Array:
        """P = 1 − nnᵀ, on one vector for each rod."""
        return vectors - self.directions * dot(self.directions, vectors)[:, None]


class Rotors(NamedTuple):
    """The waters and the other rigid bodies."""

    atoms: Indices
    of_atom: Indices  # the rotor of each of `atoms`
    arms: Array  # of `atoms`, from their pivots
    movers: Indices
    moments: Array  # in ascending order
    axes: Array  # as columns
    is_linear: Mask  # such a body does not turn about its first axis

    def sum(self, values: Array) -> Array:
        """Over each rotor, from a row for each of `atoms`."""
        return sum_by(self.of_atom, values, len(self.movers))

    def power(self, exponent: float) -> Array:
        """I to this power, in the space frame."""
        return tensor_power(self.moments, self.axes, self.is_linear, exponent)


class Mobility:
    """The model's inverse mass matrix, as BBᵀ. `displace` is B, and `whiten` is Bᵀ.

    So `displace(whiten(f))` is the acceleration at rest, and `whiten(f)` squares to G. A whitened
    vector has three numbers for each pivot, then for each rod, then for each rotor. As a velocity
    these are √M v, √μ u and I^½ω in the space frame, and they square to 2K. The number along a rod,
    or along a linear body, is no degree of freedom: `displace` ignores it and `whiten` gives 0.

    Frozen atoms and virtual sites feel nothing and stay, so a site's force must be on its parents.
    """

    def __init__(self, inertia: Inertia, positions: Array, among: Mask | bool = True) -> None:
        """`among` may pick whole movers. The others are then as if frozen."""
        self.positions = positions
        roles = np.where(among, inertia.role, Role.NONE)
        self.atoms = np.flatnonzero(roles != Role.NONE)
        self.leaders = self.atoms[inertia.leader[self.atoms] == self.atoms]
        place = np.full(len(positions), -1)
        place[self.leaders] = np.arange(len(self.leaders))
        self.mover_of = place[inertia.leader[self.atoms]]  # for each of `atoms`
        self.masses = self.sum_by_mover(inertia.weight)
        pivots = self.sum_by_mover(inertia.weight[:, None] * positions) / self.masses[:, None]
        self.rods = _rods(inertia, roles, positions, place)
        self.rotors = _rotors(inertia, roles, positions, place, pivots)
        self._pivot_roots = np.sqrt(self.masses)[:, None]
        self._rod_roots = np.sqrt(self.rods.masses)[:, None]
        self._inverse_roots = self.rotors.power(-0.5)

    @property
    def owners(self) -> Indices:
        """An atom for each whitened number: a rod's end, or else the mover's leader."""
        rotors = self.leaders[self.rotors.movers]
        return np.repeat(np.concatenate([self.leaders, self.rods.ends, rotors]), 3)

    def sum_by_mover(self, values: Array) -> Array:
        """From a row for each particle."""
        return sum_by(self.mover_of, values[self.atoms], len(self.leaders))

    def split(self, whitened: Array) -> list[Array]:
        """Views of the pivots', the rods' and the rotors' numbers, three to a row."""
        counts = [len(self.leaders), len(self.rods.ends)]
        return np.split(whitened.reshape(-1, 3), np.cumsum(counts))

    def whiten(self, forces: Array) -> Array:
        """F/√M, PF/√μ and I^-½τ, from a force on each particle."""
        rods, rotors = self.rods, self.rotors
        torques = rotors.sum(np.cross(rotors.arms, forces[rotors.atoms]))
        return joined(
            self.sum_by_mover(forces) / self._pivot_roots,
            rods.across(forces[rods.ends]) / self._rod_roots,
            applied(self._inverse_roots, torques),
        )

    def allowed(self, whitened: Array) -> Array:
        """Without the numbers along rods and linear bodies."""
        pivots, rods, rotors = self.split(whitened)
        return joined(pivots, self.rods.across(rods), applied(self.rotors.power(0), rotors))

    def rates(self, whitened: Array) -> tuple[Array, Array, Array]:
        """The pivots' v, the rods' u and the rotors' ω."""
        pivots, rods, rotors = self.split(whitened)
        return (
            pivots / self._pivot_roots,
            self.rods.across(rods) / self._rod_roots,
            applied(self._inverse_roots, rotors),
        )

    def displace(self, whitened: Array) -> Array:
        """The motion of each particle, to first order."""
        v, u, spin = self.rates(whitened)
        motion = np.zeros_like(self.positions)
        motion[self.atoms] = v[self.mover_of]
        motion[self.rods.ends] += u
        motion[self.rotors.atoms] += np.cross(spin[self.rotors.of_atom], self.rotors.arms)
        return motion

    def moved(self, whitened: Array) -> Array:
        """The positions after that motion, made by turns that keep every constraint."""
        (v, u, spin), rods, rotors = self.rates(whitened), self.rods, self.rotors
        positions = self.positions.copy()
        positions[self.atoms] += v[self.mover_of]
        arms = rods.lengths[:, None] * rods.directions
        turns = turn_by(np.cross(rods.directions, u) / rods.lengths[:, None])
        positions[rods.ends] += turned(turns, arms) - arms
        positions[rotors.atoms] += turned(turn_by(spin)[rotors.of_atom], rotors.arms) - rotors.arms
        return positions


def _rods(inertia: Inertia, roles: Indices, positions: Array, place: Indices) -> Rods:
    ends = np.flatnonzero(roles == Role.ROD_END)
    parents = inertia.leader[ends]
    arms = positions[ends] - positions[parents]
    lengths = np.sqrt(dot(arms, arms))
    directions = arms / lengths[:, None]
    return Rods(ends, parents, place[parents], directions, lengths, inertia.inertia[ends])


def _rotors(
    inertia: Inertia, roles: Indices, positions: Array, place: Indices, pivots: Array
) -> Rotors:
    atoms = np.flatnonzero(np.isin(roles, (Role.WATER, Role.BODY)))
    leaders, of_atom = np.unique(inertia.leader[atoms], return_inverse=True)
    movers = place[leaders]
    arms = positions[atoms] - pivots[movers][of_atom]
    moments = np.repeat(inertia.inertia[leaders, None], 3, axis=1)
    axes = np.tile(np.eye(3), (len(leaders), 1, 1))
    is_linear = np.zeros(len(leaders), dtype=bool)
    if (is_body := inertia.role[leaders] == Role.BODY).any():
        tensors = inertia_tensors(of_atom, inertia.weight[atoms], arms, len(leaders))
        natural, axes[is_body] = np.linalg.eigh(tensors[is_body])
        is_linear[is_body] = natural[:, 0] < LINEAR_MOMENT_RATIO * natural[:, 2]
        moments[is_body] = np.maximum(natural, moments[is_body])
        moments[is_linear] = moments[is_linear, 2:]
    return Rotors(atoms, of_atom, arms, movers, moments, axes, is_linear)


def inertia_tensors(group_of: Indices, masses: Array, arms: Array, count: int) -> Array:
    """Σ m (r²·1 − rrᵀ) over each group."""
    second = sum_by(group_of, masses[:, None, None] * arms[:, :, None] * arms[:, None], count)
    return np.asarray(np.trace(second, axis1=1, axis2=2)[:, None, None] * np.eye(3) - second)


def tensor_power(moments: Array, axes: Array, is_linear: Mask, exponent: float) -> Array:
    """A power of tensors with these principal values and axes, with 0 along a linear body."""
    is_void = is_linear[:, None] & (np.arange(3) == 0)
    values = np.where(is_void, 0, np.where(is_void, 1, moments) ** exponent)
    return np.asarray((axes * values[:, None]) @ np.swapaxes(axes, 1, 2))


def sum_by(group_of: Indices, values: Array, count: int) -> Array:
    """The sum of the rows of each group."""
    columns = values.reshape(len(values), int(np.prod(values.shape[1:]))).T
    sums = np.array([np.bincount(group_of, column, count) for column in columns], dtype=float)
    return sums.T.reshape(count, *values.shape[1:])


def applied(matrices: Array, vectors: Array) -> Array:
    """Each matrix times its vector."""
    return np.asarray(np.einsum("bij,bj->bi", matrices, vectors))


def joined(pivots: Array, rods: Array, rotors: Array) -> Array:
    """A whitened vector, from its parts."""
    return np.concatenate([pivots, rods, rotors]).ravel()
