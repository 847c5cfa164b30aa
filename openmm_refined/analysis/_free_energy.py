"""The correction of a free energy difference that came from raw frames."""

from collections.abc import Iterable
from dataclasses import replace

from .._errors import warn
from ..estimators._free_energy import correction_along
from ..estimators._reweighting import Estimate
from ..estimators._samples import MIN_ROWS
from ..io import _columns as c
from ._run import Run, passed_over, weighted_samples


def freeEnergyCorrection(start: Run, end: Run, *, through: Iterable[Run] = ()) -> Estimate:
    """What to add to a free energy difference, end less start, in kJ/mol.

    Any tool may have found that difference from the ordinary frames of one of our integrators. It
    is then that of the refined energy, and this is −kT(⟨log ŵ⟩_end − ⟨log ŵ⟩_start), for which only
    the two end states need a table. A barostat adds the box's term, and a global parameter in the
    inner forces of `LongStepIntegrator` adds the inner term. Both are integrals along the path.
    The correction is reliable only if both ends are.

    Parameters
    ----------
    start, end
        From `readRun`, or from a `Run`'s `states`. They must have the temperature, the step and
        the masses of the runs that gave the difference.
    through
        States between the two, in order. The integrals are taken by the trapezoid rule over these
        and the ends.

    Returns
    -------
    Estimate
        The correction, in kJ/mol.

    Examples
    --------
    Between a state and itself there is nothing to correct.

    >>> run = refined.readRun("run.csv")
    >>> refined.freeEnergyCorrection(run, run).value
    0.0
    """
    runs = {"start": start, **{f"through[{i}]": run for i, run in enumerate(through)}, "end": end}
    for name, run in runs.items():
        if not isinstance(run, Run):
            raise TypeError(f"{name} must be a Run, as readRun returns, not {type(run).__name__}.")
        if (rows := len(run.production)) < MIN_ROWS:
            raise ValueError(f"The {name} state has {rows} rows; an average needs {MIN_ROWS}.")
    found = correction_along(
        {name: weighted_samples(run, f"The {name} state") for name, run in runs.items()}
    )
    is_reliable = found.reliable and start.isReliable and end.isReliable
    for name, side in (("start", 0), ("end", -1)):
        if (short := passed_over(runs[name], side)) is not None:
            is_reliable = False
            warn(
                f"The correction does not reach the {name} of the table: {short} under {MIN_ROWS} "
                "rows, so `states` leaves them out. Run them longer if they belong to the path, "
                "and otherwise remove their rows."
            )
    places = [int(run.conditions.get(c.STATE, 0)) for run in runs.values()]
    has_term = any(str(n).startswith(c.INNER_TERM) and start.table[n].any() for n in start.table)
    if has_term and (skipped := set(range(min(places), max(places))).difference(places)):
        warn(
            f"The correction passes over the sampler's state {min(skipped)}, and takes the path as "
            "straight there. Pass all states between the ends as `through`, with four rows or more."
        )
    return replace(found, reliable=is_reliable)
