"""How often an estimate is called reliable, and how often its 95% interval then holds the truth.

python -m benchmarks.bias.coverage
"""

import argparse

import numpy as np
from scipy.signal import lfilter

from openmm_refined import reweight
from openmm_refined.estimators._equilibration import equilibration_end


def decaying(rng: np.random.Generator, shape: tuple[int, int], tau: float) -> np.ndarray:
    """Rows of unit normal numbers, each in equilibrium from its start."""
    memory, series = np.exp(-1 / tau), rng.normal(size=shape)
    series[:, 1:] *= np.sqrt(1 - memory**2)
    return lfilter([1], [1, -memory], series)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--series", type=int, default=300)
    parser.add_argument("--seed", type=int, default=2019)
    parser.add_argument("--slow", type=int, default=20, help="rows; the noise decays over one")
    lengths, shares = [5, 10, 30, 100, 300, 1000], [1, 0.5, 0.2, 0.05]
    parser.add_argument("--lengths", type=int, nargs="+", default=lengths, help="in --slow")
    parser.add_argument("--shares", type=float, nargs="+", default=shares, help="of the variance")
    args = parser.parse_args()
    rng = np.random.default_rng(args.seed)
    print("share", *args.lengths, "all", sep=" | ")
    for share in args.shares:
        cells, every = [], []
        for length in args.lengths:
            shape = (args.series, args.slow * length)
            slow, fast = (decaying(rng, shape, tau) for tau in (args.slow, 1))
            covers = []
            for x in np.sqrt(share) * slow + np.sqrt(1 - share) * fast:
                kept = x[equilibration_end(x) :]
                if (estimate := reweight(kept, 0 * kept, "linear")).reliable:
                    covers.append(estimate.interval[0] < 0 < estimate.interval[1])
            cells.append(f"{sum(covers)} of {len(covers)}")
            every += covers
        print(share, *cells, f"{np.mean(every):.0%}", sep=" | ")


if __name__ == "__main__":
    main()
