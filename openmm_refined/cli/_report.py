"""What `analyze` prints: the values to quote, any details, and then the verdict."""

import re
from collections.abc import Callable, Sequence

from ..analysis._pool import Pool
from ..analysis._run import Run, samples_of, verdict_of
from ..analysis._units import Units
from ..checks._time import ANSWERS
from ..checks._verdict import Verdict
from ..estimators._rescues import rescues_in
from ..estimators._reweighting import Average, Estimate, scaled
from ..estimators._samples import Samples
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


def show_run(name: str, run: Run, units: Units, details: bool) -> None:
    """One table, or one of its states."""
    samples = samples_of(run)
    times, left_out = samples[c.TIME], len(run.table) - len(samples)
    say(f"{name}: {_setting(samples.conditions)}.")
    rows = f"Averaged from {times[0]:g} to {times[-1]:g} ps, over {len(times)} rows"
    if run.summary:
        say(f"{rows}; the other {left_out} are left out." if left_out else f"{rows}.")
        _show_values(verdict_of(run), [samples], units, details)
    for sentence in run.verdict:
        say(sentence)


def show_pool(pool: Pool, units: Units, details: bool) -> None:
    """Replicas, with the spread between them."""
    names = list(pool.runs)
    say(f"{len(names)} replicas: {_setting(pool.samples[0].conditions)}.")
    listed = ", ".join(names if len(names) <= 4 else [*names[:2], "…", names[-1]])
    say(f"Averaged over {sum(each.duration for each in pool.samples):g} ps in all, from {listed}.")
    _show_values(pool.verdict, pool.samples, units, details, pool.spread)
    for sentence in pool.verdict.sentences:
        say(sentence)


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


def _show_values(
    verdict: Verdict,
    replicas: list[Samples],
    units: Units,
    details: bool,
    spread: Callable[[str], float] | None = None,
) -> None:
    if rescues := rescues_in(replicas):
        say(f"That time holds {rescues}.")
    summary = verdict.summary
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


def _label(key: str) -> str:
    return _LABELS.get(key, re.sub("([A-Z])", r" \1", key).lower())
