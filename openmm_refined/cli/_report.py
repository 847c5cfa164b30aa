"""What `analyze` prints: the values to quote, any details, and then the verdict."""

import re
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from ..analysis._pool import Pool, duration
from ..analysis._rescues import Rescues, rescues_in
from ..analysis._reweighting import Average, Estimate, scaled
from ..analysis._run import Run
from ..analysis._units import Units
from ..analysis._verdict import ANSWERS, Verdict
from ..io import _columns as c
from ._output import explain_marks, plus_minus, say, show_table

_LABELS = {
    "temperatureSplit": "translation minus rotation",
    "potentialEnergyPerMoleculeExponential": "  by the paper's exponential weights",
    "freeEnergy": "free energy of the correction",
    "freeEnergyExponential": "  by the paper's exponential weights",
    "drift": "drift of conserved energy",
}


class Difference(NamedTuple):
    """The correction of a free energy difference, and the names of its two ends."""

    start: str
    end: str
    correction: Estimate
    is_reliable: bool


def show_difference(difference: Difference, units: Units) -> None:
    """After the verdicts on its ends."""
    found = scaled(difference.correction, units.factor())
    say(
        f"\nAdd {plus_minus(found.value, found.error, difference.is_reliable)} {units} to the free "
        f"energy of going from {difference.start} to {difference.end}, if it came from the "
        "ordinary frames of such runs."
    )


def show_run(name: str, run: Run, units: Units, details: bool) -> None:
    """One table, or one of its states."""
    times, left_out = run.production[c.TIME], len(run.table) - len(run.production)
    say(f"{name}: {_setting(run)}.")
    rows = f"Averaged from {times.iloc[0]:g} to {times.iloc[-1]:g} ps, over {len(times)} rows"
    if run.summary:
        say(f"{rows}; the other {left_out} are left out." if left_out else f"{rows}.")
        _show_rescues(rescues_in([run.production]))
    _show_values(run.summary, run._verdict, units, details)
    _show_verdict(run._verdict)


def show_pool(pool: Pool, units: Units, details: bool) -> None:
    """Replicas, with the spread between them."""
    names, runs = list(pool.runs), list(pool.runs.values())
    say(f"{len(runs)} replicas: {_setting(runs[0])}.")
    listed = ", ".join(names if len(names) <= 4 else [*names[:2], "…", names[-1]])
    say(f"Averaged over {sum(map(duration, runs)):g} ps in all, from {listed}.")
    _show_rescues(pool.rescues)
    _show_values(pool.summary, pool.verdict, units, details, pool.spread)
    _show_verdict(pool.verdict)


def state_names(states: Sequence[Run]) -> list[str]:
    """What tells each state from the others."""
    conditions = [state.conditions for state in states]
    names = dict.fromkeys(name for each in conditions for name in each)
    differing = [name for name in names if len({each.get(name) for each in conditions}) > 1]
    return [
        ", ".join(f"{name.removeprefix(c.PARAMETER)} = {each.get(name)}" for name in differing)
        for each in conditions
    ]


def _setting(run: Run) -> str:
    first = run.conditions
    temperature = f"{first[c.TARGET]:g} K and " if c.TARGET in first else ""
    pressure = f"{first[c.TARGET_PRESSURE]:g} bar" if c.TARGET_PRESSURE in first else None
    held = {"NVE": "constant energy", "NPT": pressure or "constant pressure"}
    ensemble = held.get(str(first[c.ENSEMBLE]), "constant volume")
    thermostat = "" if first[c.THERMOSTAT] == "none" else f", thermostat {first[c.THERMOSTAT]}"
    if c.FRICTION in first:
        thermostat += f" with a friction of {first[c.FRICTION]:g}/ps"
    molecules = f"{first[c.MOLECULES]} molecule{'' if first[c.MOLECULES] == 1 else 's'}"
    step = 1000 * float(first[c.STEP_SIZE])
    return f"{molecules} at {temperature}{ensemble}, steps of {step:g} fs{thermostat}"


def _show_rescues(rescues: Rescues | None) -> None:
    if rescues:
        say(f"That time holds {rescues}.")


def _show_values(
    summary: Mapping[str, Average],
    verdict: Verdict,
    units: Units,
    details: bool,
    spread: Callable[[str], float] | None = None,
) -> None:
    if not summary:
        return
    averages = {key: units.convert(average) for key, average in summary.items()}
    is_corrected = averages["potentialEnergy"].corrected is not None

    def cell(average: Average, estimate: Estimate | None) -> str:
        if estimate is None:
            return ""
        is_supported = verdict.supports(estimate, estimate is average.corrected)
        return plus_minus(estimate.value, estimate.error, is_supported)

    rows = []
    # A corrected run's temperature is its target, and what it measured is a diagnostic.
    for key in (
        key for key in (*ANSWERS, *["temperature"] * (not is_corrected)) if key in averages
    ):
        average = averages[key]
        rows.append([_label(key), cell(average, average.corrected or average.raw), average.unit])
        if spread:
            rows[-1].append(f"{spread(key) * units.factor(summary[key].unit):.2g}")
    headings = ["", "corrected for the step" if is_corrected else "not corrected", ""]
    show_table(headings + ["spread between replicas"] * bool(spread), rows)
    if details:
        more = []
        for key, average in averages.items():
            # The corrected temperature is a test of the unprocessed weights, and no answer.
            shown = (average.raw, None if key == "temperature" else average.corrected)
            size = next(e.effectiveSampleSize for e in shown[::-1] if e)
            more.append(
                [_label(key), *(cell(average, e) for e in shown), average.unit, f"{size:.0f}"]
            )
        show_table(("details", "as sampled", "corrected", "", "effective samples"), more)
        rows += more
    explain_marks(rows)


def _show_verdict(verdict: Verdict) -> None:
    for sentence in verdict.sentences:
        say(sentence)


def _label(key: str) -> str:
    return _LABELS.get(key, re.sub("([A-Z])", r" \1", key).lower())
