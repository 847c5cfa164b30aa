"""Refined energies, processed positions and the virial of a Context's present atoms."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property

import numpy as np
import openmm
from openmm import unit

from .._plugin import is_native, lent
from ._bodies import Bodies
from ._energies import BOLTZMANN, RefinedEnergies, energies_from
from ._layout import Layout, layout_of
from ._motion import Motion, Terms
from ._partition import Array
from ._points import Points
from ._scheme import NO_THERMOSTAT, Scheme, active_integrator

_FORCE_UNIT = unit.kilojoule_per_mole / unit.nanometer


class Snapshot:
    """The present atoms of a Context. Bare numbers are in OpenMM's units.

    It costs one force evaluation, unless it is given a State with unwrapped positions, velocities,
    forces and energy. Use it before the Context moves on.
    """

    def __init__(self, context: openmm.Context, state: openmm.State | None = None) -> None:
        if not isinstance(context, openmm.Context):
            raise TypeError(f"context must be an openmm.Context, not {type(context).__name__}.")
        self._context, self.integrator = context, active_integrator(context)
        self._groups = self.integrator.getIntegrationForceGroups()
        self.scheme = Scheme.of(self.integrator)
        self.h: float = self.integrator.getStepSize() / unit.picosecond
        self.state = state = state or context.getState(
            positions=True, velocities=True, forces=True, energy=True, groups=self._groups
        )
        self.potential: float = state.getPotentialEnergy() / unit.kilojoule_per_mole
        self.positions: Array = state.getPositions(asNumpy=True).value_in_unit(unit.nanometer)
        v = state.getVelocities(asNumpy=True).value_in_unit(unit.nanometer / unit.picosecond)
        f = state.getForces(asNumpy=True).value_in_unit(_FORCE_UNIT)
        if not all(np.isfinite(values).all() for values in (self.potential, self.positions, v, f)):
            raise openmm.OpenMMException(
                f"Step {state.getStepCount()}, with a step size of {self.h} ps, left an energy, a "
                "force or a position that is not finite."
            )

        self._arrange(layout_of(context, self.integrator), v, f)
        if self.scheme.has_shadow and not is_native(self.integrator):
            # Only the plugin counts reinitializations; elsewhere, new masses show in K.
            theirs = state.getKineticEnergy() / unit.kilojoule_per_mole
            if abs(self.kinetic("plain").sum() - theirs) > 1e-3 * theirs:
                self._arrange(layout_of(context, self.integrator, anew=True), v, f)

    def _arrange(self, layout: Layout, v: Array, f: Array) -> None:
        self._layout = layout
        masses = layout.partition.masses
        if self.scheme.velocities_lag:
            v = v + self.h / 2 * f / np.where(masses == 0, np.inf, masses)[:, None]
        atoms = (masses, self.positions, v, f)
        bodies = [Bodies(g, *atoms, self.scheme.rotation == "no-squish") for g in layout.bodies]
        self._motions: list[Motion] = [] if layout.rigid_points else [*bodies]
        if len(layout.points):
            self._motions += [
                Points(layout.points, layout.constraints, layout.rigid_points, *atoms)
            ]
        self.freedom = (layout.translational_freedom, sum(b.rotational_freedom for b in bodies))
        self.molecules = int(layout.molecule_of.max()) + 1

    @contextmanager
    def _borrowed(self) -> Iterator[None]:
        with lent(self.integrator):
            try:
                yield
            finally:
                self._context.setPositions(self.positions)

    def _state_at(self, x: Array, **wanted: bool) -> openmm.State:
        self._context.setPositions(x)
        if self._layout.has_sites:
            self._context.computeVirtualSites()
        return self._context.getState(groups=self._groups, **wanted)

    def _stencil(self, h: float) -> list[Terms]:
        earlier = self.positions.copy()
        for motion in self._motions:
            motion.step_back(h, earlier)
        with self._borrowed():
            state = self._state_at(earlier, forces=True)
        forces = state.getForces(asNumpy=True).value_in_unit(_FORCE_UNIT)
        return [motion.terms(h, forces) for motion in self._motions]

    @cached_property
    def group_terms(self) -> list[Terms]:
        """K, K̃ and G of the bodies of each size, and last of the other atoms.

        They cost one force evaluation, or two for the symmetric stencil.
        """
        if not self.scheme.has_shadow:
            raise ValueError(
                "Refined energies need an integrator of openmm-refined or OpenMM's "
                f"VerletIntegrator, not a {self.scheme.thermostat}."
            )
        if self.scheme.thermometer != "symmetric":
            return self._stencil(self.h)
        # The symmetric stencil is the mean of the paper's and its mirror image in time.
        both = zip(self._stencil(self.h), self._stencil(-self.h), strict=True)
        return [Terms(*np.mean(pair, axis=0)) for pair in both]

    @cached_property
    def terms(self) -> Terms:
        """K, K̃ and G of the whole System."""
        return Terms.total(self.group_terms)

    def energies(self) -> RefinedEnergies:
        """The ordinary and the refined energies."""
        K, (translational, rotational), G = self.terms
        return energies_from(self.potential, K.sum(), translational, rotational, G.sum(), self.h)

    def kinetic(self, thermometer: str | None = None) -> Array:
        """The translational and rotational kinetic energy, by default by the run's thermometer."""
        thermometer = thermometer or self.scheme.thermometer
        if thermometer == "plain":
            return np.asarray(sum((motion.kinetic() for motion in self._motions), np.zeros(2)))
        if thermometer == "force":
            return self.terms.kinetic + self.h**2 * self.terms.acceleration / 12
        return self.terms.stencil

    def temperature(self) -> float:
        """By the run's thermometer."""
        return temperature_of(self.kinetic().sum(), sum(self.freedom))

    def target_temperature(self) -> float | None:
        """The heat bath's temperature, if the integrator has one."""
        if self.scheme.is_ours and self.scheme.thermostat != NO_THERMOSTAT:
            return float(self.integrator.getGlobalVariableByName("temperature"))
        if hasattr(self.integrator, "getTemperature"):
            return float(self.integrator.getTemperature() / unit.kelvin)
        return None

    @cached_property
    def _processing(self) -> tuple[Array, float]:
        positions = self.positions.copy()
        return positions, sum(motion.process(self.h, positions) for motion in self._motions)

    def processed_state(self, **wanted: bool) -> openmm.State:
        """The State at the processed positions x̂."""
        with self._borrowed():
            return self._state_at(self._processing[0], **wanted)

    def processed(self) -> tuple[Array, float, float]:
        """x̂, U(x̂), and h²G/24 = kT log ŵ. One evaluation of the energy."""
        state = self.processed_state(energy=True, positions=True)
        positions = state.getPositions(asNumpy=True).value_in_unit(unit.nanometer)
        potential = state.getPotentialEnergy() / unit.kilojoule_per_mole
        return positions, potential, self.h**2 * self._processing[1] / 24

    def virial(self, positions: Array) -> float:
        """W = −dU/d(ln s), as the box and the molecules' centres scale by s. Two evaluations."""
        # Wide enough for single-precision forces, and to average over an abrupt cutoff.
        strain = 1e-3
        molecule_of, masses = self._layout.molecule_of, self._layout.partition.masses
        weights = np.where(np.bincount(molecule_of, masses)[molecule_of] > 0, masses, 1)
        moments = [np.bincount(molecule_of, weights * column) for column in positions.T]
        centres = (moments / np.bincount(molecule_of, weights)).T[molecule_of]
        box = self.state.getPeriodicBoxVectors(asNumpy=True).value_in_unit(unit.nanometer)

        def energy(change: float) -> float:
            self._context.setPeriodicBoxVectors(*(box * (1 + change)))
            state = self._state_at(positions + change * centres, energy=True)
            return float(state.getPotentialEnergy() / unit.kilojoule_per_mole)

        with self._borrowed():
            try:
                return (energy(-strain) - energy(strain)) / (2 * strain)
            finally:
                self._context.setPeriodicBoxVectors(*box)


def temperature_of(kinetic: float, freedom: int) -> float:
    """2K/Lk."""
    return float(2 * kinetic / (freedom * BOLTZMANN)) if freedom > 0 else 0.0


def computeRefinedEnergies(context: openmm.Context) -> RefinedEnergies:
    """The ordinary and the refined energies of a Context's present atoms.

    The Context's integrator must be one of ours or OpenMM's `VerletIntegrator`. The work is done
    in NumPy with the closed-form rotation, and costs two force evaluations (three with the
    symmetric thermometer). The atoms are left as they were.
    """
    return Snapshot(context).energies()
