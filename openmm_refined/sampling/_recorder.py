"""Keeps the table of a Context. Whatever drives the Context calls `expect` and `record`."""

from functools import cache

import openmm
from openmm import app

from ..io import _columns as c
from ..io._pauses import Pauses
from ..io._resume import Resumption
from ..io._writer import TableWriter
from ._row import RowMeter


class Recorder:
    """Measures rows and writes them. With `append`, it first takes up the run's earlier table."""

    def __init__(self, meter: RowMeter, writer: TableWriter, append: bool) -> None:
        self._meter, self._writer, self._must_resume = meter, writer, append
        self._pauses = Pauses(path.resolve()) if (path := writer.path) and path.is_file() else None
        self._earlier: Resumption | None = None
        self._unconfirmed: Resumption | None = None
        self._due: int | None = None  # the step of the row that was announced, until it is taken
        if self._pauses and not append:
            self._pauses.forget()

    def expect(self, context: openmm.Context, topology: app.Topology | None = None) -> int:
        """The steps to the next row. Call it whenever the run is about to go on."""
        self._writer.hold()
        self._resume(context, topology)
        if (step := int(context.getStepCount())) == self._due:  # Ctrl-C came between step and row
            self.record(context, topology)
        if self._pauses:
            self._pauses.note(context, step)
        self._due = self._meter.announce(context)
        return self._due - step

    def record(self, context: openmm.Context, topology: app.Topology | None = None) -> None:
        """Writes one row, of the Context as it is now."""
        if not self._resume(context, topology):
            row = self._measure(context, topology)
            if self._unconfirmed:
                self._unconfirmed.confirm(context, row)
                self._unconfirmed = None
            self._write(context, row)

    def _resume(self, context: openmm.Context, topology: app.Topology | None) -> bool:
        """Takes up an earlier table, once. True if it has the row of the present step."""
        if not (self._must_resume and self._pauses):
            return False
        self._writer.hold()
        step = context.getStepCount()
        table = self._earlier = Resumption(self._writer.text(), step, self._meter.interval)
        measure = cache(lambda: self._measure(context, topology))
        is_ready = table.begin(context, self._pauses, measure)
        self._must_resume, self._unconfirmed = False, None if is_ready else table
        if table.has_row:
            self._pauses.pass_row(step)
        elif table.lacks_row:
            self._write(context, measure())
        return table.has_row or table.lacks_row

    def _measure(self, context: openmm.Context, topology: app.Topology | None) -> c.Row:
        row = self._meter.measure(context, topology)
        return self._earlier.carry_over(row) if self._earlier else row

    def _write(self, context: openmm.Context, row: c.Row) -> None:
        self._due = None
        if self._pauses:
            self._pauses.save(int(row[c.STEP]), row[c.FINGERPRINT])
        self._writer.write(row, run=int(context.this))
