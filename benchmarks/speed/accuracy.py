"""The wall time of an accurate nanosecond of water: ours against OpenMM's best integrator.

The steps come from the folder of a scan, whose command is in docs/validation.md.
The time of a step and of a row is measured now, on 903 waters with PME.

python -m benchmarks.speed.accuracy scan --threads 2
"""

import argparse
import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks.shared.scans import TEMPERATURE, points_in
from benchmarks.shared.timing import (
    INTEGRATORS,
    pme_water,
    reporting,
    simulation_of,
    step_times,
    use_cores,
)
from openmm_refined.workflows._scan import ENERGY, Point, Value, by_method, fit_limit

OURS = "csvr:force"
PEERS = {"langevin-middle": "LangevinMiddle", "openmm-nose-hoover": "NoseHoover"}
METHODS = {OURS: OURS} | PEERS  # a scan's names, and those of INTEGRATORS
REPORT_STEPS = 100
TOLERANCES = {ENERGY: 0.01, TEMPERATURE: 1.0}  # kcal/mol and K
DRAWS = 2000


class Cost(NamedTuple):
    """In seconds."""

    step: float
    row: float


def measure_costs(steps: dict[str, float], rounds: int) -> dict[str, Cost]:
    """Medians over interleaved rounds. A longer step, in fs, needs more neighbour lists."""
    system, x = pme_water()
    simulations = {}
    with tempfile.TemporaryDirectory() as folder:
        for method, name in METHODS.items():
            h = steps[method] / 1000
            bare, watched = (simulation_of(system, x, INTEGRATORS[name](h)) for _ in range(2))
            simulations |= {method: bare, f"{method}, row": reporting(watched, folder)}
        times = step_times(simulations, rounds)
    pace = np.mean(list(times.values()), axis=0)  # of the machine, in each round
    seconds = {name: np.median(each / pace) * np.median(pace) for name, each in times.items()}
    return {m: Cost(seconds[m], seconds[f"{m}, row"] - seconds[m]) for m in METHODS}


def biases(group: list[Point], quantity: str, limits: np.ndarray, grid, rng) -> np.ndarray:
    """A fit in h on the grid, for each limit and a draw within the errors.

    With fewer than three terms, the turn of a curve just short of a blow-up bends all of it.
    """
    steps = np.array([point.step for point in group])
    values, errors, _ = np.array([point.of(quantity) for point in group]).T
    powers = np.array([4, 6, 8] if group[0].is_corrected else [2, 4, 6])
    if len(steps) <= len(powers):
        raise SystemExit(f"The scan needs over {len(powers)} steps for {group[0].method}.")
    drawn = rng.normal(values, errors, (len(limits), len(group))) - limits[:, None]
    terms = np.linalg.lstsq(steps[:, None] ** powers / errors[:, None], (drawn / errors).T)[0]
    return grid[:, None] ** powers @ terms


def largest_steps(group: list[Point], limits: dict[str, np.ndarray], rng) -> np.ndarray:
    """The largest within every tolerance, for each draw, even where two errors merely cancel."""
    grid = np.linspace(group[-1].step, 0, 1000)  # no further than the scan went
    is_within = [np.abs(biases(group, q, limits[q], grid, rng)) <= TOLERANCES[q] for q in limits]
    return grid[np.all(is_within, axis=0).argmax(axis=0)]


def spread(draws: np.ndarray) -> str:
    """The median, and the range that holds 68%."""
    return "{:.2f} ({:.2f} to {:.2f})".format(*np.percentile(draws, (50, 16, 84)))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--threads", type=int, default=1)
    parser.add_argument("--rounds", type=int, default=101)
    args = parser.parse_args()
    use_cores(args.threads)
    points, rng = points_in(args.folder), np.random.default_rng(0)
    groups = by_method(points)
    limits = {ENERGY: fit_limit(points), TEMPERATURE: Value(298, 0)}
    drawn = {key: rng.normal(limit.value, limit.error, DRAWS) for key, limit in limits.items()}
    for held in ([ENERGY, TEMPERATURE], [ENERGY]):
        print(f"\nHolding {' and '.join(held)}")
        per_ns = {}
        largest = {m: largest_steps(groups[m], {q: drawn[q] for q in held}, rng) for m in METHODS}
        medians = {method: np.median(steps) for method, steps in largest.items()}
        for method, cost in measure_costs(medians, args.rounds).items():
            steps = largest[method]
            per_ns[method] = (cost.step + (method == OURS) * cost.row / REPORT_STEPS) / steps
            print(f"  {method}: {spread(steps)} fs; {1000 * cost.step:.2f} ms a step and", end=" ")
            print(f"{1000 * cost.row:.2f} a row")
        best = np.min([per_ns[method] for method in PEERS], axis=0)
        print(f"  {OURS} / OpenMM's best: {spread(per_ns[OURS] / best)} for a ns")


if __name__ == "__main__":
    main()
