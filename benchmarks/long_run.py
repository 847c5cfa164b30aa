"""One long run of a small box. Run it again to resume; `long_results.py` reads the folder.

python benchmarks/long_run.py runs villin long-step --length 5
python benchmarks/long_run.py runs villin middle --length 1
"""

import argparse
import sys
from pathlib import Path

import numpy as np
import openmm
from contenders import STEPS, simulation_of
from openmm import app, unit
from solvated import BOXES

import openmm_refined as refined

FRICTION = 1  # 1/ps
FRAME = 1  # ps
FRAMES_IN_A_PART = 25


def run_part(simulation: app.Simulation, path: Path) -> None:
    """Saves the frames, and then the State whose presence marks the part as done."""
    system, atoms = simulation.system, list(simulation.topology.atoms())
    masses = np.array([system.getParticleMass(atom.index) / unit.dalton for atom in atoms])
    is_water = np.array([atom.residue.name == "HOH" for atom in atoms])
    oxygens = is_water & [atom.element == app.element.oxygen for atom in atoms]
    steps = round(FRAME * unit.picosecond / simulation.integrator.getStepSize())
    if isinstance(simulation.integrator, openmm.CustomIntegrator):
        simulation.reporters = [refined.RefinedEnergyReporter(path.with_suffix(".csv"), steps)]
    frames = []
    for _ in range(FRAMES_IN_A_PART):
        simulation.step(steps)
        state = simulation.context.getState(positions=True, velocities=True)
        x = state.getPositions(asNumpy=True).value_in_unit(unit.nanometer).astype(np.float32)
        v = state.getVelocities(asNumpy=True).value_in_unit(unit.nanometer / unit.picosecond)
        if not np.isfinite(x).all():
            raise openmm.OpenMMException("A position is NaN.")
        kinetic = masses * (v**2).sum(axis=1) / 2
        frames.append(
            {
                "time": state.getTime() / unit.picosecond,
                "solute": x[~is_water],
                "oxygens": x[oxygens],
                "kinetic": [kinetic[~is_water].sum(), kinetic[is_water].sum()],
            }
        )
    arrays = {key: np.array([frame[key] for frame in frames]) for key in frames[0]}
    np.savez(path.with_suffix(".npz"), **arrays)
    simulation.saveState(str(path.with_suffix(".new")))
    path.with_suffix(".new").replace(path.with_suffix(".xml"))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("box", choices=BOXES)
    parser.add_argument("method", choices=STEPS)
    parser.add_argument("--step", type=float, help="fs; by default, the method's usual one")
    parser.add_argument("--length", type=float, required=True, help="ns")
    args = parser.parse_args()

    step = args.step or STEPS[args.method]
    folder = args.folder / f"{args.box}_{args.method}_{step:g}fs"
    folder.mkdir(parents=True, exist_ok=True)
    if (failure := folder / "failure.txt").exists():
        sys.exit(f"{folder.name} has failed before: {failure.read_text()}")
    done = sorted(folder.glob("*.xml"))
    simulation = simulation_of(args.box, args.folder, args.method, step, FRICTION, len(done) + 1)
    if done:
        simulation.loadState(str(done[-1]))
    try:
        for part in range(len(done), round(1000 * args.length / (FRAME * FRAMES_IN_A_PART))):
            run_part(simulation, folder / f"{part:04d}")
    except openmm.OpenMMException as error:
        failure.write_text(f"at {simulation.context.getTime() / unit.picosecond:.0f} ps. {error}")
        sys.exit(f"{folder.name} failed {failure.read_text()}")


if __name__ == "__main__":
    main()
