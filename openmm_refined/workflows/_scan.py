"""From a folder of runs to the bias of each method, and the step that it can afford."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..analysis._plots import figure, mark_doubts, style
from ..analysis._run import Run, readRun, samples_of, verdict_of
from ..analysis._units import Units
from ..estimators._replicas import pool
from ..estimators._summary import Summary
from ._batch import files_of
from ._methods import RunSpec

ENERGY = "potentialEnergyPerMolecule"


class Value(NamedTuple):
    """A number, its standard error, and whether the runs behind it can support it."""

    value: float
    error: float
    is_supported: bool = True

    def minus(self, limit: "Value") -> "Value":
        """The two errors are taken as independent. Only this value's support counts."""
        error = float(np.hypot(self.error, limit.error))
        return Value(self.value - limit.value, error, self.is_supported)


@dataclass(frozen=True)
class Point:
    """One method at one step, over all seeds."""

    method: str
    step: float  # fs
    runs: list[Run]
    cost: float  # s of wall time for each ns
    failure: str | None
    units: Units

    @property
    def is_corrected(self) -> bool:
        """Whether `of` gives zero-step values."""
        return self.runs[0].isCorrected

    @property
    def is_canonical(self) -> bool:
        """Whether a thermostat drove it, so that it shares its limit with the others."""
        return samples_of(self.runs[0]).conditions.ensemble != "NVE"

    @cached_property
    def _summary(self) -> Summary:
        return pool(list(map(samples_of, self.runs)), [run.summary for run in self.runs])

    def of(self, quantity: str, raw: bool = False) -> Value:
        """The corrected value if there is one, with energies in `units`."""
        average = self.units.convert(self._summary[quantity])
        estimate = (average.raw if raw else average.corrected) or average.raw
        assert estimate is not None
        is_supported = all(verdict_of(run).supports(quantity, raw) for run in self.runs)
        return Value(estimate.value, estimate.error, is_supported)


def read_points(folder: Path, specs: Sequence[RunSpec], units: Units) -> list[Point]:
    """The finished runs of a batch. A point fails if any of its seeds does."""
    groups = defaultdict(list)
    for spec in specs:
        groups[spec.method, spec.step].append(files_of(folder, spec))
    points = []
    for (method, step), group in groups.items():
        records = [files.read_record() or {} for files in group]
        failure = next((record["failure"] for record in records if record["failure"]), None)
        runs = [] if failure else [readRun(files.table) for files in group]
        nanoseconds = max(sum(record["steps"] for record in records), 1) * step * 1e-6
        cost = sum(record["seconds"] for record in records) / nanoseconds
        points.append(Point(method, step, runs, cost, failure, units))
    return points


def by_method(points: Sequence[Point]) -> dict[str, list[Point]]:
    """The points that ran to their end, in order of step."""
    groups: dict[str, list[Point]] = {point.method: [] for point in points}
    for point in sorted(points, key=lambda point: point.step):
        if not point.failure:
            groups[point.method].append(point)
    return groups


def fit_limit(points: Sequence[Point], quantity: str = ENERGY) -> Value | None:
    """The value at h = 0 that all methods share, by weighted least squares.

    Each method has its own two terms: h² and h⁴, or h⁴ and h⁶ if it is corrected. With fewer than
    four steps it has only the first. None if no method has two steps.
    """
    groups = [g for g in by_method(points).values() if len(g) > 1 and g[0].is_canonical]
    if not groups:
        return None
    rows = [point for group in groups for point in group]
    steps = np.array([point.step for point in rows])
    columns = [np.ones(len(rows))]
    for group in groups:
        member = np.array([point.method == group[0].method for point in rows])
        lowest = 4 if group[0].is_corrected else 2
        for power in (lowest, lowest + 2)[: 1 + (len(group) >= 4)]:
            columns.append(member * (steps / steps.max()) ** power)
    values, errors, are_supported = np.array([point.of(quantity) for point in rows]).T
    errors = np.maximum(errors, 1e-12)
    design, target = np.column_stack(columns) / errors[:, None], values / errors
    inverse = np.linalg.pinv(design)
    fitted = inverse @ target
    # A fit that misses by more than the error bars widens its own.
    spare = len(rows) - len(columns)
    misfit = np.sum((design @ fitted - target) ** 2) / spare if spare else 1
    error = float(np.linalg.norm(inverse[0]) * np.sqrt(max(misfit, 1)))
    return Value(float(fitted[0]), error, bool(are_supported.all()))


def largest_step(group: Sequence[Point], limit: Value, tolerance: float) -> Point | None:
    """The last point within the tolerance, short of any that is clearly beyond it."""
    best = None
    for point in group:
        bias = point.of(ENERGY).minus(limit)
        if abs(bias.value) > tolerance + 2 * bias.error:
            break
        if abs(bias.value) <= tolerance:
            best = point
    return best


def plot_scan(path: Path, points: Sequence[Point], limit: Value, tolerance: float) -> None:
    """The bias of U against the step and against the cost."""
    note = f"The grey band is the tolerance, ±{tolerance:.3g}; error bars are one standard error"
    with figure(path, 1, 2, note) as (by_step, by_cost):
        for index, (method, group) in enumerate(by_method(points).items()):
            if not group:
                continue
            bias, error, is_sound = np.array([point.of(ENERGY).minus(limit) for point in group]).T
            label = f"{method}, corrected" if group[0].is_corrected else method
            for axes, x in ((by_step, [p.step for p in group]), (by_cost, [p.cost for p in group])):
                axes.errorbar(x, bias, error, label=label, capsize=2, **style(index))
                mark_doubts(axes, x, bias, is_sound)
        for axes, name in ((by_step, "step (fs)"), (by_cost, "wall time (s per ns)")):
            axes.axhspan(-tolerance, tolerance, color="grey", alpha=0.2, lw=0)
            axes.set(xlabel=name, ylabel=f"error of the energy per molecule ({points[0].units})")
