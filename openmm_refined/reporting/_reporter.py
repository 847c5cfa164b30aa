"""The reporter of refined energies and weights."""

import os
import re
from functools import cache
from typing import IO, Any

import openmm
from openmm import app

from .._arguments import count
from ..io._columns import FINGERPRINT, STEP, Row
from ._pauses import Pauses
from ._resume import Resumption
from ._row import measure_row
from ._source import announce_row, take_snapshot
from ._text import TableText
from ._writer import TableWriter


class RefinedEnergyReporter:
    """Writes a table of ordinary and refined energies, temperatures and weights.

    Each row holds all that analysis needs, and is written whole. A report leaves the trajectory
    alone, but for round-off. Under the plugin's thermostats a row also has means over its whole
    interval, so sparse rows give the error bars of dense ones. Under OpenMM's own thermostats it
    has the ordinary columns alone. A change of temperature, step, global parameter or barostat
    starts a new segment of the table.

    Parameters
    ----------
    file
        A name, a `Path` or a text stream.
    reportInterval
        The number of steps between rows.
    append
        Continue the table of a run that was resumed from a checkpoint. Rows past the checkpoint
        move to a file whose name ends in `.replaced`. Another run's table is refused.
    separator
        What stands between columns.
    virial
        Also record the molecular virial and the pressure, for up to four more evaluations.
    extraEvaluations
        False leaves out the columns that cost a force evaluation: the processed potential energy
        and, unless the thermometer is a stencil, the refined energies and `Log Weight`. The
        corrected averages do not need them.
    """

    def __init__(
        self,
        file: str | os.PathLike[str] | IO[str],
        reportInterval: int,
        *,
        append: bool = False,
        separator: str = ",",
        virial: bool = False,
        extraEvaluations: bool = True,
    ) -> None:
        self._interval = count("reportInterval", reportInterval, 2**62)
        if not isinstance(separator, str) or not re.fullmatch(r"[,;|\t] ?| ", separator):
            raise ValueError(
                f"separator must be a comma, semicolon, bar, tab or space, not {separator!r}."
            )
        if virial and not extraEvaluations:
            raise ValueError("virial=True costs evaluations, so drop it or extraEvaluations=False.")
        self._virial, self._separator, self._is_brief = virial, separator, not extraEvaluations
        self._writer = TableWriter(file, append, separator)
        path = self._writer.path
        self._pauses = Pauses(path.resolve()) if path and path.is_file() else None
        self._must_resume = append
        self._earlier: Resumption | None = None
        self._unconfirmed: Resumption | None = None
        if self._pauses and not append:
            self._pauses.forget()

    def describeNextReport(self, simulation: app.Simulation) -> dict[str, Any]:
        """When the next report is due. The integrator is told too."""
        step = simulation.currentStep
        self._resume(simulation)
        if self._pauses:
            self._pauses.note(simulation.context, step)
        steps = self._interval - step % self._interval
        announce_row(simulation.context, step + steps, self._interval)
        return {"steps": steps, "periodic": False, "include": []}

    def report(self, simulation: app.Simulation, state: openmm.State) -> None:
        """Writes one row, of the Context as it is now."""
        if self._resume(simulation):
            return
        row = self._row(simulation)
        if self._unconfirmed:
            self._unconfirmed.confirm(simulation.context, row)
            self._unconfirmed = None
        self._write(row)

    def _resume(self, simulation: app.Simulation) -> bool:
        """Takes up an earlier table, once. True if it has the row of the present step."""
        if not (self._must_resume and self._writer.path and self._pauses):
            return False
        step = simulation.currentStep
        table = Resumption(TableText(self._writer.path, self._separator), step, self._interval)
        self._earlier = table
        measure = cache(lambda: self._row(simulation))
        is_ready = table.begin(simulation.context, self._pauses, measure)
        self._must_resume, self._unconfirmed = False, None if is_ready else table
        if table.has_row:
            self._pauses.pass_row(step)
        elif table.lacks_row:
            self._write(measure())
            return True
        return table.has_row

    def _write(self, row: Row) -> None:
        if self._pauses:
            self._pauses.save(int(row[STEP]), row[FINGERPRINT])
        self._writer.write(row)

    def _row(self, simulation: app.Simulation) -> Row:
        if self._virial and not simulation.system.usesPeriodicBoundaryConditions():
            raise ValueError("virial=True needs a periodic System.")
        snapshot = take_snapshot(simulation.context, self._is_brief)
        row = measure_row(snapshot, simulation.system, self._virial, self._interval)
        return self._earlier.carry_over(row) if self._earlier else row
