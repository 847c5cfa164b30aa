"""How often the inertia for 300 K needs its rescue in a hot bath, and what that predicts at 310 K.

Rescues are too rare to count at 310 K. So they are counted in independent runs at higher
temperatures, and fitted to Arrhenius's law by Poisson's likelihood. Run it again to resume.

python -m benchmarks.stability.rescue_rate runs villin
"""

import argparse
import json
import warnings
from pathlib import Path

import numpy as np
from scipy import optimize

from benchmarks.shared.contenders import simulation_of
from benchmarks.shared.solvated import BOXES, equilibrated

RUNS = {500: 6, 550: 4, 600: 2, 650: 2, 700: 2}  # at each temperature, in K
HEATING, STEPS = 300, 4000  # of one run
COOL, ATOMS = 310, 100_000
RESAMPLES = 1000


def count(box: str, folder: Path, temperature: int, seed: int) -> int:
    simulation = simulation_of(box, folder, "long-step", 5, 100 * temperature + seed)
    (integrator := simulation.integrator).setTemperature(temperature)
    integrator.step(HEATING)
    integrator.setFriction(1)
    integrator.step(STEPS)
    return sum(rescue.step > HEATING for rescue in integrator.getRescues())


def cool_rate(temperatures: np.ndarray, counts: np.ndarray) -> float:
    """The rescues that a run would have at COOL. The mean of 1/T over rescues sets the slope."""
    coldness = 1 - COOL / temperatures

    def excess(slope: float) -> float:
        return (
            np.average(coldness, weights=np.exp(slope * coldness)) * counts.sum()
            - counts @ coldness
        )

    return float(counts.sum() / np.exp(optimize.brentq(excess, -200, 1000) * coldness).sum())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("box", choices=BOXES)
    parser.add_argument("--times", type=int, default=1, help="take this many times the runs")
    args = parser.parse_args()
    warnings.simplefilter("ignore")  # of the rescues, and of the hot bath
    path = args.folder / f"{args.box}_rescues.json"
    found = json.loads(path.read_text()) if path.exists() else {}
    for temperature, runs in RUNS.items():
        counts = found.setdefault(str(temperature), [])
        while len(counts) < runs * args.times:
            counts.append(count(args.box, args.folder, temperature, len(counts)))
            path.write_text(json.dumps(found))
        print(f"{temperature} K: {sum(counts)} rescues in {len(counts) * STEPS:,} steps, {counts}")

    temperatures = np.array([float(kelvin) for kelvin, runs in found.items() for _ in runs])
    counts = np.concatenate(list(found.values()))
    scale = ATOMS / equilibrated(args.box, args.folder).topology.getNumAtoms() / STEPS
    draws = np.random.default_rng(0).poisson(counts, (RESAMPLES, len(counts)))
    highest = np.percentile([cool_rate(temperatures, draw) for draw in draws], 97.5)
    print(
        f"At {COOL} K, {ATOMS:,} atoms would have a rescue in "
        f"{1 / (scale * cool_rate(temperatures, counts)):.2g} steps, and in no fewer than "
        f"{1 / (scale * highest):.2g} with a confidence of 97.5%."
    )


if __name__ == "__main__":
    main()
