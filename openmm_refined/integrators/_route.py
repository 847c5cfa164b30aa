"""What the plugin's route and the stock one both provide."""

from collections.abc import Callable
from typing import Protocol

import openmm

from ..model._energies import RefinedEnergies
from ..model._settings import Settings
from ._program import Thermostat

Step = Callable[[int], None]


class Route(Protocol):
    """A module that makes and runs integrators. Bare numbers are in OpenMM's units."""

    def create(
        self,
        step: float,
        settings: Settings,
        thermostat: Thermostat,
        bodies: list[list[int]] | None,
        system: openmm.System | None,
    ) -> openmm.CustomIntegrator:
        """A plain wrapper of a new integrator."""

    def take_steps(self, integrator: openmm.Integrator, step: Step, steps: int) -> None:
        """Calls `step`, which advances it, between our checks. A blow-up gets its cause."""

    def freedom(self, integrator: openmm.Integrator) -> tuple[int, int]:
        """The degrees of freedom of translation, and of rotation."""

    def temperature(self, integrator: openmm.Integrator) -> float:
        """By its thermometer."""

    def energies(self, integrator: openmm.Integrator) -> RefinedEnergies:
        """Those of the present atoms."""
