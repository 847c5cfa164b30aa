"""What is known of a Context's present atoms, whether NumPy or the plugin works it out."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from contextlib import AbstractContextManager
from functools import cached_property
from math import isfinite
from typing import Any, NamedTuple

import numpy as np
import openmm
from openmm import unit

from .._errors import BlowUpError
from .._native import Moment, borrowed
from ..model._composition import composition_of
from ..model._energies import RefinedEnergies, Terms, energies_from, temperature_of
from ..model._numbers import Array, Indices
from ..model._settings import Stepper
from ..model._states import positions_of


class Readings(NamedTuple):
    """In kJ/mol, nm and K. Those that mean nothing for a run are empty."""

    coordinates: Sequence[float]  # of the atoms asked for, and then their processed ones
    # Of the solute and the solvent, if the plugin's force thermometer reads a run of both.
    temperatures: Sequence[float]
    # U(x̂) and kT log ŵ. If the snapshot is brief, the first is U(x) − U(x̂) to order h².
    processing: Sequence[float]
    # kT b along x, y and z, which a Monte Carlo barostat adds to the weights: see docs/method.md.
    box_term: Sequence[float]
    inner_terms: dict[str, float]  # what each unit of each inner force's parameter adds to them


class Snapshot(Stepper, ABC):
    """Bare numbers are in OpenMM's units. Use it before the Context moves on."""

    moment: Moment
    is_brief = False  # if so, it is to make no force evaluation that the thermometer can do without

    def __init__(self, context: openmm.Context) -> None:
        if not isinstance(context, openmm.Context):
            raise TypeError(f"context must be an openmm.Context, not {type(context).__name__}.")
        super().__init__(context)
        self.system = context.getSystem()
        self.composition = composition_of(context, self.integrator)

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
    def read(self, atoms: Indices, has_barostat: bool = False) -> Readings:
        """What a row needs beyond the energies, with the positions of a few atoms."""

    def _sums(self) -> list[float]:
        """The six numbers of `terms`. A row is made from so few that NumPy would only slow it."""
        return [float(each) for part in self.terms for each in part]

    def _plain_kinetic(self) -> Sequence[float]:
        """K, which is defined under any integrator."""
        return self._sums()[:2]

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
    def is_periodic(self) -> bool:
        """Whether the box means anything."""
        return bool(self.system.usesPeriodicBoundaryConditions())

    @cached_property
    def box(self) -> Array:
        """The box vectors, one to a row."""
        return np.array(self.moment.box)

    def _require_finite(self, *values: Any) -> None:
        if not all(isfinite(x) if isinstance(x, float) else np.isfinite(x).all() for x in values):
            raise self._failure(BlowUpError("an energy, a force or a position is not finite."))

    def _failure(self, cause: openmm.OpenMMException) -> openmm.OpenMMException:
        step = self.moment.step
        return type(cause)(f"Step {step} failed, with a step size of {self.h} ps: {cause}")

    def _borrowed(self) -> AbstractContextManager[None]:
        return borrowed(self.context, self.integrator, self.positions)

    def _state_at(self, x: Array, **wanted: bool) -> openmm.State:
        self.context.setPositions(x)
        if self.composition.has_sites:
            self.context.computeVirtualSites()
        return self.context.getState(groups=self.groups, **wanted)

    def energies(self) -> RefinedEnergies:
        """The ordinary and the refined energies."""
        self.settings.require_stencil()
        return energies_from(self.terms, self.potential, self.h)

    def kinetic(self, thermometer: str | None = None) -> Sequence[float]:
        """The translational and rotational kinetic energy, by default by the run's thermometer."""
        thermometer = thermometer or self.settings.thermometer
        if thermometer == "plain":
            return self._plain_kinetic()
        sums = self._sums()
        if thermometer == "force":
            return [K + self.h**2 * G / 12 for K, G in zip(sums[:2], sums[4:], strict=True)]
        return sums[2:4]

    def temperature(self) -> float:
        """By the run's thermometer."""
        return temperature_of(sum(self.kinetic()), sum(self.freedom))

    def _part_temperatures(self, kinetic: float, freedom: float) -> tuple[float, ...]:
        """The solute's and the solvent's, from the solute's kinetic energy and freedom."""
        rest = sum(self.freedom) - freedom
        if min(freedom, rest) < 1:
            return ()
        total = sum(self.kinetic())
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
