"""What the plugin's route and the stock one both provide."""

from collections.abc import Callable
from typing import Protocol

import openmm

from ..model._energies import RefinedEnergies

Step = Callable[[int], None]


class Route(Protocol):
    """A module that runs integrators. Bare numbers are in OpenMM's units."""

    def take_steps(self, integrator: openmm.Integrator, step: Step, steps: int) -> None:
        """Calls `step`, which advances it, between our checks. A blow-up gets its cause."""

    def freedom(self, integrator: openmm.Integrator) -> tuple[int, int]:
        """The degrees of freedom of translation, and of rotation."""

    def temperature(self, integrator: openmm.Integrator) -> float:
        """By its thermometer."""

    def energies(self, integrator: openmm.Integrator) -> RefinedEnergies:
        """Those of the present atoms."""
