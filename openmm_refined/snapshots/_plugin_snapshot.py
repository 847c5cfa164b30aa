"""A snapshot that the plugin's kernels measure, so that no atom has to leave the platform."""

from collections.abc import Callable
from functools import cached_property
from math import isnan
from typing import Any, TypeVar

import openmm

from .. import _native
from ..model._energies import Terms
from ..model._numbers import Array, Indices
from ._snapshot import Readings, Snapshot

Result = TypeVar("Result")


class PluginSnapshot(Snapshot):
    """It serves the plugin's integrators. U costs one force evaluation, unless it was expected."""

    def __init__(self, context: openmm.Context, is_brief: bool = False) -> None:
        super().__init__(context)
        self.moment, self.is_brief = _native.moment(self.integrator), is_brief

    def _measure(self, what: Callable[..., Result], *arguments: Any, **options: Any) -> Result:
        try:
            return what(self.integrator, *arguments, **options)
        except openmm.OpenMMException as error:
            raise self._failure(error) from None

    @cached_property
    def _energies(self) -> list[float]:
        energies = self._measure(_native.row_parts, [], stencil=self.has_stencil).energies
        self._require_finite(energies[-1])
        return energies

    @property
    def potential(self) -> float:
        return self._energies[-1]

    @property
    def terms(self) -> Terms:
        return Terms.of(self._sums())

    def _sums(self) -> list[float]:
        return self._energies[:-1]

    @cached_property
    def freedom(self) -> tuple[int, int]:
        return self._measure(_native.freedom)

    @cached_property
    def processed_positions(self) -> Array:
        positions = self._measure(_native.processed_positions)
        self._require_finite(positions)
        return positions

    def processed_energies(self) -> tuple[float, float]:
        energies = self._measure(_native.processed_energies)
        self._require_finite(*energies)
        return energies

    def read(self, atoms: Indices, has_barostat: bool = False) -> Readings:
        settings, has_weights = self.settings, self.settings.has_weights
        parts = self._measure(
            _native.row_parts,
            atoms.tolist(),
            stencil=self.has_stencil,
            solute=settings.thermometer == "force",
            at_rest=has_weights and self.is_brief,
            box_term=has_weights and has_barostat,
            inner_terms=has_weights and settings.has_model,
            processed_atoms=settings.has_shadow,
        )
        self._energies = parts.energies
        self._require_finite(self.potential, sum(parts.coordinates + parts.at_rest))
        temperatures = self._part_temperatures(*parts.solute)
        if not has_weights:
            return Readings(parts.coordinates, temperatures, (), (), {})
        terms = zip(self.moment.parameters, parts.inner_terms, strict=True)
        return Readings(
            parts.coordinates,
            temperatures,
            parts.at_rest if self.is_brief else self.processed_energies(),
            parts.box_term if has_barostat else (),
            {name: term for name, term in terms if not isnan(term)},
        )

    def interval_moments(self, interval: int) -> _native.IntervalMoments | None:
        """Those of the interval that ends now, if the integrator has gathered it whole."""
        return self._measure(_native.interval_moments, interval)
