"""A snapshot that the plugin's kernels measure, so that no atom has to leave the platform."""

from collections.abc import Callable
from functools import cached_property
from math import isnan
from typing import Any, TypeVar

import openmm

from .. import _native
from ..model._energies import Terms
from ..model._numbers import Array, Indices
from ._snapshot import Snapshot

Result = TypeVar("Result")


class PluginSnapshot(Snapshot):
    """It serves the plugin's integrators. U costs one force evaluation, unless it was expected."""

    def __init__(self, context: openmm.Context, is_brief: bool = False) -> None:
        super().__init__(context)
        self.is_brief = is_brief

    def _measure(self, what: Callable[..., Result], *arguments: Any, **options: Any) -> Result:
        try:
            return what(self.integrator, *arguments, **options)
        except openmm.OpenMMException as error:
            raise self._failure(error) from None

    @cached_property
    def _energies(self) -> tuple[Terms, float]:
        sums, potential = self._measure(
            _native.energies, for_report=True, with_stencil=self.has_stencil
        )
        self._require_finite(potential)
        return Terms(*sums), potential

    @property
    def potential(self) -> float:
        return self._energies[1]

    @property
    def terms(self) -> Terms:
        return self._energies[0]

    @cached_property
    def freedom(self) -> tuple[int, int]:
        return self._measure(_native.freedom)

    def _solute(self) -> tuple[float, float]:
        return self._measure(_native.solute)

    @cached_property
    def processed_positions(self) -> Array:
        positions = self._measure(_native.processed_positions)
        self._require_finite(positions)
        return positions

    def processed_energies(self) -> tuple[float, float]:
        energies = self._measure(_native.processed_energies)
        self._require_finite(*energies)
        return energies

    def box_term(self) -> Array:
        return self._measure(_native.box_term)

    def inner_terms(self) -> dict[str, float]:
        if not self.settings.has_model:
            return {}
        terms = self._measure(_native.inner_terms)  # NaN if it has none
        return {name: x for name, x in zip(self.parameters, terms, strict=True) if not isnan(x)}

    def few_atoms(self, atoms: Indices, with_processed: bool) -> Array:
        positions = self._measure(_native.few_atoms, atoms, with_processed)
        self._require_finite(positions)
        return positions

    def at_rest(self) -> tuple[float, float]:
        """U(x) − U(x̂) to order h², and kT log ŵ. They cost no evaluation."""
        shift, excess = self._measure(_native.at_rest)
        self._require_finite(shift, excess)
        return shift, excess

    def interval_moments(self, interval: int) -> _native.IntervalMoments | None:
        """Those of the interval that ends now, if the integrator has gathered it whole."""
        return self._measure(_native.interval_moments, interval)
