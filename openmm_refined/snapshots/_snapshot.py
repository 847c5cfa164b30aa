"""What is known of a Context's present atoms, whether NumPy or the plugin works it out."""

from abc import ABC, abstractmethod
from contextlib import AbstractContextManager
from functools import cached_property
from math import isfinite
from typing import Any

import numpy as np
import openmm
from openmm import unit

from .._errors import BlowUpError
from .._native import borrowed
from ..model._composition import composition_of
from ..model._energies import RefinedEnergies, Terms, energies_from, temperature_of
from ..model._numbers import Array, Indices
from ..model._settings import Settings, active_integrator, step_of
from ..model._states import box_of, positions_of


class Snapshot(ABC):
    """Bare numbers are in OpenMM's units. Use it before the Context moves on."""

    is_brief = False  # if so, it is to make no force evaluation that the thermometer can do without

    def __init__(self, context: openmm.Context, **parts: bool) -> None:
        if not isinstance(context, openmm.Context):
            raise TypeError(f"context must be an openmm.Context, not {type(context).__name__}.")
        self.context, self.integrator = context, active_integrator(context)
        self.system = context.getSystem()
        self._groups = self.integrator.getIntegrationForceGroups()
        self.composition = composition_of(context, self.integrator)
        self.settings = Settings.of(self.integrator)
        self.h = step_of(self.integrator)
        self.state = context.getState(groups=self._groups, parameters=True, **parts)

    @property
    @abstractmethod
    def potential(self) -> float:
        """U."""

    @property
    @abstractmethod
    def freedom(self) -> tuple[int, int]:
        """The degrees of freedom of translation, and of rotation."""

    @property
    @abstractmethod
    def terms(self) -> Terms:
        """K, K̃ and G. They cost one force evaluation, or two for the symmetric stencil."""

    @property
    @abstractmethod
    def processed_positions(self) -> Array:
        """x̂. Virtual sites may still be where they were."""

    @abstractmethod
    def processed_energies(self) -> tuple[float, float]:
        """U(x̂), and h²G/24 = kT log ŵ. One evaluation of the energy."""

    @abstractmethod
    def box_term(self) -> Array:
        """kT b along x, y and z, which a Monte Carlo barostat adds to the weights.

        It is each molecule's net force, times the shift that processing gives to the plain mean of
        its particles. docs/method.md derives it.
        """

    def _plain_kinetic(self) -> Array:
        """K, which is defined under any integrator."""
        return self.terms.kinetic

    def _solute(self) -> tuple[float, float]:
        """Its kinetic energy by the force thermometer and its degrees of freedom, if known."""
        return 0, 0

    def inner_terms(self) -> dict[str, float]:
        """What each parameter of the inner forces adds to the weights, in kJ/mol for each unit."""
        return {}

    def few_atoms(self, atoms: Indices, with_processed: bool) -> Array:
        """The positions of these atoms, and then their processed positions if they are wanted."""
        processed = [self.processed_positions[atoms]] if with_processed else []
        return np.array([self.positions[atoms], *processed])

    @property
    def has_stencil(self) -> bool:
        """Whether `terms` hold K̃."""
        is_spared = self.is_brief and self.settings.thermometer in ("force", "plain")
        return self.settings.has_stencil and not is_spared

    @cached_property
    def positions(self) -> Array:
        """x, unwrapped."""
        return positions_of(self.context.getState(positions=True))

    @cached_property
    def parameters(self) -> dict[str, float]:
        """The Context's global parameters, in its order."""
        return dict(self.state.getParameters())

    @cached_property
    def is_periodic(self) -> bool:
        """Whether the box means anything."""
        return bool(self.system.usesPeriodicBoundaryConditions())

    @cached_property
    def box(self) -> Array:
        """The box vectors, one to a row."""
        return box_of(self.state)

    def _require_finite(self, *values: Any) -> None:
        if not all(isfinite(x) if isinstance(x, float) else np.isfinite(x).all() for x in values):
            raise self._failure(BlowUpError("an energy, a force or a position is not finite."))

    def _failure(self, cause: openmm.OpenMMException) -> openmm.OpenMMException:
        step = self.state.getStepCount()
        return type(cause)(f"Step {step} failed, with a step size of {self.h} ps: {cause}")

    def _borrowed(self) -> AbstractContextManager[None]:
        return borrowed(self.context, self.integrator, self.positions)

    def _state_at(self, x: Array, **wanted: bool) -> openmm.State:
        self.context.setPositions(x)
        if self.composition.has_sites:
            self.context.computeVirtualSites()
        return self.context.getState(groups=self._groups, **wanted)

    def energies(self) -> RefinedEnergies:
        """The ordinary and the refined energies."""
        self.settings.require_stencil()
        return energies_from(self.terms, self.potential, self.h)

    def kinetic(self, thermometer: str | None = None) -> Array:
        """The translational and rotational kinetic energy, by default by the run's thermometer."""
        thermometer = thermometer or self.settings.thermometer
        if thermometer == "plain":
            return self._plain_kinetic()
        K, stencil, G = self.terms
        return K + self.h**2 * G / 12 if thermometer == "force" else stencil

    def temperature(self) -> float:
        """By the run's thermometer."""
        return temperature_of(sum(self.kinetic().tolist()), sum(self.freedom))

    def part_temperatures(self) -> tuple[float, float] | None:
        """The solute's and the solvent's, if the plugin's force thermometer reads a run of both."""
        if self.settings.thermometer != "force":
            return None
        total = sum(self.kinetic().tolist())
        kinetic, freedom = self._solute()
        rest = sum(self.freedom) - freedom
        if min(freedom, rest) < 1:
            return None
        return temperature_of(kinetic, freedom), temperature_of(total - kinetic, rest)

    def target_temperature(self) -> float | None:
        """The heat bath's temperature, if the integrator has one."""
        if self.settings.is_ours and self.settings.has_thermostat:
            return float(self.integrator.getGlobalVariableByName("temperature"))
        if hasattr(self.integrator, "getTemperature"):
            return float(self.integrator.getTemperature() / unit.kelvin)
        return None

    def processed_state(self, **wanted: bool) -> openmm.State:
        """The State at x̂."""
        positions = self.processed_positions
        with self._borrowed():
            return self._state_at(positions, **wanted)

    def virial(self, positions: Array) -> float:
        """W = −dU/d(ln s), as the box and the molecules' centres scale by s. Two evaluations."""
        # Wide enough for single-precision forces, and to average over an abrupt cutoff.
        strain = 1e-3
        composition, box = self.composition, self.box
        centres = composition.sum_by_molecule(composition.centre_weights[:, None] * positions)
        centres = centres[composition.molecule_of]

        def energy(change: float) -> float:
            self.context.setPeriodicBoxVectors(*(box * (1 + change)))
            state = self._state_at(positions + change * centres, energy=True)
            return float(state.getPotentialEnergy() / unit.kilojoule_per_mole)

        with self._borrowed():
            try:
                return (energy(-strain) - energy(strain)) / (2 * strain)
            finally:
                self.context.setPeriodicBoxVectors(*box)
