"""A Context's forces and inertia at other positions, divided as its integrator divides them."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property, partial

import numpy as np
import openmm

from .._native import borrowed, inner_forces
from ..mechanics._mobility import Mobility
from ..model._composition import Composition, composition_of
from ..model._inertia import Inertia
from ..model._inner import ALL_GROUPS, bonded_atoms, inner_groups, solute_atoms
from ..model._numbers import Array, Indices, Mask
from ..model._settings import Settings, active_integrator
from ..model._states import box_of, forces_of, positions_of
from ._metric import MassMetric, Metric
from ._modes import Curvature, Field, Mode


class UselessPositions(openmm.OpenMMException):
    """They are missing, or they or their forces are not finite."""


class Landscape:
    """Use it within `Landscape.of`. Lengths are in nm, and forces in kJ/mol/nm."""

    def __init__(self, context: openmm.Context, is_rough: bool = False) -> None:
        """A rough one leaves out the turning of constraints, which costs more than the forces."""
        self._is_rough = is_rough
        self._context, self._integrator = context, active_integrator(context)
        self.system, self.settings = context.getSystem(), Settings.of(self._integrator)
        self.positions, self.box = atoms_of(context)
        self._groups = self._integrator.getIntegrationForceGroups() & ALL_GROUPS
        self._inner_groups = inner_groups(self.system, self._groups)
        # A caller may set another step's.
        self.inertia = Inertia.bound(self._integrator) if self.settings.has_model else None

    @classmethod
    @contextmanager
    def of(cls, context: openmm.Context, is_rough: bool = False) -> Iterator["Landscape"]:
        """The positions are put back after."""
        landscape = cls(context, is_rough)
        with borrowed(context, landscape._integrator, landscape.positions):
            yield landscape

    @cached_property
    def composition(self) -> Composition:
        """It is slow to read, so the long-step inertia does without it where it can."""
        return composition_of(self._context, self._integrator)

    def metric(self, x: Array, among: Mask | bool = True) -> Metric:
        """The integrator's."""
        if self.inertia is None:
            return MassMetric(self.composition, x, among)
        return Mobility(self.inertia, x, among)

    def curvature(self, forces: Field, x: Array, among: Mask | bool = True) -> Curvature:
        """Of all molecules, or of some."""
        metric_at = None if self._is_rough else partial(self.metric, among=among)
        return Curvature(forces, self.metric(x, among), metric_at)

    @cached_property
    def is_solute(self) -> Mask:
        """What takes inner steps, or would. Terms within a rigid water bend nothing."""
        if self.inertia is not None:
            return self.inertia.is_solute
        is_moved = solute_atoms(self.system, self.composition.partition)
        return self.composition.molecules_with(is_moved & bonded_atoms(self.system))

    def total(self, x: Array) -> Array:
        """All the forces that the integrator takes."""
        return self._of_groups(self._groups, x)

    def inner(self, x: Array) -> Array:
        """Those that inner steps take, or would take."""
        if self.inertia is None:
            return self._of_groups(self._inner_groups, x)
        return inner_forces(self._integrator, self.box, x)

    def outer(self, x: Array) -> Array:
        """Those that act once in a step."""
        return self.blend(x, 0)

    def blend(self, x: Array, weight: float) -> Array:
        """The outer forces, and so much of the inner ones."""
        if self.settings.substeps == 1:
            return self.total(x)
        return self.total(x) - (1 - weight) * self.inner(x)

    def movers_of(self, atoms: Indices) -> Mask:
        """All that must move with these atoms: their movers, or else their molecules."""
        if self.inertia is None:
            return self.composition.molecules_with(atoms.ravel())
        return np.isin(self.inertia.leader, self.inertia.leader[atoms])

    def inner_mode(self, x: Array) -> Mode:
        """The fastest vibration under the forces that inner steps take, or would take."""
        if self.inertia is not None:
            return model_mode(self._integrator, self.inertia, self.box, x)
        among = self.composition.molecules_with(bonded_atoms(self.system, self._inner_groups))
        return self.curvature(self.inner, x, among).fastest()[0]

    def _of_groups(self, groups: int, x: Array) -> Array:
        self._context.setPositions(x)
        self._context.computeVirtualSites()
        return _finite(forces_of(self._context.getState(forces=True, groups=groups)))


def model_mode(integrator: openmm.Integrator, inertia: Inertia, box: Array, x: Array) -> Mode:
    """LongStepIntegrator's fastest inner vibration. It needs nothing of the Context."""
    if not inertia.is_solute.any():
        return Mode(0.0, [])
    metric = Mobility(inertia, x, inertia.is_solute)
    return Curvature(lambda y: _finite(inner_forces(integrator, box, y)), metric).fastest()[0]


def atoms_of(context: openmm.Context) -> tuple[Array, Array]:
    """The positions and the box vectors."""
    x = positions_of(state := context.getState(positions=True))
    if len(x) > 1 and not x.any():
        raise UselessPositions("The positions have not been set: call setPositions first.")
    return _finite(x, "position of"), box_of(state)


def nearest_image(vectors: Array, box: Array | None) -> Array:
    """In one of OpenMM's reduced boxes, or in none."""
    for k in (2, 1, 0):
        if box is not None:
            vectors = vectors - np.round(vectors[:, k, None] / box[k, k]) * box[k]
    return vectors


def _finite(vectors: Array, what: str = "force on") -> Array:
    if (atoms := np.flatnonzero(~np.isfinite(vectors).all(axis=1))).size:
        raise UselessPositions(f"The {what} atom {atoms[0]} is not finite.")
    return vectors
