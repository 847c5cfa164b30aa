"""Divides a table where its conditions change, and picks the rows that an average may use.

A segment is a stretch of rows under the same conditions. A state is a set of conditions, and each
of its segments is a visit to it.
"""

from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd

from ..io import _columns as c
from ..model._numbers import Indices, Mask
from ._equilibration import equilibration_end
from ._intervals import settling_series
from ._table import TableError

MIN_ROWS = 4  # for an average and its error
MANY_VISITS = 10  # from here on, the changes are part of the sampling, as in tempering


class Segments:
    """Those of one table. Rows before `start` are discarded; None finds where states settle."""

    def __init__(self, path: Path, table: pd.DataFrame, start: int | None) -> None:
        self.path, self.table, self._start = path, table, start
        self._names = c.conditions(table.columns)
        is_new = np.zeros(len(table) - 1, bool)
        for name in self._names:
            is_new |= _changes(table[name])
        self._check_gaps(is_new)
        self.bounds: Indices = np.concatenate([[0], np.flatnonzero(is_new) + 1, [len(table)]])

    def __len__(self) -> int:
        return len(self.bounds) - 1

    def _check_gaps(self, is_new: Mask) -> None:
        """A cell that its neighbours have, under the same conditions, has been lost."""
        for name in (name for name in self.table if name not in c.INTERMITTENT):
            is_empty = self.table[name].isna().to_numpy()
            if (edges := np.flatnonzero(np.diff(is_empty) & ~is_new)).size:
                row = self.table.index[edges[0] + is_empty[edges[0] + 1]]
                raise TableError(self.path, row, f"{name} is empty or NaN")

    def conditions(self, segment: int) -> dict[str, int | float | str]:
        """A segment's, by column."""
        cells = {name: self.table[name].iloc[self.bounds[segment]] for name in self._names}
        return {
            name: str(cell) if name in c.LABELS else int(cell) if name in c.WHOLE else float(cell)
            for name, cell in cells.items()
            if pd.notna(cell)
        }

    @cached_property
    def states(self) -> list[Indices]:
        """The visits to each state that has rows enough, in the order of their first."""
        firsts = self.table[self._names].iloc[self.bounds[:-1]]
        groups = firsts.groupby(self._names, sort=False, dropna=False, observed=True)
        state = pd.factorize(groups.ngroup())[0]
        sizes = np.diff(np.maximum(self.bounds, self._start or 0))
        used = np.flatnonzero((sizes > 0) & (np.bincount(state, sizes)[state] >= MIN_ROWS))
        used = used[np.argsort(state[used], kind="stable")]
        return np.split(used, np.flatnonzero(np.diff(state[used])) + 1) if len(used) else []

    def is_scheduled(self, visits: Indices) -> bool:
        """Whether there are many visits of one length, which no Monte Carlo rule would give."""
        return len(visits) >= MANY_VISITS and np.ptp(np.diff(self.bounds)[visits[1:-1]]) == 0

    def production(self, visits: Indices) -> Indices:
        """The places of these visits' rows, once they have settled."""
        bounds = np.maximum(self.bounds, self._start or 0)
        stretches = [np.arange(bounds[visit], bounds[visit + 1]) for visit in visits]
        self._check_settings(stretches[0][0])
        self._check_spacing(stretches)
        if len(visits) >= MANY_VISITS:
            stretches = [np.concatenate(stretches)]
        if self._start is None:
            stretches = [self._settled(rows) for rows in stretches]
        return np.concatenate(stretches)

    def _settled(self, rows: Indices) -> Indices:
        if len(rows) <= MIN_ROWS:
            return rows
        table = self.rows_at(rows)
        watched = [c.POTENTIAL, *([c.VOLUME] if c.BAROSTAT in table and c.VOLUME in table else [])]
        end = max(equilibration_end(settling_series(table, name)) for name in watched)
        return rows[min(end, len(rows) - MIN_ROWS) :]

    def _check_settings(self, place: int) -> None:
        row = self.table.iloc[place]
        for name in (c.STEP_SIZE, c.FREEDOM, c.MOLECULES):
            if not row[name] > 0:
                raise TableError(self.path, row.name, f"{name} must be positive")
        for name in (c.TARGET, c.FRICTION):
            if row.get(name, 0) < 0:
                raise TableError(self.path, row.name, f"{name} must not be negative")

    def _check_spacing(self, stretches: list[Indices]) -> None:
        """Errors need evenly spaced rows."""
        steps, later = self.table[c.STEP].to_numpy(), np.concatenate([s[1:] for s in stretches])
        gaps = steps[later] - steps[later - 1]
        if len(gaps) and (wide := later[gaps != gaps.min()]).size:
            raise TableError(
                self.path,
                self.table.index[wide[0]],
                f"there is a hole from step {steps[wide[0] - 1]} to {steps[wide[0]]}, where other "
                f"rows are {gaps.min()} apart. Discard what comes before, or split the table",
            )

    def rows_at(self, places: Indices, visits: int = 1) -> pd.DataFrame:
        """These rows, with the columns that all of them fill, and the sums that some may lack."""
        is_unbroken = places[-1] - places[0] == len(places) - 1
        rows = self.table.iloc[slice(places[0], places[-1] + 1) if is_unbroken else places]
        # A change of conditions does work, so no energy is conserved from one visit to the next.
        void = [n for n in rows if rows[n].hasnans or (n == c.CONSERVED and not is_unbroken)]
        # In tempering, an interval stays whole only if its swaps fail, which depends on its energy.
        partial = (c.RESCUES, *(c.MOMENTS if visits < MANY_VISITS else ()))
        void = [name for name in void if name not in partial or rows[name].isna().all()]
        return rows.drop(columns=void) if void else rows

    def describe_change(self, segment: int) -> str:
        """What differs from the segment before, as a clause of bounded length."""
        old, new = self.conditions(segment - 1), self.conditions(segment)
        names = [name for name in self._names if old.get(name) != new.get(name)]
        clauses = [
            f"{name.replace(c.PARAMETER, 'the parameter ')} went from {_shown(old.get(name))} to "
            f"{_shown(new.get(name))}"
            for name in names[:2]
        ]
        return " and ".join(clauses) + (", among other changes" if names[2:] else "")


def _changes(column: pd.Series) -> Mask:
    """Whether each row but the first differs from the one before."""
    values = column.to_numpy() if column.dtype.kind in "if" else pd.factorize(column)[0]
    is_empty = np.isnan(values)
    return np.asarray((values[1:] != values[:-1]) & ~(is_empty[1:] & is_empty[:-1]))


def _shown(value: float | str | None) -> str:
    return "none" if value is None else value if isinstance(value, str) else f"{value:.10g}"
