"""The verdict on one repeat of one leg, from the table of its windows."""

from pathlib import Path
from typing import NamedTuple

from ..analysis._free_energy import freeEnergyCorrection
from ..analysis._run import Run, readRun, samples_of, verdict_of
from ..checks._finding import Doubt, Finding
from ..checks._sentences import sentence
from ..estimators._reweighting import Estimate
from ..estimators._samples import MIN_ROWS
from ..io import _columns as c

RELIABLE, SHORT, FAULTY = "reliable", "short", "faulty"  # results store these words
# A window starts from a minimum, and friction warms it. Until so many times 1/friction have passed,
# a wrong temperature may be left from that, and a few rows cannot show that it is still rising.
_TIME_TO_WARM = 20


class Leg(NamedTuple):
    """What its table shows."""

    correction: Estimate  # in kJ/mol
    verdict: str
    is_method_sound: bool | None  # None if some window cannot yet tell
    faults: list[str]
    rescues: int
    step: float  # in fs


def judge_leg(table: Path) -> Leg:
    """A fault in any window spoils the path, but only its ends must be long enough."""
    run = readRun(table)
    windows = {int(state.conditions[c.STATE]): state for state in run.states}
    if not {0, int(run.conditions[c.STATES]) - 1} <= windows.keys():
        raise ValueError(
            f"The free energy cannot be corrected, since {table} has under {MIN_ROWS} rows of its "
            "first or its last window. Make the production longer."
        )
    first, *between, last = run.states
    correction = freeEnergyCorrection(first, last, through=between)
    faults = [
        f"In window {index}: {sentence(finding)}"
        for index, state in windows.items()
        for finding in verdict_of(state).findings
        if Doubt.METHOD in finding.doubt and not _may_be_from_start(finding, state)
    ]
    soundness = {state.isMethodSound for state in run.states}
    is_reliable = correction.reliable and False not in soundness
    return Leg(
        correction,
        FAULTY if faults else RELIABLE if is_reliable else SHORT,
        False if faults else all(soundness) or None,
        faults,
        int(run.table[c.RESCUES].sum()),
        1000 * float(run.conditions[c.STEP_SIZE]),
    )


def _may_be_from_start(finding: Finding, window: Run) -> bool:
    """Only a finding on temperatures has signs."""
    friction, time = samples_of(window).conditions.friction, window.production[c.TIME].max()
    return "signs" in finding.facts and 0 < (friction or 0) * time < _TIME_TO_WARM
