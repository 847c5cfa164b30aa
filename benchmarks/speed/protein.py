"""The wall time for a nanosecond, as a share of `LangevinMiddleIntegrator`'s at 4 fs.

python -m benchmarks.speed.protein runs villin popc free
"""

import argparse
import tempfile
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

import numpy as np
import openmm
from openmm import app

import openmm_refined as refined
from benchmarks.shared.contenders import CONTENDERS, PEER
from benchmarks.shared.solvated import TEMPERATURE, equilibrated, system_of
from benchmarks.shared.timing import (
    free_water,
    interleaved,
    ratio,
    simulation_of,
    use_cores,
    villin,
)

TURN, TURNS = 10, 10  # a round is 100 steps, and holds one row of the table

Build = Callable[..., tuple[openmm.System, np.ndarray]]  # from a folder, and `hydrogenMass`


def with_pme(box: str, folder: Path, **options: object) -> tuple[openmm.System, np.ndarray]:
    """A box of the long runs, with a cutoff of 0.9 nm."""
    start = equilibrated(box, folder)
    options |= {"nonbondedMethod": app.PME, "nonbondedCutoff": 0.9}
    return system_of(box, start.topology, **options), start.getPositions(asNumpy=True)


SYSTEMS: dict[str, Build] = {
    "villin": lambda folder, hydrogenMass: villin(hydrogenMass),
    **{box: partial(with_pme, box) for box in ("popc", "hexane")},
}


def integrator_of(method: str) -> openmm.Integrator:
    integrator = CONTENDERS[method].integrator(TEMPERATURE)
    integrator.setRandomNumberSeed(1)
    return integrator


def time_a_nanosecond(
    build: Build, folder: Path, methods: Sequence[str], rounds: int, platform: str = "CPU"
) -> dict[str, np.ndarray]:
    """The seconds in each round. Ours have a reporter, and OpenMM's have none."""
    work, x = {}, build(folder, hydrogenMass=None)[1]
    with tempfile.TemporaryDirectory() as scratch:
        for method in dict.fromkeys((*methods, PEER)):
            system = CONTENDERS[method].system(lambda **options: build(folder, **options)[0])
            simulation = simulation_of(system, x, integrator_of(method), platform)
            if isinstance(simulation.integrator, openmm.CustomIntegrator):
                table = Path(scratch) / f"{method}.csv"
                simulation.reporters.append(refined.RefinedEnergyReporter(table, TURN * TURNS))
            work[method] = partial(simulation.step, TURN)
        times = interleaved(work, rounds, TURNS)
    costs = {name: 1e6 * times[name] / (TURN * CONTENDERS[name].step) for name in times}
    print(f"{len(x):,} atoms")
    for name, cost in costs.items():
        each, speed = 1000 * np.median(times[name]) / TURN, 86400 / np.median(cost)
        print(f"  {name}: {each:.2f} ms a step, {speed:.1f} ns/day, {ratio(cost, costs[PEER])}")
    return costs


def time_free_water(methods: Sequence[str], platform: str) -> None:
    """A step for a step, with no forces and no reporter."""
    water, names = free_water(9030), dict.fromkeys((*methods, PEER))
    work = {n: partial(simulation_of(*water, integrator_of(n), platform).step, 20) for n in names}
    times = interleaved(work, 31)
    for name, seconds in times.items():
        print(f"  {name}: {50 * np.median(seconds):.3f} ms a step, {ratio(seconds, times[PEER])}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="where the equilibrated boxes are kept")
    parser.add_argument("systems", nargs="+", choices=(*SYSTEMS, "free"))
    parser.add_argument("--methods", nargs="+", choices=CONTENDERS, default=["long-step"])
    parser.add_argument("--threads", type=int, default=1)
    parser.add_argument("--rounds", type=int, default=11)
    parser.add_argument("--platform", default="CPU")
    args = parser.parse_args()
    use_cores(args.threads)
    for name in args.systems:
        print(name)
        if name == "free":
            time_free_water(args.methods, args.platform)
        else:
            time_a_nanosecond(SYSTEMS[name], args.folder, args.methods, args.rounds, args.platform)


if __name__ == "__main__":
    main()
