"""One answer from independent runs under the same conditions."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import chdtrc, stdtrit

from ..io import _columns as c
from ..model._numbers import BOLTZMANN
from ._rescues import Rescues, rescues_in
from ._reweighting import MIN_SAMPLES, Average, Estimate, scaled
from ._run import Run
from ._summary import compressibility_scale, processed_energy, total_energy
from ._verdict import ANSWERS, Finding, Verdict, conclude, fault, too_many_rescues

_CHANCE = 0.003  # of a disagreement between sound replicas, for each quantity
_ENOUGH_REPLICAS = 5  # whose agreement can vouch for error bars that no one of them supports
_MOST_NAMED = 3


class Pool:
    """Replicas, by name. Each counts by the time that it has averaged over."""

    def __init__(self, runs: Mapping[str, Run]) -> None:
        _refuse_copies(runs)
        self.runs = runs
        times = np.array([duration(run) for run in runs.values()])
        self._weights = times / times.sum()

    @cached_property
    def summary(self) -> dict[str, Average]:
        """The quantities that all replicas have."""
        first, *others = (run.summary for run in self.runs.values())
        pooled = {
            key: Average(average.unit, self._pooled(key, "raw"), self._pooled(key, "corrected"))
            for key, average in first.items()
            if all(key in other for other in others)
        }
        return pooled | self._fluctuations(pooled)

    def spread(self, key: str) -> float:
        """The standard deviation of the replicas' values: the corrected ones, if they have them."""
        return float(np.std([estimate.value for estimate in self._best(key)], ddof=1))

    @cached_property
    def rescues(self) -> Rescues | None:
        """Those of all the replicas, if any counts them."""
        return rescues_in(run.production for run in self.runs.values())

    @cached_property
    def verdict(self) -> Verdict:
        """A replica may be too short by itself, but must have no other fault."""
        is_settled = all(run._verdict.is_settled for run in self.runs.values())
        return conclude(list(self._faults()) or list(self._shortness()), is_settled)

    def _faults(self) -> Iterator[Finding]:
        holders = defaultdict(list)
        for name, run in self.runs.items():
            for text in run._verdict.lasting_faults:
                holders[text].append(name)
        for text, names in list(holders.items())[:_MOST_NAMED]:
            others = f" and {len(names) - 1} more" if names[1:] else ""
            yield fault(text if len(names) == len(self.runs) else f"{names[0]}{others}: {text}")
        if len(holders) > _MOST_NAMED:
            yield fault("There are more such faults. Analyze without --pool to see them all.")
        if self.rescues and self.rescues.are_frequent and not holders:  # too few in any one
            yield too_many_rescues(self.rescues, next(iter(self.runs.values())))
        if (key := next(filter(self._disagrees_on, self._answers), None)) is not None:
            values = dict(zip(self.runs, (e.value for e in self._best(key)), strict=True))
            low, *_, high = sorted(values, key=values.__getitem__)
            yield fault(
                f"The replicas disagree on the {ANSWERS[key]} by more than their error bars allow: "
                f"{low} is lowest and {high} highest. Check that they are of one system. If so, "
                "each is caught in a state of its own, so run them longer."
            )

    def _shortness(self) -> Iterator[Finding]:
        for key in self._answers:
            best = self.summary[key].corrected or self.summary[key].raw
            if best and not best.reliable:
                yield fault(
                    f"The replicas are too short for the error bar of the {ANSWERS[key]}. Run them "
                    f"longer, or pool at least {_ENOUGH_REPLICAS} that hold {MIN_SAMPLES} "
                    "independent samples in all."
                )
                return

    @property
    def _answers(self) -> list[str]:
        return [key for key in ANSWERS if key in self.summary]

    def _best(self, key: str) -> list[Estimate]:
        return self._each(key, "corrected") or self._each(key, "raw")

    def _each(self, key: str, kind: str) -> list[Estimate]:
        """Empty unless every replica has one."""
        estimates = [getattr(run.summary[key], kind) for run in self.runs.values()]
        return estimates if all(estimates) else []

    def _disagrees_on(self, key: str) -> bool:
        return _disagree(self._best(key))

    def _pooled(self, key: str, kind: str) -> Estimate | None:
        """Its error is the larger of what the error bars give and what the spread does."""
        if not (estimates := self._each(key, kind)):
            return None
        values, errors, halves = np.array([(e.value, e.error, _half(e)) for e in estimates]).T
        weights, freedom = self._weights, len(estimates) - 1
        value = float(weights @ values)
        within, half = (float(np.linalg.norm(weights * each)) for each in (errors, halves))
        between = float(np.sqrt(weights @ (values - value) ** 2 / freedom))
        agree, are_long = not _disagree(estimates), all(e.reliable for e in estimates)
        # Where the error bars are in doubt, the interval rests on the few values alone.
        quantile = 1.96 if agree and are_long else float(stdtrit(freedom, 0.975))
        half = max(half, quantile * between)
        size = sum(e.effectiveSampleSize for e in estimates)
        # Replicas can vouch for a length, but not for exponential weights, which have no raw value.
        samples = sum(e.effectiveSampleSize for e in self._each(key, "raw"))
        are_many = len(estimates) >= _ENOUGH_REPLICAS and samples >= MIN_SAMPLES
        reliable = agree and (are_long or are_many)
        return Estimate(value, max(within, between), (value - half, value + half), size, reliable)

    def _fluctuations(self, pooled: Mapping[str, Average]) -> dict[str, Average]:
        """A replica's variance is about its own mean, so it lacks the variance of that mean."""
        tables = [run.production for run in self.runs.values()]
        first, found = tables[0].iloc[0], {}

        def completed(
            estimate: Estimate | None, scale: float, series: Callable[[pd.DataFrame], Any]
        ) -> Estimate | None:
            if estimate is None:
                return None
            means = np.array([series(table).mean() for table in tables])
            variance = self._weights @ (means - self._weights @ means) ** 2
            return scaled(estimate, 1.0, float(scale * variance))

        if average := pooled.get("heatCapacityPerMolecule"):
            scale = 1000 / (first[c.MOLECULES] * BOLTZMANN * first[c.TARGET] ** 2)
            found["heatCapacityPerMolecule"] = Average(
                average.unit,
                completed(average.raw, scale, total_energy),
                completed(average.corrected, scale, processed_energy),
            )
        if average := pooled.get("compressibility"):
            volume = self._weights @ [table[c.VOLUME].mean() for table in tables]
            scale = compressibility_scale(volume, BOLTZMANN * first[c.TARGET])
            both = (average.raw, average.corrected)
            found["compressibility"] = Average(
                average.unit, *(completed(e, scale, lambda table: table[c.VOLUME]) for e in both)
            )
        return found


