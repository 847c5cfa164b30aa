"""How often the integrator had to go back and cross a violent step in shorter ones."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..io import _columns as c
from ._samples import Samples

# Collisions that stay under the limit heat a run, by up to 400 kJ/mol for each rescue
# (docs/rescue.md). At 10 fs and a friction of 1/ps, one rescue in so many steps of one degree
# of freedom then means 0.2 K. So the harm goes by the rate for each atom.
_FREEDOM_STEPS_PER_RESCUE = 2e7
_STEPS_PER_COSTLY_RESCUE = 1000  # each repeats 75 to 300 steps, so the cost goes by this rate
_ROWS_FOR_A_RATE = 3  # one accident may take several rescues, and two may be chance


class Rescues(NamedTuple):
    """Those in the intervals of some rows."""

    total: int
    rows: int  # that have any
    steps: int
    freedom: int

    @property
    def are_frequent(self) -> bool:
        """Whether they show that the step is too long."""
        return self._come_within(_FREEDOM_STEPS_PER_RESCUE / self.freedom)

    @property
    def are_costly(self) -> bool:
        """Whether they take a share of the time that shows."""
        return self._come_within(_STEPS_PER_COSTLY_RESCUE)

    def _come_within(self, steps: float) -> bool:
        return self.rows >= _ROWS_FOR_A_RATE and self.total * steps >= self.steps

    def __str__(self) -> str:
        return f"{self.total:,} rescue{'' if self.total == 1 else 's'} in {self.steps:,} steps"


def rescues_in(replicas: Sequence[Samples]) -> Rescues | None:
    """Over the rows of one run, or of several. None if none of them counts rescues."""
    if not (counted := [samples[c.RESCUES] for samples in replicas if c.RESCUES in samples]):
        return None
    counts = np.nan_to_num(np.concatenate(counted))  # NaN is where the run could have no rescue
    # A row counts its own interval alone, also in a table that has been thinned out.
    steps = sum(len(s) * (s.conditions.interval or s.spacing) for s in replicas)
    freedom = replicas[0].conditions.freedom
    return Rescues(int(counts.sum()), int(np.count_nonzero(counts)), steps, freedom)
