"""What `analyze` prints: the values to quote, any details, and then the verdict."""

import re
from collections.abc import Sequence

from ..analysis._pool import Pool
from ..analysis._run import Run
from ..analysis._units import Units
from ..checks._time import ANSWERS
from ..estimators._rescues import rescues_in
from ..estimators._reweighting import Estimate, scaled
from ..io import _columns as c
from ..model._conditions import NO_THERMOSTAT, Conditions
from ._output import explain_marks, plus_minus, say, show_table

_LABELS = {
    "temperatureSplit": "translation minus rotation",
    "potentialEnergyPerMoleculeExponential": "  by the paper's exponential weights",
    "freeEnergy": "free energy of the correction",
    "freeEnergyExponential": "  by the paper's exponential weights",
    "drift": "drift of conserved energy",
}


def show_difference(start: str, end: str, correction: Estimate, units: Units) -> None:
    """The correction of a free energy, after the verdicts on its ends."""
    found = scaled(correction, units.factor())
    say(
        f"\nAdd {plus_minus(found.value, found.error, found.reliable)} {units} to the free "
        f"energy of going from {start} to {end}, if it came from the "
        "ordinary frames of such runs."
    )


def show_pool(pool: Pool, units: Units, details: bool) -> None:
    """One table, one of its states, or replicas with the spread between them."""
    names, first = list(pool.runs), pool.samples[0]
    say(f"{f'{len(names)} replicas' if names[1:] else names[0]}: {_setting(first.conditions)}.")
    if pool.summary:
        say(f"Averaged {_extent(pool)}.")
        _show_values(pool, units, details)
    for sentence in pool.verdict.sentences:
        say(sentence)


def _extent(pool: Pool) -> str:
    if len(names := list(pool.runs)) > 1:
        listed = ", ".join(names if len(names) <= 4 else [*names[:2], "…", names[-1]])
        return f"over {sum(each.duration for each in pool.samples):g} ps in all, from {listed}"
    times = pool.samples[0][c.TIME]
    rows = f"from {times[0]:g} to {times[-1]:g} ps, over {len(times)} rows"
    left_out = len(pool.runs[names[0]].table) - len(times)
    return f"{rows}; the other {left_out} are left out" if left_out else rows


def state_names(states: Sequence[Run]) -> list[str]:
    """What tells each state from the others."""
    conditions = [state.conditions for state in states]
    if len({each.get(c.STATE, -1) for each in conditions} - {-1}) == len(states):
        return [f"state {each[c.STATE]}" for each in conditions]
    names = dict.fromkeys(name for each in conditions for name in each)
    differing = [name for name in names if len({each.get(name) for each in conditions}) > 1]
    return [
        ", ".join(f"{name.removeprefix(c.PARAMETER)} = {each.get(name)}" for name in differing)
        for each in conditions
    ]


def _setting(run: Conditions) -> str:
    temperature = "" if run.target is None else f"{run.target:g} K and "
    pressure = "constant pressure" if run.pressure is None else f"{run.pressure:g} bar"
    ensemble = {"NVE": "constant energy", "NPT": pressure}.get(run.ensemble, "constant volume")
    thermostat = "" if run.thermostat == NO_THERMOSTAT else f", thermostat {run.thermostat}"
    if c.FRICTION in run.cells():
        thermostat += f" with a friction of {run.friction:g}/ps"
    molecules = f"{run.molecules} molecule{'' if run.molecules == 1 else 's'}"
    return (
        f"{molecules} at {temperature}{ensemble}, steps of {1000 * run.step_size:g} fs{thermostat}"
    )


def _show_values(pool: Pool, units: Units, details: bool) -> None:
    if rescues := rescues_in(pool.samples):
        say(f"Those rows had {rescues}.")
    averages = {key: units.convert(average) for key, average in pool.summary.items()}
    is_corrected, has_spread = bool(averages["potentialEnergy"].corrected), len(pool.runs) > 1

    def cell(key: str, estimate: Estimate | None) -> str:
        if estimate is None:
            return ""
        is_supported = pool.verdict.supports(key, raw=estimate is averages[key].raw)
        return plus_minus(estimate.value, estimate.error, is_supported)

    # A corrected run's temperature is its target, and what it measured is a diagnostic.
    rows, quoted = [], ANSWERS if is_corrected else (*ANSWERS, "temperature")
    for key in (key for key in quoted if key in averages):
        average = averages[key]
        rows.append([_label(key), cell(key, average.corrected or average.raw), average.unit])
        if has_spread:
            rows[-1].append(f"{pool.spread(key) * units.factor(pool.summary[key].unit):.2g}")
    headings = ["", "corrected for the step" if is_corrected else "not corrected", ""]
    show_table(headings + ["spread between replicas"] * has_spread, rows)
    if details:
        more = []
        for key, average in averages.items():
            # The corrected temperature is a test of the unprocessed weights, and no answer.
            shown = (average.raw, None if key == "temperature" else average.corrected)
            size = next(e.effectiveSampleSize for e in shown[::-1] if e)
            more.append([_label(key), *(cell(key, e) for e in shown), average.unit, f"{size:.0f}"])
        show_table(("details", "as sampled", "corrected", "", "effective samples"), more)
        rows += more
    explain_marks(rows)


def _label(key: str) -> str:
    return _LABELS.get(key, re.sub("([A-Z])", r" \1", key).lower())
