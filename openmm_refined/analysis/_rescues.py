"""How often the integrator had to go back and cross a violent step in shorter ones."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..io import _columns as c

_STEPS_PER_RESCUE = 10_000  # at a step that is short enough, rescues lie farther apart
_ROWS_FOR_A_RATE = 3  # one accident may take several rescues, and two may be chance


class Rescues(NamedTuple):
    """Those in the intervals of some rows."""

    total: int
    rows: int  # that have any
    steps: int

    @property
    def are_frequent(self) -> bool:
        """Whether they show that the step is too long."""
        return self.rows >= _ROWS_FOR_A_RATE and self.total * _STEPS_PER_RESCUE >= self.steps

    def __str__(self) -> str:
        return f"{self.total:,} rescue{'' if self.total == 1 else 's'} in {self.steps:,} steps"


def rescues_in(tables: Iterable[pd.DataFrame]) -> Rescues | None:
    """Over the rows of one run, or of its replicas. None if none of them counts rescues."""
    total, rows, steps, is_counted = 0, 0, 0, False
    for table in tables:
        steps += _interval(table) * len(table)
        if c.RESCUES in table:  # a cell is empty where the run could have no rescue
            total += int(table[c.RESCUES].sum())
            rows += int((table[c.RESCUES] > 0).sum())
            is_counted = True
    return Rescues(total, rows, steps) if is_counted else None


def _interval(table: pd.DataFrame) -> int:
    """A row counts its own interval alone, also in a table that has been thinned out."""
    if c.INTERVAL in table:
        return int(table[c.INTERVAL].iloc[0])
    return int(np.diff(table[c.STEP]).min()) if len(table) > 1 else 0
