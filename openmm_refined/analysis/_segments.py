"""Divides a table where its conditions change, and picks the rows that an average may use.

A segment is a stretch of rows under the same conditions. A state is a set of conditions, and each
of its segments is a visit to it.
"""

from collections.abc import Iterator
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd

from ..checks._finding import Doubt, Finding
from ..estimators._equilibration import equilibration_end
from ..estimators._intervals import settling_series
from ..estimators._samples import MIN_ROWS, Samples
from ..io import _columns as c
from ..io._table import TableError
from ..model._conditions import Cell, Conditions, condition_cells
from ..model._numbers import Array, Indices, Mask

_MANY_VISITS = 10  # from here on, the changes are part of the sampling, as in tempering
# An interrupt may cost a row. More holes than both of these are rows that somebody has picked.
_FEW_HOLES, _SHARE_OF_HOLES = 3, 0.02


class Segments:
    """Those of one table. Rows before `start` are discarded; None finds where states settle."""

    def __init__(self, path: Path | str, table: pd.DataFrame, start: int | None) -> None:
        self.path, self.table, self._start = path, table, start
        self._ours = c.ordered(map(str, table.columns))
        self._names = c.conditions(self._ours)
        is_new = np.zeros(len(table) - 1, bool)
        for name in self._names:
            is_new |= _changes(table[name])
        # A later release may take a force into the inner steps, and go on with the same table.
        self._has_terms = table[[n for n in self._ours if n.startswith(c.INNER_TERM)]].notna()
        is_new |= (np.diff(self._has_terms.to_numpy(np.int8), axis=0) > 0).any(axis=1)
        self._check_gaps(is_new)
        self.bounds: Indices = np.concatenate([[0], np.flatnonzero(is_new) + 1, [len(table)]])

    def __len__(self) -> int:
        return len(self.bounds) - 1

    def _check_gaps(self, is_new: Mask) -> None:
        """A cell that its neighbours have, under the same conditions, has been lost."""
        for name in (name for name in self._ours if name not in c.INTERMITTENT):
            is_empty = self.table[name].isna().to_numpy()
            if (edges := np.flatnonzero(np.diff(is_empty) & ~is_new)).size:
                row = self.table.index[edges[0] + is_empty[edges[0] + 1]]
                raise TableError(self.path, row, f"{name} is empty or NaN")

    def cells(self, place: int) -> dict[str, Cell]:
        """The conditions of a row, by column."""
        return condition_cells({name: self.table[name].iloc[place] for name in self._names})

    @cached_property
    def states(self) -> list[Indices]:
        """The visits to each state that has rows enough, in the order of their first."""
        parts = (each.iloc[self.bounds[:-1]] for each in (self.table[self._names], self._has_terms))
        firsts = pd.concat(parts, axis=1)
        groups = firsts.groupby(list(firsts), sort=False, dropna=False, observed=True)
        state = pd.factorize(groups.ngroup())[0]
        sizes = np.diff(np.maximum(self.bounds, self._start or 0))
        used = np.flatnonzero((sizes > 0) & (np.bincount(state, sizes)[state] >= MIN_ROWS))
        used = used[np.argsort(state[used], kind="stable")]
        return np.split(used, np.flatnonzero(np.diff(state[used])) + 1) if len(used) else []

    def passed_over(self, visits: Indices, side: int) -> str | None:
        """The first (0) or last (−1) state in words, if it is too short and this one is next."""
        if not (self.states and np.array_equal(visits, self.states[side])):
            return None
        if c.STATE in (cells := self.cells(self.bounds[visits[0]])):
            end = range(int(cells[c.STATES]))[side]
            return None if cells[c.STATE] == end else f"the sampler's state {end} has"
        segment = np.flatnonzero(self.bounds[1:] > (self._start or 0))[side]
        if any(segment in state for state in self.states):
            return None
        return f"its conditions of step {self.table[c.STEP].iloc[self.bounds[segment]]} have"

    def production(self, visits: Indices) -> Indices:
        """The places of these visits' rows, once they have settled."""
        bounds = np.maximum(self.bounds, self._start or 0)
        stretches = [np.arange(bounds[visit], bounds[visit + 1]) for visit in visits]
        later, gaps = self._gaps(np.concatenate(stretches))
        if len(wide := later[gaps > 1]) > max(_FEW_HOLES, _SHARE_OF_HOLES * len(later)):
            before, after = self.table[c.STEP].iloc[[wide[0] - 1, wide[0]]]
            raise TableError(
                self.path,
                self.table.index[wide[0]],
                f"there is a hole from step {before} to {after}, and {len(wide) - 1} more follow. "
                "Error bars need evenly spaced rows, so discard these, or split the table",
            )
        if len(visits) >= _MANY_VISITS:
            stretches = [np.concatenate(stretches)]
        if self._start is None:
            stretches = [self._settled(rows) for rows in stretches]
        return np.concatenate(stretches)

    def _settled(self, rows: Indices) -> Indices:
        if len(rows) <= MIN_ROWS:
            return rows
        end = max(
            map(equilibration_end, settling_series(self.samples(self.rows_at(rows))).values())
        )
        return rows[min(end, len(rows) - MIN_ROWS) :]

    def _gaps(self, places: Indices) -> tuple[Indices, Array]:
        """Those rows that follow another, and the steps between, over the fewest."""
        steps, later = self.table[c.STEP].to_numpy(), places[1:][np.diff(places) == 1]
        gaps = steps[later] - steps[later - 1]
        return later, gaps / gaps.min() if len(gaps) else gaps

    def rows_at(self, places: Indices, visits: int = 1) -> pd.DataFrame:
        """These rows, with the columns that all of them fill, and the sums that some may lack."""
        is_unbroken = places[-1] - places[0] == len(places) - 1
        rows = self.table.iloc[slice(places[0], places[-1] + 1) if is_unbroken else places]
        # A change of conditions does work, so no energy is conserved from one visit to the next.
        void = [n for n in self._ours if rows[n].hasnans or (n == c.CONSERVED and not is_unbroken)]
        # In tempering, an interval stays whole only if its swaps fail, which depends on its energy.
        partial = (c.RESCUES, *(c.MOMENTS if visits < _MANY_VISITS else ()))
        void = [name for name in void if name not in partial or rows[name].isna().all()]
        return rows.drop(columns=void) if void else rows

    def samples(self, rows: pd.DataFrame) -> Samples:
        """What `rows_at` has given, as estimators take it."""
        names = [name for name in self._ours if name in rows and name != c.FINGERPRINT]
        try:
            conditions = Conditions.from_cells({name: rows[name].iloc[0] for name in names})
        except ValueError as error:
            raise TableError(self.path, rows.index[0], str(error)) from None
        measured = (name for name in names if name not in self._names)
        return Samples(conditions, {name: rows[name].to_numpy(float) for name in measured})

    def findings(self, visits: Indices, places: Indices) -> Iterator[Finding]:
        """Says which rows were averaged, if the conditions changed or some rows are missing."""
        steps, (later, gaps) = self.table[c.STEP].to_numpy(), self._gaps(places)
        number, place = visits[0] + 1, self.bounds[visits[0]]
        old, new = self.cells(max(place - 1, 0)), self.cells(place)
        if len(visits) > 1:
            yield Finding("visits", segments=len(self), visits=len(visits))
        elif c.STATE in new and (place == 0 or old[c.STATE] != new[c.STATE]):
            yield Finding("state", state=new[c.STATE], states=new[c.STATES])
        elif len(self) > 1:
            pairs = {name: (old.get(name), new.get(name)) for name in self._names}
            changes = {name: pair for name, pair in pairs.items() if pair[0] != pair[1]}
            had, has = (self._has_terms.iloc[row] for row in (max(place - 1, 0), place))
            changes = changes or dict.fromkeys(has.index[has & ~had], (None, "a column"))
            kind = "last segment" if number == len(self) else "segment"
            yield Finding(
                kind, segments=len(self), number=number, step=steps[place], changes=changes
            )
        if len(visits) >= _MANY_VISITS:  # no Monte Carlo rule would give them one length
            is_scheduled = np.ptp(np.diff(self.bounds)[visits[1:-1]]) == 0
            yield Finding("schedule", Doubt.ROWS) if is_scheduled else Finding("tempering")
        if len(wide := later[gaps > 1]):
            yield Finding("holes", rows=int(np.ceil(gaps - 1).sum()), step=steps[wide[0] - 1])


def _changes(column: pd.Series) -> Mask:
    """Whether each row but the first differs from the one before."""
    values = column.to_numpy() if column.dtype.kind in "if" else pd.factorize(column)[0]
    is_empty = np.isnan(values)
    return np.asarray((values[1:] != values[:-1]) & ~(is_empty[1:] & is_empty[:-1]))