def replica_groups(runs: Mapping[str, Run]) -> list[dict[str, Run]]:
    """The runs that share their conditions and, without a barostat, their volume."""
    groups: dict[object, dict[str, Run]] = defaultdict(dict)
    for name, run in runs.items():
        first = run.production.iloc[0]
        of_reporter = (c.INTERVAL, c.EVALUATIONS)
        conditions = {key: value for key, value in run.conditions.items() if key not in of_reporter}
        if c.VOLUME in first and first[c.ENSEMBLE] != "NPT":
            conditions[c.VOLUME] = f"{first[c.VOLUME]:.5g}"
        groups[frozenset(conditions.items()) if run.summary else name][name] = run
    return list(groups.values())


def duration(run: Run) -> float:
    """The time that its averages cover, in ps."""
    table = run.production
    gaps = np.diff(table[c.STEP])
    return float(len(table) * gaps.min() * table[c.STEP_SIZE].iloc[0]) if len(gaps) else 0.0


def _half(estimate: Estimate) -> float:
    return float(estimate.interval[1] - estimate.value)


def _disagree(estimates: Sequence[Estimate]) -> bool:
    """By χ², with each error widened for its own uncertainty."""
    values, errors = np.array([(e.value, _half(e) / 1.96) for e in estimates]).T
    if not errors.all():  # a quantity that does not fluctuate
        return not np.allclose(values, values[0])
    scores = (values - np.average(values, weights=errors**-2)) / errors
    return bool(chdtrc(len(values) - 1, scores @ scores) < _CHANCE)


def _refuse_copies(runs: Mapping[str, Run]) -> None:
    """Rows that count twice would shrink the error bar for nothing."""
    columns = [c.STEP, c.POTENTIAL, c.KINETIC]
    rows = pd.concat({name: run.production[columns] for name, run in runs.items()})
    for name, share in rows.duplicated().groupby(level=0, sort=False).mean().items():
        if share > 0.1:
            raise ValueError(
                f"{name} repeats rows of another table, so it is no independent replica. Leave it "
                "out, and give each run its own random seed."
            )
