"""The reporter of refined energies and weights."""

import os
import re
from typing import IO, Any

import openmm
from openmm import app

from .._arguments import count
from ..mechanics._plugin_snapshot import expect_snapshot
from ..mechanics._scheme import active_integrator
from ._columns import Row
from ._row import measure_row
from ._source import snapshot_class
from ._writer import TableWriter


class RefinedEnergyReporter:
    """Writes a table of ordinary and refined energies, temperatures and weights.

    Each row holds all that analysis needs, and is written whole. A report does not change the
    trajectory. Under OpenMM's own thermostats it writes the ordinary columns alone.

    Parameters
    ----------
    file
        A name, a `Path` or a text stream.
    reportInterval
        The number of steps between rows.
    append
        Continue the table of a run that was resumed from a checkpoint. Rows past the checkpoint
        are replaced, and a table of other columns or settings is refused.
    separator
        What stands between columns.
    virial
        Also record the molecular virial and the pressure, for up to four more evaluations.
    """

    def __init__(
        self,
        file: str | os.PathLike[str] | IO[str],
        reportInterval: int,
        *,
        append: bool = False,
        separator: str = ",",
        virial: bool = False,
    ) -> None:
        self._interval = count("reportInterval", reportInterval, 2**62)
        if not isinstance(separator, str) or not re.fullmatch(r"[,;|\t] ?| ", separator):
            raise ValueError(
                f"separator must be a comma, semicolon, bar, tab or space, not {separator!r}."
            )
        self._virial, self._resumes = virial, append
        self._writer = TableWriter(file, self._interval, append, separator)

    def describeNextReport(self, simulation: app.Simulation) -> dict[str, Any]:
        """When the next report is due, and what its State must hold."""
        if self._resumes and simulation.currentStep and not simulation.currentStep % self._interval:
            self._writer.resume(self._row(simulation, None))
        self._resumes = False
        steps = self._interval - simulation.currentStep % self._interval
        expect_snapshot(active_integrator(simulation.context), simulation.currentStep + steps)
        parts = snapshot_class(simulation.context).PARTS
        return {"steps": steps, "periodic": False, "include": list(parts)}

    def report(self, simulation: app.Simulation, state: openmm.State) -> None:
        """Writes one row."""
        self._writer.write(self._row(simulation, state))

    def _row(self, simulation: app.Simulation, state: openmm.State | None) -> Row:
        if self._virial and not simulation.system.usesPeriodicBoundaryConditions():
            raise ValueError("virial=True needs a periodic System.")
        snapshot = snapshot_class(simulation.context)(simulation.context, state)
        return measure_row(snapshot, simulation.system, self._virial)
