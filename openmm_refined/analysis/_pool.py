"""Replicas: independent runs under the same conditions."""

from collections import defaultdict
from collections.abc import Mapping

import numpy as np
import pandas as pd

from ..checks._verdict import judge_replicas
from ..estimators._replicas import best_of_each, pool
from ..io import _columns as c
from ..model._conditions import SETTINGS
from ._run import Run, samples_of, verdict_of


class Pool:
    """One run or more, by name, with the `summary` and the `verdict` of all together."""

    def __init__(self, runs: Mapping[str, Run]) -> None:
        self.runs, self.samples = runs, list(map(samples_of, runs.values()))
        self._summaries = [run.summary for run in runs.values()]
        self.summary = pool(self.samples, self._summaries)
        verdicts = {name: verdict_of(run) for name, run in runs.items()}
        if len(runs) == 1:
            (self.verdict,) = verdicts.values()
        else:
            _refuse_copies(runs)
            self.verdict = judge_replicas(verdicts, self.samples, self.summary)

    def spread(self, key: str) -> float:
        """The standard deviation of the replicas' values: the corrected ones, if they have them."""
        return float(np.std([each.value for each in best_of_each(self._summaries, key)], ddof=1))


def replica_groups(runs: Mapping[str, Run]) -> list[dict[str, Run]]:
    """The runs that share their conditions and, without a barostat, their volume."""
    groups: dict[object, dict[str, Run]] = defaultdict(dict)
    of_reporter = [setting.column for setting in SETTINGS.values() if setting.affects == "rows"]
    for name, run in runs.items():
        shared = {key: value for key, value in run.conditions.items() if key not in of_reporter}
        if c.VOLUME in (samples := samples_of(run)) and not samples.conditions.is_isobaric:
            shared[c.VOLUME] = f"{samples[c.VOLUME][0]:.5g}"
        groups[frozenset(shared.items()) if run.summary else name][name] = run
    return list(groups.values())


def _refuse_copies(runs: Mapping[str, Run]) -> None:
    """Rows that count twice would shrink the error bar for nothing."""
    columns = [c.STEP, c.POTENTIAL, c.KINETIC]
    rows = pd.concat({name: run.production[columns] for name, run in runs.items()})
    for name, share in rows.duplicated().groupby(level=0, sort=False).mean().items():
        if share > 0.1:
            raise ValueError(
                f"{name} repeats rows of another table, so it is not an independent replica. "
                "Leave it out, and give each run its own random seed."
            )
