"""A snapshot that the plugin's kernels measure, so that no atom has to leave the platform."""

from functools import cached_property

import openmm

from .._plugin import call, is_native
from ._motion import Terms
from ._partition import Array
from ._snapshot import Snapshot


class PluginSnapshot(Snapshot):
    """It serves the plugin's integrators. U costs one force evaluation, unless it was expected."""

    PARTS = ()

    def _measure(self, name: str, size: int) -> Array:
        try:
            values = call(name, self.integrator, size)
        except openmm.OpenMMException as error:
            raise self._failure(error) from None
        self._require_finite(values)
        return values

    @cached_property
    def _energies(self) -> Array:
        return self._measure("refinedEnergies", 7)

    @property
    def potential(self) -> float:
        return float(self._energies[-1])

    @property
    def terms(self) -> Terms:
        return Terms(*self._energies[:-1].reshape(3, 2))

    @cached_property
    def freedom(self) -> tuple[int, int]:
        translation, rotation = self._measure("refinedDegreesOfFreedom", 2)
        return int(translation), int(rotation)

    @cached_property
    def processed_positions(self) -> Array:
        atoms = self._context.getSystem().getNumParticles()
        return self._measure("refinedProcessedPositions", 3 * atoms).reshape(-1, 3)

    def processed_energies(self) -> tuple[float, float]:
        potential, excess = self._measure("refinedProcessedEnergies", 2)
        return float(potential), float(excess)


def expect_snapshot(integrator: openmm.Integrator, step: int) -> None:
    """Has one of the plugin's integrators find U along with the forces of that step."""
    if is_native(integrator):
        call("refinedExpectReport", integrator, 1, step)
