"""The vibrations of a Context's atoms about their present positions."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np
import openmm
from openmm import unit

from .._plugin import lent
from ._inner import bonded_atoms, inner_groups
from ._layout import layout_of
from ._partition import Array, Indices, Mask
from ._points import Constraints
from ._scheme import active_integrator
from ._snapshot import positions_of

_WAVENUMBER = 5.308837  # cm⁻¹ for each rad/ps
_NUDGE = 1e-3  # nm, of the atom that moves most: far above the rounding of single precision
_ITERATIONS = 30
_PROBES = 8
_FORCE_UNIT = unit.kilojoule_per_mole / unit.nanometer


class Mode(NamedTuple):
    """A vibration."""

    frequency: float  # rad/ps
    atoms: list[int]  # those that carry most of its kinetic energy, the largest share first

    @property
    def wavenumber(self) -> float:
        """In cm⁻¹."""
        return self.frequency * _WAVENUMBER


def fastest_mode(context: openmm.Context, groups: int | None = None) -> Mode:
    """The fastest vibration under these force groups: by default, the integrator's inner groups.

    It costs 60 evaluations of those forces, and leaves the Context as it was.
    """
    system = context.getSystem()
    integrated = active_integrator(context).getIntegrationForceGroups()
    inner = inner_groups(system, integrated)
    groups = inner if groups is None else groups
    moving = None if groups & ~inner else bonded_atoms(system, groups)
    with Curvature.of(context, moving) as curvature:
        return curvature.fastest_mode(groups)


class Curvature:
    """M⁻¹ times the Hessian of U, along the constraints, from differences of the forces."""

    def __init__(self, context: openmm.Context, moving: Mask | None) -> None:
        self._context, self._x = context, positions_of(context.getState(positions=True))
        self._layout = layout = layout_of(context, active_integrator(context))
        partition = layout.partition
        chosen = partition.masses > 0
        if moving is not None:
            chosen &= self.molecules_with(moving)
        self.atoms = np.flatnonzero(chosen)
        place = np.cumsum(chosen) - 1
        self._m = partition.masses[self.atoms, None]
        self._bodies = [place[group[chosen[group[:, 0]]]] for group in layout.bodies]
        points = partition.points[chosen[partition.points]]
        self._points, self._constraints = place[points], partition.constraints_on(points)
        self._random = np.random.default_rng(0)

    @classmethod
    @contextmanager
    def of(cls, context: openmm.Context, moving: Mask | None = None) -> Iterator["Curvature"]:
        """Of the molecules that hold these atoms, or of all. The positions are put back after."""
        curvature = cls(context, moving)
        with lent(active_integrator(context)):
            try:
                yield curvature
            finally:
                context.setPositions(curvature._x)

    def molecules_with(self, atoms: Mask) -> Mask:
        """All atoms of the molecules that hold these."""
        return np.isin(self._layout.molecule_of, self._layout.molecule_of[atoms])

    def fastest_mode(self, groups: int) -> Mode:
        """By Lanczos's iteration, which comes to the largest eigenvalue from below."""
        basis: list[Array] = []
        images = []
        vector = self._random_motion()
        size = first = self._norm(vector)
        while len(basis) < _ITERATIONS and size > 1e-6 * first:  # or else no direction is left
            basis.append(vector / size)
            images.append(self._times(basis[-1], groups))
            vector, first = images[-1], self._norm(images[-1])
            for earlier in basis:
                vector = vector - np.sum(self._m * earlier * vector) * earlier
            size = self._norm(vector)
        if not basis:
            return Mode(0.0, [])
        matrix = np.tensordot(self._m * basis, images, axes=((1, 2), (1, 2)))
        squares, mixes = np.linalg.eigh((matrix + matrix.T) / 2)
        shares = np.sum(self._m * np.tensordot(mixes[:, -1], basis, 1) ** 2, axis=1)
        order = np.argsort(-shares)[:4]
        carriers = self.atoms[order[shares[order] > shares.max() / 5]]
        return Mode(float(np.sqrt(max(squares[-1], 0))), carriers.tolist())

    def mean_squares(self, groups: int, parts: list[Mask]) -> Array:
        """The mean of ω² over the degrees of freedom of each part, by Hutchinson's estimator.

        In equilibrium this is ⟨G⟩/kT for each degree of freedom. Unlike G, it does not vanish at a
        minimum of the energy.
        """
        stiffness, inertia = np.zeros((2, len(self._x)))
        for _ in range(_PROBES):
            motion = self._random_motion()
            stiffness[self.atoms] += np.sum(self._m * motion * self._times(motion, groups), axis=1)
            inertia[self.atoms] += np.sum(self._m * motion**2, axis=1)
        return np.array([stiffness[part].sum() / (inertia[part].sum() or 1) for part in parts])

    def _norm(self, vector: Array) -> float:
        return float(np.sqrt(np.sum(self._m * vector**2)))

    def _random_motion(self) -> Array:
        signs = self._random.choice([-1.0, 1.0], (len(self.atoms), 3))
        return self._tangent(self._x, signs / np.sqrt(self._m))

    def _times(self, motion: Array, groups: int) -> Array:
        scale = _NUDGE / np.abs(motion).max()
        behind, ahead = (self._acceleration(sign * scale * motion, groups) for sign in (-1, 1))
        return self._tangent(self._x, (behind - ahead) / (2 * scale))

    def _acceleration(self, shift: Array, groups: int) -> Array:
        """Along the constraints of the shifted atoms, so that their turning counts too."""
        x = self._x.copy()
        x[self.atoms] += shift
        self._context.setPositions(x)
        if self._layout.has_sites:
            self._context.computeVirtualSites()
        state = self._context.getState(forces=True, groups=groups)
        forces = state.getForces(asNumpy=True).value_in_unit(_FORCE_UNIT)[self.atoms]
        if not np.isfinite(forces).all():
            atom = self.atoms[~np.isfinite(forces).all(axis=1)][0]
            raise openmm.OpenMMException(f"The force on atom {atom} is not finite.")
        return self._tangent(x, forces / self._m)

    def _tangent(self, positions: Array, vectors: Array) -> Array:
        """The part of the vectors that keeps bodies rigid and constraints met."""
        x, tangent, points = positions[self.atoms], np.empty_like(vectors), self._points
        constraints = Constraints(*self._constraints, self._m[points, 0], x[points])
        tangent[points] = constraints.tangent(vectors[points])
        for bodies in self._bodies:
            tangent[bodies] = _rigid_part(bodies, self._m, x, vectors)
        return tangent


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
