"""Saves processed frames, through any trajectory reporter."""

from typing import Any

import openmm
from openmm import app

from ..model.snapshots._choice import take_snapshot

_PARTS = ("positions", "velocities", "forces", "energy")


class ProcessedReporter:
    """Hands another reporter the processed positions in place of the true ones.

    `ProcessedReporter(DCDReporter("processed.dcd", 100))` saves frames that go with the table's
    `Processed Log Weight`. It leaves the trajectory alone, but for round-off.
    """

    def __init__(self, reporter: Any) -> None:
        if not hasattr(reporter, "describeNextReport"):
            raise TypeError(f"reporter must be one of OpenMM's or mdtraj's, not {reporter!r}.")
        self._reporter = reporter
        self._wanted: dict[str, Any] = {}

    def describeNextReport(self, simulation: app.Simulation) -> dict[str, Any]:
        """When the other reporter's next report is due."""
        wanted = self._reporter.describeNextReport(simulation)
        if isinstance(wanted, tuple):  # the older form, which mdtraj uses
            include = [part for part, asked in zip(_PARTS, wanted[1:5], strict=True) if asked]
            wanted = {"steps": wanted[0], "include": include, "periodic": (*wanted, None)[5]}
        self._wanted = wanted
        return {"steps": wanted["steps"], "periodic": False, "include": []}

    def report(self, simulation: app.Simulation, state: openmm.State) -> None:
        """Reports the processed State."""
        wraps = self._wanted.get("periodic")
        if wraps is None:
            wraps = simulation.system.usesPeriodicBoundaryConditions()
        parts = dict.fromkeys(self._wanted["include"], True)
        snapshot = take_snapshot(simulation.context)
        processed = snapshot.processed_state(enforcePeriodicBox=wraps, parameters=True, **parts)
        self._reporter.report(simulation, processed)
