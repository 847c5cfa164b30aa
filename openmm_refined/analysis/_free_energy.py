"""The correction of a free energy difference that came from raw frames."""

import math
from typing import TYPE_CHECKING

import numpy as np

from ..mechanics._energies import BOLTZMANN
from ..reporting import _columns as c
from ._reweighting import Estimate, scaled
from ._run import Run

if TYPE_CHECKING:  # pandas loads only when a table is read
    import pandas as pd

# What the two ends must share. The thermostat may differ, since all sample one ensemble.
_SHARED = (
    *(c.TARGET, c.STEP_SIZE, c.INNER_STEPS, c.ENSEMBLE, c.FREEDOM),
    *(c.MASS, c.INVERSE_MASSES, c.BAROSTAT_MOVES),
)


def freeEnergyCorrection(start: Run, end: Run) -> Estimate:
    """What to add to a free energy difference, end less start, in kJ/mol.

    Any tool may have found that difference from the ordinary frames of one of our integrators. It
    is then that of the refined energy, and this is −kT(⟨log ŵ⟩_end − ⟨log ŵ⟩_start), with the box's
    term under a barostat. Only the two end states need a table.

    Parameters
    ----------
    start, end
        From `readRun`, or from a `Run`'s `states`. They must have the temperature, the step and
        the masses of the runs that gave the difference.
    """
    from ._barostat import log_edges
    from ._intervals import Intervals

    first, last = _rows_of("start", start), _rows_of("end", end)
    _check_alike(first, last)
    a, b = (Intervals(rows).mean_log_weight() for rows in (first, last))
    change = b.value - a.value
    if first[c.ENSEMBLE].iloc[0] == "NPT":  # by the trapezoid rule
        terms = sum(rows[list(c.BOX_TERMS)].to_numpy().mean(axis=0) for rows in (first, last)) / 2
        change += float(terms @ (log_edges(last).mean(axis=0) - log_edges(first).mean(axis=0)))
    half = math.hypot(a.interval[1] - a.value, b.interval[1] - b.value)
    correction = Estimate(
        -change,
        math.hypot(a.error, b.error),
        (-change - half, -change + half),
        min(a.effectiveSampleSize, b.effectiveSampleSize),
        a.reliable and b.reliable,
    )
    return scaled(correction, BOLTZMANN * float(first[c.TARGET].iloc[0]))


def _rows_of(name: str, run: Run) -> "pd.DataFrame":
    from ._obstacles import why_uncorrected
    from ._segments import MIN_ROWS

    if not isinstance(run, Run):
        raise TypeError(f"{name} must be a Run, as readRun returns, not {type(run).__name__}.")
    if len(rows := run.production) < MIN_ROWS:
        raise ValueError(f"The {name} state has {len(rows)} rows; an average needs {MIN_ROWS}.")
    if reason := why_uncorrected(rows):
        raise ValueError(f"The {name} state has no valid weights, because {reason}.")
    return rows


def _check_alike(start: "pd.DataFrame", end: "pd.DataFrame") -> None:
    a, b = start.iloc[0], end.iloc[0]
    for name in (*_SHARED, *[c.VOLUME] * (a[c.ENSEMBLE] != "NPT")):
        if name not in a or name not in b or a[name] == b[name]:
            continue
        if name in c.LABELS or not np.isclose(a[name], b[name], rtol=1e-6):
            raise ValueError(
                f"The two states must have the same {name}, but it is {a[name]} at the start and "
                f"{b[name]} at the end."
            )
