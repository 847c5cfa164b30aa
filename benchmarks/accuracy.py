"""The wall time of an accurate nanosecond of water: ours against OpenMM's best integrator.

The steps and the error bars come from the folder of `openmm-refined paper`. The time of a step is
measured now, on 903 waters with PME, and ours includes a report every 100 steps.

python benchmarks/accuracy.py paper
"""

import argparse
import io
from functools import partial
from pathlib import Path

import numpy as np
from timing import INTEGRATORS, interleaved, pme_water, simulation_of

from openmm_refined import RefinedEnergyReporter, reweight
from openmm_refined.reporting import _columns as c
from openmm_refined.studies._paper import paper_specs
from openmm_refined.studies._scan import ENERGY, Point, by_method, fit_limit, read_points

CONTENDERS = {
    "recipe": "recipe",
    "langevin-middle": "LangevinMiddle",
    "openmm-nose-hoover": "NoseHoover",
}
REPORT_STEPS = 100


def seconds_per_step(threads: int, rounds: int) -> dict[str, float]:
    """Medians over interleaved rounds."""
    system, x = pme_water()
    runs = {
        m: simulation_of(system, x, INTEGRATORS[n](0.005), threads=threads)
        for m, n in CONTENDERS.items()
    }
    reporter, ours = RefinedEnergyReporter(io.StringIO(), 1), runs["recipe"]
    parts = dict.fromkeys(reporter.describeNextReport(ours)["include"], True)
    work = {method: partial(run.step, 10) for method, run in runs.items()}
    work["report"] = lambda: reporter.report(ours, ours.context.getState(**parts))
    times = {name: np.median(each) for name, each in interleaved(work, rounds).items()}
    seconds = {method: times[method] / 10 for method in CONTENDERS}
    seconds["recipe"] += times["report"] / REPORT_STEPS
    return seconds


def is_within(point: Point, limit: float, holds_temperature: bool, slack: float) -> bool:
    """Within 0.01 kcal/mol and 1 K, with `slack` standard errors to spare or to miss by."""
    U, T = point.of(ENERGY), point.of("translationalTemperature")
    warm_enough = abs(T.value - 298) <= 1 + slack * T.error or not holds_temperature
    return warm_enough and abs(U.value - limit) <= 0.01 + slack * U.error


def variance_times_length(point: Point) -> float:
    """Of U, in (kJ/mol)² ps; ours from rows as sparse as those whose cost is counted."""
    table = point.runs[0].production
    length = np.ptp(table[c.TIME])
    if not point.is_corrected:
        return point.runs[0].summary["potentialEnergy"].raw.error ** 2 * length
    stride = round(REPORT_STEPS / np.diff(table[c.STEP])[0])
    parts = [table.iloc[start::stride] for start in range(stride)]
    errors = [
        reweight(p[c.PROCESSED_POTENTIAL], p[c.PROCESSED_LOG_WEIGHT], "linear").error for p in parts
    ]
    return float(np.mean(np.square(errors)) * length)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--threads", type=int, nargs="+", default=[1, 2])
    parser.add_argument("--rounds", type=int, default=15)
    args = parser.parse_args()
    points = read_points(args.folder, paper_specs(False, 300, None))
    limit, groups = fit_limit(points).value, by_method(points)
    for threads in args.threads:
        seconds = seconds_per_step(threads, args.rounds)
        for holds_temperature in (True, False):
            print(f"\n{threads} thread(s), holding U{' and the temperature' * holds_temperature}")
            for slack in (0, 1):
                costs = {}
                for method in CONTENDERS:
                    fit = [
                        p for p in groups[method] if is_within(p, limit, holds_temperature, slack)
                    ]
                    best = fit[-1] if fit else groups[method][0]  # a miss counts at its least step
                    per_ns = seconds[method] / best.step
                    costs[method] = np.array([per_ns, per_ns * variance_times_length(best)])
                    print(f"  {method}: {best.step:g} fs{' (missed)' * (not fit)}", end=";")
                per_ns, per_error = costs.pop("recipe") / np.min(list(costs.values()), axis=0)
                print(
                    f"\n    with {slack} standard error of slack: {per_ns:.2f} for a ns, ", end=""
                )
                print(f"{per_error:.2f} for an error bar")


if __name__ == "__main__":
    main()
