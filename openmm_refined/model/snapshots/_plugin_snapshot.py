"""A snapshot that the plugin's kernels measure, so that no atom has to leave the platform."""

from collections.abc import Callable
from functools import cached_property, partial
from math import isnan
from typing import Any, TypeVar

import openmm

from ..._plugin import call
from .. import _measured
from .._energies import Terms
from .._numbers import Array, Indices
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

    def _read(self, export: str, size: int) -> Array:
        return self._measure(partial(call, export), size)

    @cached_property
    def _energies(self) -> tuple[Terms, float]:
        terms, potential = self._measure(
            _measured.energies, for_report=True, with_stencil=self.has_stencil
        )
        self._require_finite(potential)
        return terms, potential

    @property
    def potential(self) -> float:
        return self._energies[1]

    @property
    def terms(self) -> Terms:
        return self._energies[0]

    @cached_property
    def freedom(self) -> tuple[int, int]:
        return self._measure(_measured.freedom)

    def _solute(self) -> tuple[float, float]:
        freedom, kinetic = self._read("refinedSolute", 2).tolist()
        return kinetic, freedom

    @cached_property
    def processed_positions(self) -> Array:
        positions = self._measure(_measured.processed_positions, self.system)
        self._require_finite(positions)
        return positions

    def processed_energies(self) -> tuple[float, float]:
        energies = self._measure(_measured.processed_energies)
        self._require_finite(*energies)
        return energies

    def box_term(self) -> Array:
        return self._read("refinedBoxTerm", 3)

    def inner_terms(self) -> dict[str, float]:
        if not self.settings.has_model:
            return {}
        terms = self._read("refinedInnerTerms", len(self.parameters)).tolist()  # NaN if it has none
        return {name: x for name, x in zip(self.parameters, terms, strict=True) if not isnan(x)}

    def few_atoms(self, atoms: Indices, with_processed: bool) -> Array:
        positions = self._measure(_measured.few_atoms, atoms, with_processed)
        self._require_finite(positions)
        return positions

    def at_rest(self) -> tuple[float, float]:
        """U(x) − U(x̂) to order h², and kT log ŵ. They cost no evaluation."""
        shift, excess = self._read("refinedAtRest", 2).tolist()
        self._require_finite(shift, excess)
        return shift, excess

    def interval_moments(self, interval: int) -> _measured.IntervalMoments | None:
        """Those of the interval that ends now, if the integrator has gathered it whole."""
        return self._measure(_measured.interval_moments, interval)
