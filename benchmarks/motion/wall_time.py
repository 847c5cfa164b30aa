"""The wall time for the same motion, as a share of that of OpenMM's 4 fs.

It is the time for a nanosecond, which is measured now, over the rate of the motion, which
`runs.py` has measured in small boxes. Run nothing else meanwhile.

python -m benchmarks.motion.wall_time runs
"""

import argparse
import json
from collections import defaultdict
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.shared.contenders import CONTENDERS, PEER
from benchmarks.shared.timing import median_ratio, use_cores
from benchmarks.speed.protein import SYSTEMS, time_a_nanosecond

# For each box of the rates, the System with PME whose nanosecond is timed.
TIMED = {"residues": "villin", "water": "villin", "hexane": "hexane", "popc": "popc"}


def read_rates(folder: Path) -> dict[tuple[str, str], pd.DataFrame]:
    """For each box and motion, a row for each seed and a column for each method."""
    found = defaultdict(lambda: defaultdict(dict))
    for path in sorted((folder / "motion").glob("*.json")):
        box, method, seed = path.stem.split("_")
        for motion, rate in json.loads(path.read_text()).items():
            found[box, motion][method][seed] = rate
    return {key: pd.DataFrame(rates) for key, rates in found.items()}


def ratio_of_means(rates: pd.DataFrame, method: str, other: str) -> tuple[float, float]:
    """With its standard error, from the pairs of runs that share a start."""
    ours, theirs = rates[[method, other]].dropna().to_numpy().T
    ratio = ours.mean() / theirs.mean()
    return ratio, np.std(ours - ratio * theirs, ddof=1) / np.sqrt(len(ours)) / theirs.mean()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--rounds", type=int, default=11, help="of timing; 0 gives the rates alone")
    args = parser.parse_args()
    use_cores(1)
    found, costs = read_rates(args.folder), {}
    methods = [name for name in CONTENDERS if any(name in rates for rates in found.values())]
    for system in dict.fromkeys(TIMED[box] for box, _ in found if args.rounds):
        costs[system] = time_a_nanosecond(SYSTEMS[system], args.folder, methods, args.rounds)
    for (box, motion), rates in found.items():
        print(f"{motion}: {rates[PEER].mean():.2f} ± {rates[PEER].sem():.2f} under {PEER}")
        for method in (name for name in methods if name in rates and name != PEER):
            rate, error = ratio_of_means(rates, method, PEER)
            line = f"  {method}, {rates[method].count()} runs: rate {rate:.3f} ± {error:.3f}"
            if costs:
                time, spread = median_ratio(costs[TIMED[box]][method], costs[TIMED[box]][PEER])
                spread = time / rate * np.hypot(error / rate, spread / time)
                line += f", wall time for the same motion {time / rate:.3f} ± {spread:.3f}"
            print(line)
        if {"long-step", "long-step-hot"} <= set(rates):
            gain = ratio_of_means(rates, "long-step", "long-step-hot")
            print("  long-step over long-step-hot: rate {:.3f} ± {:.3f}".format(*gain))


if __name__ == "__main__":
    main()
