"""The reporter of refined energies and weights."""

import os
import re
from typing import IO, Any

import openmm
from openmm import app

from .._arguments import count
from ._columns import Row
from ._row import measure_row
from ._source import announce_snapshot, take_snapshot
from ._writer import TableWriter


class RefinedEnergyReporter:
    """Writes a table of ordinary and refined energies, temperatures and weights.

    Each row holds all that analysis needs, and is written whole. A report leaves the trajectory
    alone, but for round-off. Under OpenMM's own thermostats it writes the ordinary columns alone.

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
        """When the next report is due. The integrator is told too."""
        if self._resumes and simulation.currentStep and not simulation.currentStep % self._interval:
            self._writer.resume(self._row(simulation))
        self._resumes = False
        steps = self._interval - simulation.currentStep % self._interval
        announce_snapshot(simulation.context, simulation.currentStep + steps)
        return {"steps": steps, "periodic": False, "include": []}

    def report(self, simulation: app.Simulation, state: openmm.State) -> None:
        """Writes one row, of the Context as it is now."""
        self._writer.write(self._row(simulation))

    def _row(self, simulation: app.Simulation) -> Row:
        if self._virial and not simulation.system.usesPeriodicBoundaryConditions():
            raise ValueError("virial=True needs a periodic System.")
        return measure_row(take_snapshot(simulation.context), simulation.system, self._virial)
