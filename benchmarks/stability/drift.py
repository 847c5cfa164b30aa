"""The drift of Nosé–Hoover's conserved energy, with the long-step inertia.

A short step shows how much of it the cutoff causes. Errors are from independent runs.

python -m benchmarks.stability.drift runs water --steps 10 5
"""

import argparse
from pathlib import Path

import numpy as np
from openmm import unit
from scipy import stats

from benchmarks.shared.contenders import simulation_of
from benchmarks.shared.solvated import BOXES, TEMPERATURE

SETTLING, LENGTH, FRAME, RUNS = 3, 15, 0.1, 3  # ps, but for the last


def drift(box: str, folder: Path, step: float, seed: int) -> float:
    """In kT for each degree of freedom in a ns. The step is in fs."""
    simulation = simulation_of(box, folder, "nose-hoover", 0, seed, step)
    integrator, energies = simulation.integrator, []
    integrator.step(round(1000 * SETTLING / step))
    times = np.arange(0, LENGTH, FRAME)
    kT = unit.MOLAR_GAS_CONSTANT_R * TEMPERATURE * unit.kelvin
    for _ in times:
        integrator.step(round(1000 * FRAME / step))
        state = simulation.context.getState(energy=True)
        own = state.getPotentialEnergy() + state.getKineticEnergy()
        energies.append((own + integrator.computeHeatBathEnergy()) / kT)
    return 1000 * np.polyfit(times, energies, 1)[0] / integrator.getNumDegreesOfFreedom()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("box", choices=BOXES)
    parser.add_argument("--steps", nargs="+", type=float, default=[10], help="in fs")
    args = parser.parse_args()
    for step in args.steps:
        found = [drift(args.box, args.folder, step, seed) for seed in range(1, RUNS + 1)]
        print(f"{args.box}, {step:g} fs: {np.mean(found):.3f} ± {stats.sem(found):.3f}", flush=True)


if __name__ == "__main__":
    main()
