"""The wall time of a nanosecond of villin, and of a Langevin step without forces, as table rows.

python benchmarks/protein_speed.py --runs runs
"""

import argparse
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import openmm
from long_results import LongRun
from openmm import unit
from timing import free_water, interleaved, ratio, simulation_of, use_cores, villin

import openmm_refined as refined
from openmm_refined.mechanics._inner import inner_groups

INNER_STEPS = 3
TURN, TURNS = 10, 10  # a round is 100 steps, and holds one row of the table
PEER = "`LangevinMiddleIntegrator` at 4 fs, with hydrogens of 3 amu"
MULTIPLE = "`MTSLangevinIntegrator` with our masses and steps"


def villin_rows(args: argparse.Namespace, table: Path) -> dict[str, str]:
    natural, x = villin()
    system = refined.prepareSystem(natural)
    integrator = refined.RefinedLangevinIntegrator(298, 1, 0.004, innerSteps=INNER_STEPS)
    ours = simulation_of(system, x, integrator, args.platform)
    integrator.setStepSize(step := refined.suggestStepSize(ours.context))
    ours.reporters.append(refined.RefinedEnergyReporter(table, TURN * TURNS))

    groups = [(0, 1), (inner_groups(system).bit_length() - 1, INNER_STEPS)]
    multiple = openmm.MTSLangevinIntegrator(298 * unit.kelvin, 1 / unit.picosecond, step, groups)
    middle = partial(openmm.LangevinMiddleIntegrator, 298, 1)
    heavy = f"`LangevinMiddleIntegrator` at {args.middle_step:g} fs, with our masses"
    peers = {
        PEER: (villin(3)[0], middle(0.004)),
        MULTIPLE: (system, multiple),
        heavy: (system, middle(args.middle_step / 1000)),
    }
    simulations = {name: simulation_of(s, x, i, args.platform) for name, (s, i) in peers.items()}
    simulations["ours"] = ours
    work = {name: partial(each.step, TURN) for name, each in simulations.items()}
    costs = {}
    for name, seconds in interleaved(work, args.rounds, TURNS).items():
        fs = simulations[name].integrator.getStepSize() / unit.femtosecond
        costs[name] = seconds / (TURN * fs * 1e-6)  # for each ns
        speed, each = 86400 / np.median(costs[name]), 1000 * np.median(seconds) / TURN
        print(f"{name}: {fs:g} fs, {each:.1f} ms a step, {speed:.1f} ns/day")

    rows = {f"a ns of villin | {name}": ratio(costs["ours"], costs[name]) for name in peers}
    if args.runs:
        names = ("water_refined_prepared_10fs", "water_middle_repartitioned_4fs")
        (slow, slow_error), (fast, fast_error) = (LongRun(args.runs / n).diffusion() for n in names)
        value, error = map(float, ratio(costs["ours"] / slow, costs[PEER] / fast).split("±"))
        error = np.linalg.norm([error, value * slow_error / slow, value * fast_error / fast])
        rows[f"water's diffusion over a given distance | {PEER}"] = f"{value:.3f} ± {error:.3f}"
    return rows


def free_water_row(platform: str) -> dict[str, str]:
    """Both at 5 fs, since a body that turns far in one step takes substeps."""
    system, x = free_water(9030)
    kinds = (refined.RefinedLangevinIntegrator, openmm.LangevinMiddleIntegrator)
    ours, peer = (simulation_of(system, x, kind(298, 1, 0.005), platform) for kind in kinds)
    times = interleaved({"ours": partial(ours.step, 20), "peer": partial(peer.step, 20)}, 31)
    work = "a step of 9,030 waters without forces | `LangevinMiddleIntegrator`"
    return {work: ratio(times["ours"], times["peer"])}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=Path, help="long_run.py's folder, for diffusion constants")
    parser.add_argument("--middle-step", type=float, default=7, help="fs, with our masses")
    parser.add_argument("--threads", type=int, default=1)
    parser.add_argument("--rounds", type=int, default=11)
    parser.add_argument("--platform", default="CPU")
    args = parser.parse_args()
    use_cores(args.threads)
    with tempfile.TemporaryDirectory() as folder:
        rows = villin_rows(args, Path(folder) / "villin.csv") | free_water_row(args.platform)
    print("\n| work | against | our wall time, as a share of theirs |\n|---|---|---|")
    for work, share in rows.items():
        print(f"| {work} | {share} |")


if __name__ == "__main__":
    main()
