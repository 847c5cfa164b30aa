"""The verdict on one repeat of one leg, from the table of its windows."""

from pathlib import Path
from typing import NamedTuple

from ..analysis._free_energy import freeEnergyCorrection
from ..analysis._run import readRun, verdict_of
from ..checks._finding import Doubt
from ..checks._sentences import sentence
from ..estimators._reweighting import Estimate
from ..estimators._samples import MIN_ROWS
from ..io import _columns as c

RELIABLE, SHORT, FAULTY = "reliable", "short", "faulty"  # results store these words


class Leg(NamedTuple):
    """What its table shows."""

    correction: Estimate  # in kJ/mol
    is_method_sound: bool | None  # None if some window cannot yet tell
    faults: list[str]
    rescues: int
    step: float  # in fs

    @property
    def verdict(self) -> str:
        """A fault in any window spoils the path. Only the ends must be long enough."""
        return FAULTY if self.faults else RELIABLE if self.correction.reliable else SHORT


def judge_leg(table: Path) -> Leg:
    """The table is the one that `LongStepMove` keeps beside a sampler's file."""
    run = readRun(table)
    windows = {int(state.conditions[c.STATE]): state for state in run.states}
    if not {0, int(run.conditions[c.STATES]) - 1} <= windows.keys():
        raise ValueError(
            f"The free energy cannot be corrected, since {table} has under {MIN_ROWS} rows of its "
            "first or its last window. Make the production longer."
        )
    first, *between, last = run.states
    faults = [
        f"In window {index}: {sentence(finding)}"
        for index, state in windows.items()
        for finding in verdict_of(state).findings
        if Doubt.METHOD in finding.doubt
    ]
    return Leg(
        freeEnergyCorrection(first, last, through=between),
        False if faults else all(state.isMethodSound for state in run.states) or None,
        faults,
        int(run.table[c.RESCUES].sum()),
        1000 * float(run.conditions[c.STEP_SIZE]),
    )
