"""Independent runs that measure how fast things move. `wall_time.py` reads the folder.

Each run that is finished is kept, so the same command resumes, and a larger --runs adds to them.

python -m benchmarks.motion.runs runs --boxes residues hexane --methods long-step middle --runs 8
"""

import argparse
import itertools
import json
from functools import partial
from pathlib import Path

import mdtraj
import numpy as np
from openmm import app, unit

from benchmarks.motion.rates import FRAME, RATES, Rates, lowered_barriers
from benchmarks.shared.contenders import CONTENDERS, PEER, on_one_thread, simulation_of
from benchmarks.shared.solvated import TEMPERATURE, equilibrated, system_of

FRICTION = 1  # 1/ps
MIXING, SETTLING = 10, 5  # ps
# The length of a run in ps, and the temperature at which its start is mixed, in K.
PLANS = {"residues": (250, 500), "hexane": (100, 300), "popc": (40, 300), "water": (50, 300)}
METHODS = ("long-step", "long-step-hot", "csvr", PEER, "middle-3")


def run_for(simulation: app.Simulation, picoseconds: float) -> np.ndarray:
    """Returns the positions after that."""
    integrator = simulation.integrator
    integrator.step(round(picoseconds * unit.picosecond / integrator.getStepSize()))
    state = simulation.context.getState(positions=True)
    return state.getPositions(asNumpy=True).value_in_unit(unit.nanometer)


def start_of(box: str, folder: Path, seed: int) -> np.ndarray:
    """Each seed has its own start, which all methods share."""
    if not (path := folder / "motion" / f"{box}_start_{seed}.npy").exists():
        simulation = simulation_of(box, folder, PEER, 5, seed)
        simulation.integrator.setTemperature(PLANS[box][1])
        np.save(path, run_for(simulation, MIXING))
    return np.load(path)


def measure(box: str, folder: Path, method: str, seed: int) -> Rates:
    topology, contender = equilibrated(box, folder).topology, CONTENDERS[method]
    system = contender.system(partial(system_of, box, topology))
    if box == "residues":
        system.addForce(lowered_barriers(topology))
    integrator = contender.integrator(TEMPERATURE, 5 * FRICTION)
    integrator.setRandomNumberSeed(1000 * list(CONTENDERS).index(method) + seed)
    simulation = on_one_thread(topology, system, integrator, start_of(box, folder, seed))
    run_for(simulation, SETTLING)
    if hasattr(integrator, "setFriction"):
        integrator.setFriction(FRICTION)
    x = np.array([run_for(simulation, FRAME) for _ in range(round(PLANS[box][0] / FRAME))])
    return RATES[box](mdtraj.Trajectory(x, mdtraj.Topology.from_openmm(topology)))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--boxes", nargs="+", choices=PLANS, default=PLANS)
    parser.add_argument("--methods", nargs="+", choices=CONTENDERS, default=METHODS)
    parser.add_argument("--runs", type=int, default=8)
    args = parser.parse_args()
    (args.folder / "motion").mkdir(parents=True, exist_ok=True)
    for seed, box, method in itertools.product(range(1, args.runs + 1), args.boxes, args.methods):
        if not (path := args.folder / "motion" / f"{box}_{method}_{seed}.json").exists():
            path.write_text(json.dumps(rates := measure(box, args.folder, method, seed)))
            print(path.stem, rates, flush=True)


if __name__ == "__main__":
    main()
