"""The correction of a free energy difference that came from raw frames."""

import math
from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np

from ..io import _columns as c
from ..model._numbers import BOLTZMANN, Array
from ._reweighting import Estimate, scaled
from ._run import Run

if TYPE_CHECKING:  # pandas loads only when a table is read
    import pandas as pd

# What the two ends must share. The thermostat may differ, since all sample one ensemble.
_SHARED = (
    *(c.TARGET, c.STEP_SIZE, c.INNER_STEPS, c.ENSEMBLE, c.FREEDOM),
    *(c.MASS, c.INVERSE_MASSES, c.BAROSTAT_MOVES),
)


def freeEnergyCorrection(start: Run, end: Run, *, through: Iterable[Run] = ()) -> Estimate:
    """What to add to a free energy difference, end less start, in kJ/mol.

    Any tool may have found that difference from the ordinary frames of one of our integrators. It
    is then that of the refined energy, and this is −kT(⟨log ŵ⟩_end − ⟨log ŵ⟩_start), for which only
    the two end states need a table. A barostat adds the box's term, and a global parameter in the
    inner forces of `LongStepIntegrator` adds the inner term. Both are integrals along the path.

    Parameters
    ----------
    start, end
        From `readRun`, or from a `Run`'s `states`. They must have the temperature, the step and
        the masses of the runs that gave the difference.
    through
        States between the two, in order. The integrals are taken by the trapezoid rule over these
        and the ends.
    """
    from ._intervals import Intervals

    runs = {"start": start, **{f"through[{i}]": run for i, run in enumerate(through)}, "end": end}
    path = {name: _rows_of(name, run) for name, run in runs.items()}
    for name, rows in path.items():
        _check_alike(path["start"], rows, name)
    a, b = (Intervals(path[name]).mean_log_weight() for name in ("start", "end"))
    inner = _inner_terms(path, {name for run in runs.values() for name in run.table})
    change = b.value - a.value + _box_term(list(path.values())) + sum(t.value for t in inner)
    parts = [a, b, *inner]
    half = math.hypot(*(part.interval[1] - part.value for part in parts))
    correction = Estimate(
        -change,
        math.hypot(*(part.error for part in parts)),
        (-change - half, -change + half),
        min(part.effectiveSampleSize for part in parts),
        all(part.reliable for part in parts),
    )
    return scaled(correction, BOLTZMANN * float(path["start"][c.TARGET].iloc[0]))


def has_inner_terms(run: Run) -> bool:
    """Whether its inner forces have a global parameter, so that the states between ends matter."""
    return any(name.startswith(c.INNER_TERM) for name in run.table)


def _trapezoid_weights(nodes: Array) -> Array:
    """Of each state in an integral along a path. A row of `nodes` has a state's coordinates."""
    padded = np.concatenate([nodes[:1], nodes, nodes[-1:]])
    return np.asarray((padded[2:] - padded[:-2]) / 2)


def _box_term(path: "list[pd.DataFrame]") -> float:
    from ._barostat import log_edges

    if path[0][c.ENSEMBLE].iloc[0] != "NPT":
        return 0.0
    terms = np.array([rows[list(c.BOX_TERMS)].to_numpy().mean(axis=0) for rows in path])
    edges = np.array([log_edges(rows).mean(axis=0) for rows in path])
    return float(np.sum(terms * _trapezoid_weights(edges)))


def _inner_terms(path: "dict[str, pd.DataFrame]", columns: set[str]) -> list[Estimate]:
    """Each state's share in the integral, over all the parameters that change."""
    from ._observables import mean

    shares: dict[str, Array] = {}
    for term in sorted(name for name in columns if name.startswith(c.INNER_TERM)):
        parameter = c.PARAMETER + term.removeprefix(c.INNER_TERM)
        values = np.array(
            [rows[parameter].iloc[0] if parameter in rows else np.nan for rows in path.values()]
        )
        if len(set(values[~np.isnan(values)])) < 2:
            continue
        for (name, rows), weight in zip(path.items(), _trapezoid_weights(values), strict=True):
            if term not in rows or not np.isfinite(weight):
                raise ValueError(
                    f"A parameter of the inner forces changes, so every state needs numbers under "
                    f"{parameter!r} and {term!r}. The {name} state or its neighbour lacks them."
                )
            shares[name] = shares.get(name, 0.0) + weight * rows[term].to_numpy(float)
    return [mean(series) for series in shares.values() if series.any()]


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


def _check_alike(start: "pd.DataFrame", other: "pd.DataFrame", place: str) -> None:
    a, b = start.iloc[0], other.iloc[0]
    for name in (*_SHARED, *[c.VOLUME] * (a[c.ENSEMBLE] != "NPT")):
        if name not in a or name not in b or a[name] == b[name]:
            continue
        if name in c.LABELS or not np.isclose(a[name], b[name], rtol=1e-6):
            raise ValueError(
                f"The two states must have the same {name}, but it is {a[name]} at the start and "
                f"{b[name]} at {'the end' if place == 'end' else place}."
            )
