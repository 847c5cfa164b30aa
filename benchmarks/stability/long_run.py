"""One long run of a small box at 300 K: its temperatures and its rescues. Run it again to resume.

python -m benchmarks.stability.long_run runs villin long-step --length 3
"""

import argparse
from pathlib import Path

import mdtraj
import numpy as np
import pandas as pd
from openmm import app, unit
from scipy import stats

import openmm_refined as refined
from benchmarks.shared.contenders import CONTENDERS, simulation_of
from benchmarks.shared.solvated import BOXES, equilibrated

FRICTION = 1  # 1/ps
PART, SETTLING = 25, 10  # ps between checkpoints, and at the start that are left out
BLOCKS = 10  # for errors
COLUMNS = ("Refined Temperature (K)", "Solute Temperature (K)", "Solvent Temperature (K)")


def advance(simulation: app.Simulation, table: Path, length: float) -> None:
    """To a length in ns, with a row in every ps."""
    steps = round(unit.picosecond / simulation.integrator.getStepSize())
    if resumes := (checkpoint := table.with_suffix(".chk")).exists():
        simulation.loadCheckpoint(str(checkpoint))
    simulation.reporters.append(refined.RefinedEnergyReporter(table, steps, append=resumes))
    while simulation.currentStep < 1000 * length * steps:
        simulation.step(PART * steps)
        simulation.saveCheckpoint(str(fresh := table.with_suffix(".new")))
        fresh.replace(checkpoint)


def describe(rows: pd.DataFrame) -> None:
    settled = rows[SETTLING:]
    for name in (name for name in COLUMNS if name in rows):
        means = [block.mean() for block in np.array_split(settled[name].to_numpy(), BLOCKS)]
        print(f"{name}: {np.mean(means):.2f} ± {stats.sem(means):.2f}")
    counts = (each["Rescues"].sum() for each in (rows[:SETTLING], settled))
    print("rescues: {:.0f} at the start, and {:.0f} after it".format(*counts))


def departure(simulation: app.Simulation, start: app.PDBxFile) -> float:
    """The RMSD of the α carbons from their start, in nm."""
    state = simulation.context.getState(positions=True)
    x = [each.getPositions(asNumpy=True) / unit.nanometer for each in (start, state)]
    frames = mdtraj.Trajectory(np.array(x), mdtraj.Topology.from_openmm(start.topology))
    return float(mdtraj.rmsd(frames, frames, atom_indices=frames.topology.select("name CA"))[1])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("box", choices=BOXES)
    parser.add_argument("method", choices=[name for name in CONTENDERS if "middle" not in name])
    parser.add_argument("--length", type=float, required=True, help="ns")
    args = parser.parse_args()
    simulation = simulation_of(args.box, args.folder, args.method, FRICTION, seed=1)
    advance(simulation, table := args.folder / f"{args.box}_{args.method}.csv", args.length)
    describe(refined.readRun(table).table)
    if "villin" in args.box:
        print(f"RMSD at the end: {departure(simulation, equilibrated(args.box, args.folder)):.2f}")


if __name__ == "__main__":
    main()
