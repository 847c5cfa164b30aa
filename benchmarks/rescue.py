"""Averages with a rescue about every 1,000 steps, beside those at a safe step and with no rescue.

The System is 50 pairs of atoms. A soft bond holds each pair against a Lennard-Jones core, which is
so steep that the hardest collisions are violent at 10 fs. The mean energy of a pair is a
one-dimensional integral, so the answer is known.

python benchmarks/rescue.py --length 2
"""

import argparse
import tempfile
import warnings
from pathlib import Path

import numpy as np
import openmm
from openmm import app
from scipy import integrate

import openmm_refined as refined

TEMPERATURE, PAIRS = 300, 50
STIFFNESS, SIGMA = 400.0, 0.05  # kJ/mol/nm², nm
KT = 0.00831446261815324 * TEMPERATURE


def pair_energy(r: float) -> float:
    return STIFFNESS * (r - SIGMA) ** 2 / 2 + 4 * ((SIGMA / r) ** 12 - (SIGMA / r) ** 6)


def exact_energy() -> float:
    def moment(power: int) -> float:
        def weighted(r: float) -> float:
            energy = pair_energy(r)
            return float(energy**power * r**2 * np.exp(-energy / KT))

        return float(integrate.quad(weighted, SIGMA / 2, SIGMA + 1, points=[SIGMA, 2 * SIGMA])[0])

    return moment(1) / moment(0)


def pairs() -> tuple[openmm.System, list[tuple[float, float, float]]]:
    system, positions = openmm.System(), []
    bonds, cores = openmm.HarmonicBondForce(), openmm.NonbondedForce()
    cores.setNonbondedMethod(cores.CutoffNonPeriodic)
    cores.setCutoffDistance(0.01)  # only the exceptions act
    for place in range(PAIRS):
        atoms = [system.addParticle(40) for _ in range(2)]
        for _ in atoms:
            cores.addParticle(0, 1, 0)
        bonds.addBond(*atoms, SIGMA, STIFFNESS)
        cores.addException(*atoms, 0, SIGMA, 1)
        positions += [(0, place, 0), (1.2 * SIGMA, place, 0)]
    system.addForce(bonds)
    system.addForce(cores)
    return system, positions


def report(step: float, rescue: bool, length: float, table: Path) -> str:
    system, positions = pairs()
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
    parser.add_argument("--length", type=float, default=2, help="ns")
    length = parser.parse_args().length
    warnings.filterwarnings("ignore", "Step .* was violent")
    print(f"exact: U = {PAIRS * exact_energy():.1f} kJ/mol")
    with tempfile.TemporaryDirectory() as folder:
        for step, rescue in ((0.01, True), (0.01, False), (0.004, True)):
            result = report(step, rescue, length, Path(folder, f"{step}-{rescue}.csv"))
            print(f"{1000 * step:g} fs, rescue={rescue}: {result}", flush=True)


if __name__ == "__main__":
    main()
