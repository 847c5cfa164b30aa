"""The wall time of `LongStepIntegrator`, as a share of `LangevinMiddleIntegrator`'s at 4 fs.

python benchmarks/protein_speed.py runs villin popc free
"""

import argparse
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import openmm
from openmm import app, unit
from solvated import equilibrated, system_of
from timing import free_water, interleaved, ratio, simulation_of, use_cores, villin

import openmm_refined as refined

TURN, TURNS = 10, 10  # a round is 100 steps, and holds one row of the table
PEER, PEER_HYDROGEN_MASS = "LangevinMiddleIntegrator at 4 fs", 1.5
USUAL, UNRESCUED = "10 fs", "10 fs with no rescue"
SETTINGS = {USUAL: (0.010, True), UNRESCUED: (0.010, False), "12.5 fs": (0.0125, True)}

Build = Callable[[float | None], tuple[openmm.System, np.ndarray]]  # from the hydrogens' mass


def popc(folder: Path, hydrogen_mass: float | None) -> tuple[openmm.System, np.ndarray]:
    """The patch of the long runs, with PME at 0.9 nm."""
    start = equilibrated("popc", folder)
    options = {"nonbondedMethod": app.PME, "nonbondedCutoff": 0.9, "hydrogenMass": hydrogen_mass}
    return system_of("popc", start.topology, **options), start.getPositions(asNumpy=True)


def ours(name: str) -> openmm.Integrator:
    """With one seed, so that a run does the same work with and without the rescue."""
    step, rescue = SETTINGS[name]
    integrator = refined.LongStepIntegrator(298, 1, step, rescue=rescue)
    integrator.setRandomNumberSeed(1)
    return integrator


def time_a_nanosecond(build: Build, names: list[str], args: argparse.Namespace) -> None:
    """Ours have a reporter, and the peer has none."""
    middle, natural = openmm.LangevinMiddleIntegrator(298, 1, 0.004), build(None)
    simulations = {name: simulation_of(*natural, ours(name), args.platform) for name in names}
    with tempfile.TemporaryDirectory() as folder:
        for name, each in simulations.items():
            table = Path(folder) / f"{name}.csv"
            each.reporters.append(refined.RefinedEnergyReporter(table, TURN * TURNS))
        simulations[PEER] = simulation_of(*build(PEER_HYDROGEN_MASS), middle, args.platform)
        work = {name: partial(each.step, TURN) for name, each in simulations.items()}
        times = interleaved(work, args.rounds, TURNS)
    steps = {name: s.integrator.getStepSize() / unit.nanosecond for name, s in simulations.items()}
    costs = {name: seconds / (TURN * steps[name]) for name, seconds in times.items()}
    for name, cost in costs.items():
        each, speed = 1000 * np.median(times[name]) / TURN, 86400 / np.median(cost)
        print(f"  {name}: {each:.2f} ms a step, {speed:.1f} ns/day, {ratio(cost, costs[PEER])}")
    if UNRESCUED in names:
        print(f"  with the rescue, over without: {ratio(costs[USUAL], costs[UNRESCUED])}")


def time_free_water(platform: str) -> None:
    """A step for a step, with no forces and no reporter."""
    integrators = {name: ours(name) for name in (USUAL, UNRESCUED)}
    integrators[PEER] = openmm.LangevinMiddleIntegrator(298, 1, 0.004)
    water = free_water(9030)
    work = {n: partial(simulation_of(*water, i, platform).step, 20) for n, i in integrators.items()}
    times = interleaved(work, 31)
    for name, seconds in times.items():
        print(f"  {name}: {50 * np.median(seconds):.3f} ms a step, {ratio(seconds, times[PEER])}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="where the equilibrated boxes are kept")
    parser.add_argument("systems", nargs="+", choices=("villin", "popc", "free"))
    parser.add_argument("--threads", type=int, default=1)
    parser.add_argument("--rounds", type=int, default=11)
    parser.add_argument("--platform", default="CPU")
    args = parser.parse_args()
    use_cores(args.threads)
    for name in args.systems:
        print(name)
        if name == "villin":
            time_a_nanosecond(villin, list(SETTINGS), args)
        elif name == "popc":
            time_a_nanosecond(partial(popc, args.folder), [USUAL], args)
        else:
            time_free_water(args.platform)


if __name__ == "__main__":
    main()
