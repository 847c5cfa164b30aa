"""Averages with a rescue about every 1,000 steps, beside the exact ones and a run with none.

The System is 50 pairs of atoms, each held by a soft bond, so the mean energy is a one-dimensional
integral. With `wall`, the atoms of a pair seldom meet, and then hit a hard wall. With `steep` they
are always colliding, and the step is too long for all the harder collisions.

python -m benchmarks.stability.rescued_averages wall --length 2
"""

import argparse
import tempfile
import warnings
from pathlib import Path
from typing import NamedTuple

import numpy as np
import openmm
from openmm import app

import openmm_refined as refined
from tests.support.long_step_systems import kept_outer

TEMPERATURE, PAIRS = 300, 50
STIFFNESS = 400.0  # kJ/mol/nm²
KT = 0.00831446261815324 * TEMPERATURE


class Pair(NamedTuple):
    length: float  # of the bond, in nm
    core: str  # an expression in r that both OpenMM and Python can read
    nearest: float  # in nm, within which the core keeps everything out


PAIR_KINDS = {
    "wall": Pair(0.3, "exp(2000*(0.09 - r))", 0.08),
    "steep": Pair(0.05, "4*((0.05/r)^12 - (0.05/r)^6)", 0.025),
}


def exact_energy(pair: Pair) -> float:
    r = np.linspace(pair.nearest, 1, 200_001)
    core = eval(pair.core.replace("^", "**"), {"r": r, "exp": np.exp})
    energy = STIFFNESS * (r - pair.length) ** 2 / 2 + core
    return float(PAIRS * np.average(energy, weights=r**2 * np.exp(-energy / KT)))


def pairs(pair: Pair) -> tuple[openmm.System, list[tuple[float, float, float]]]:
    system, positions = openmm.System(), []
    bonds = openmm.HarmonicBondForce()
    cores = openmm.CustomCentroidBondForce(2, f"{pair.core}; r = distance(g1, g2)")
    for place in range(PAIRS):
        atoms = [system.addParticle(40) for _ in range(2)]
        bonds.addBond(*atoms, pair.length, STIFFNESS)
        cores.addBond([cores.addGroup([atom]) for atom in atoms])
        positions += [(0, place, 0), (1.2 * pair.length, place, 0)]
    system.addForce(bonds)
    system.addForce(kept_outer(cores))
    return system, positions


def report(pair: Pair, step: float, rescue: bool, length: float, table: Path) -> str:
    system, positions = pairs(pair)
    integrator = refined.LongStepIntegrator(TEMPERATURE, 1, step, rescue=rescue)
    integrator.setRandomNumberSeed(1)
    platform = openmm.Platform.getPlatformByName("Reference")
    simulation = app.Simulation(app.Topology(), system, integrator, platform)
    simulation.context.setPositions(positions)
    simulation.context.setVelocitiesToTemperature(TEMPERATURE, 1)
    simulation.reporters.append(refined.RefinedEnergyReporter(table, round(1 / step)))
    try:
        simulation.step(round(1000 * length / step))
    except refined.BlowUpError:
        return f"blew up after {simulation.currentStep} steps"
    summary = refined.readRun(table, discard=10).summary
    energy, reading = summary["potentialEnergy"].corrected, summary["temperature"].raw
    assert energy is not None
    assert reading is not None
    return (
        f"U = {energy.value:.1f} ± {energy.error:.1f} kJ/mol, T = {reading.value:.1f} ± "
        f"{reading.error:.1f} K, {len(integrator.getRescues())} rescues in "
        f"{simulation.currentStep} steps"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("kind", choices=PAIR_KINDS)
    parser.add_argument("--length", type=float, default=2, help="ns")
    args = parser.parse_args()
    pair, length = PAIR_KINDS[args.kind], args.length
    warnings.filterwarnings("ignore", "Step .* was violent")
    print(f"exact: U = {exact_energy(pair):.1f} kJ/mol")
    with tempfile.TemporaryDirectory() as folder:
        for step, rescue in ((0.01, True), (0.01, False)):
            result = report(pair, step, rescue, length, Path(folder, f"{step}-{rescue}.csv"))
            print(f"{1000 * step:g} fs, rescue={rescue}: {result}", flush=True)


if __name__ == "__main__":
    main()
