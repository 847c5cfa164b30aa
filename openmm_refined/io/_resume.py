"""Decides whether a run may go on with a table, and removes the rows that it will repeat.

Rows are removed only for a run that is shown to have written them: its atoms are those of the row
or the pause of its step, or else it arrives at the next row again.
"""

import math
from collections.abc import Callable
from contextlib import closing

import numpy as np
import openmm

from .._errors import warn
from . import _columns as c
from ._fingerprint import decode, fractions_of, separations
from ._pauses import Atoms, Pauses
from ._text import Cells, TableText, cell_text, shares_conditions

_RECENT = 20  # rows, which show how far the atoms move from one to the next
_MEMORY = 0.5  # ps, for which round-off leaves a trajectory all but unchanged


class Resumption:
    """A table, and a run that is to continue it from a step. A refusal leaves the file as it is."""

    def __init__(self, text: TableText, step: int, interval: int) -> None:
        self._text, self._step, self._interval = text, step, interval
        self._kept: list[Cells] = []  # the last rows up to the step, latest first
        self._next: Cells | None = None  # the first row past it
        self._end = text.first_row_offset
        if text.is_empty:
            return
        if text.columns is None:
            raise self._refusal("its header or its separator is not this reporter's")
        try:
            with closing(text.rows_backwards()) as rows:
                for cells, end in rows:
                    if not self._kept and int(cells[c.STEP]) > step:
                        self._next = cells
                        continue
                    self._end = self._end if self._kept else end
                    self._kept.append(cells)
                    if len(self._kept) == _RECENT:
                        break
        except ValueError as error:
            raise self._refusal(str(error)) from None

    @property
    def has_row(self) -> bool:
        """Whether the table has a row of the run's step."""
        return bool(self._kept) and int(self._kept[0][c.STEP]) == self._step

    @property
    def lacks_row(self) -> bool:
        """Whether a kill came between the checkpoint and the row of its step."""
        is_last = bool(self._kept) and not (self.has_row or self._next)
        return is_last and self._step % self._interval == 0

    @property
    def _nearest(self) -> Cells | None:
        return self._kept[0] if self._kept else self._next

    def carry_over(self, row: c.Row) -> c.Row:
        """The resonance is measured once, at the start of a run, so it stays as it was."""
        old = self._nearest or {}
        if c.RESONANCE not in row or c.RESONANCE not in old:
            return row
        is_alike = shares_conditions(old, row)
        return row | {c.RESONANCE: float(old[c.RESONANCE])} if is_alike else row

    def begin(self, context: openmm.Context, pauses: Pauses, measure: Callable[[], c.Row]) -> bool:
        """Readies the table. False if that must wait for the run's first row: see `confirm`."""
        if old := self._nearest:
            self._check_steps(old)
            if c.FINGERPRINT in old:
                if not self._knows_atoms(old, Atoms(context), pauses):
                    return False
            elif self.has_row or self.lacks_row:
                self._check_format_1(old, measure())
            else:  # a measurement here would use up random numbers under some integrators
                return False
        self._text.cut(self._end)
        return True

    def confirm(self, context: openmm.Context, row: c.Row) -> None:
        """Readies the table, if the run's first row is the one that it replaces."""
        if self._nearest and c.FINGERPRINT not in self._nearest:
            self._check_format_1(self._nearest, row)
        if self._next:
            self._check_arrival(self._next, context, row)
        self._text.cut(self._end)

    def _check_arrival(self, old: Cells, context: openmm.Context, row: c.Row) -> None:
        if int(old[c.STEP]) != row[c.STEP]:
            raise self._stranger()
        if c.FINGERPRINT in old:
            if not (Atoms(context).are_at(old[c.FINGERPRINT]) and _has_energies(old, row)):
                raise self._stranger()
        elif not _has_energies(old, row):
            elapsed = (int(row[c.STEP]) - self._step) * float(row[c.STEP_SIZE])
            is_exact = context.getPlatform().getName() == "Reference" or elapsed < _MEMORY
            # No checkpoint holds a barostat's state, so its moves are never the same again.
            if not self._kept or (is_exact and row[c.ENSEMBLE] != "NPT"):
                raise self._stranger()
            warn(
                f"{self._text.path} has no fingerprints, so it cannot show that this run wrote it. "
                f"Its rows past step {self._step} were moved to {self._text.path}.replaced."
            )

    def _check_steps(self, row: Cells) -> None:
        last, recorded = int(row[c.STEP]), row.get(c.INTERVAL, "")
        interval = int(recorded) if recorded.isdecimal() else self._interval
        if self._kept and not self._next and last + interval < self._step:
            raise self._refusal(
                f"it ends at step {last}, and this run is at step {self._step}, which would leave "
                "a hole"
            )
        # A new interval starts a segment, but only in a table that records it.
        if c.INTERVAL not in row or not self._kept:
            steps = [int(cells[c.STEP]) for cells in (self._next, *self._kept[:2]) if cells]
            is_aligned = interval == self._interval and last % interval == 0
            if not is_aligned or (len(steps) > 1 and steps[0] - steps[1] != interval):
                raise self._refusal(f"its rows are not {self._interval} steps apart, as these are")

    def _knows_atoms(self, row: Cells, atoms: Atoms, pauses: Pauses) -> bool:
        if row[c.PARTICLES] != str(len(atoms.positions)):
            raise self._refusal(
                f"it has {row[c.PARTICLES]} particles, and this run has {len(atoms.positions)}"
            )
        if self.has_row and atoms.are_at(row[c.FINGERPRINT]):
            return True
        if self._next:
            return pauses.led_to(self._next.get(c.FINGERPRINT, ""), self._step, atoms)
        if self.has_row or self._is_out_of_reach(atoms):
            raise self._stranger()
        return True

    def _is_out_of_reach(self, atoms: Atoms) -> bool:
        """Whether the atoms are much farther from the last row than any row is from the next."""
        marks = decode([cells[c.FINGERPRINT] for cells in reversed(self._kept)])
        if marks is None or len(marks.places) < 4 or marks.atoms.max() >= len(atoms.positions):
            return False
        path = np.array(
            [*marks.fractions[:, 0], fractions_of(atoms.positions[marks.atoms], atoms.box)]
        )
        strides = np.linalg.norm(separations(path[1:], path[:-1], atoms.box), axis=2)
        return bool(np.median(strides[-1]) > max(2 * strides[:-1].max(), 0.2))

    def _check_format_1(self, old: Cells, row: c.Row) -> None:
        """Without fingerprints, only the settings and the energies can tell runs apart."""
        for name in c.conditions(c.FORMAT_1):
            if old.get(name) != (new := cell_text(row[name]) if name in row else None):
                raise self._refusal(
                    f"its {name} is {old.get(name)}, and this run's is {new}. A table without "
                    "fingerprints cannot be resumed with other settings, so start a new one"
                )
        if old.keys() != row.keys() & c.FORMAT_1:
            raise self._refusal("its columns are not this run's")
        # Either energy will do, since a bias changes one and new velocities the other.
        if self.has_row and not any(
            abs(float(old[name]) - float(row[name])) < 1e-6 * abs(float(row[name]))
            for name in (c.POTENTIAL, c.KINETIC)
        ):
            raise self._stranger()

    def _stranger(self) -> ValueError:
        advice = "Load that run's checkpoint first, or start a new table"
        if self._next and not self.has_row:
            advice += f". If it is the same run after all, delete the rows past step {self._step}"
        return self._refusal(f"at step {self._step}, this is not the run that wrote it. {advice}")

    def _refusal(self, reason: str) -> ValueError:
        return ValueError(f"Cannot append to {self._text.path}: {reason}. The file is unchanged.")


def _has_energies(old: Cells, row: c.Row) -> bool:
    """Whether U and K differ by far less than they fluctuate, which holds at any size."""
    K = float(row[c.KINETIC])
    spread = K * math.sqrt(2 / max(int(row[c.FREEDOM]), 1))
    return all(
        math.isclose(float(old[name]), float(row[name]), rel_tol=1e-6, abs_tol=0.005 * spread)
        for name in (c.POTENTIAL, c.KINETIC)
    )
