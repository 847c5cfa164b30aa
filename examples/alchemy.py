"""Turns off one water's charges with openmmtools, and corrects pymbar's free energy."""

import sys

import numpy as np
from openmm import app
from openmm.unit import femtoseconds, kelvin, kilojoule_per_mole, nanometer, picosecond
from openmmtools import alchemy, states, testsystems
from pymbar import MBAR, timeseries

import openmm_refined as refined

steps = int(sys.argv[1]) if len(sys.argv) > 1 else 250_000
lambdas = [1, 0.75, 0.5, 0.25, 0]
interval = min(100, steps // len(lambdas) // 4)

water = testsystems.WaterBox(box_edge=1.9 * nanometer, cutoff=0.8 * nanometer)
region = alchemy.AlchemicalRegion(alchemical_atoms=[0, 1, 2])
factory = alchemy.AbsoluteAlchemicalFactory(disable_alchemical_dispersion_correction=True)
system = factory.create_alchemical_system(water.system, region)
bath = states.ThermodynamicState(system, 300 * kelvin)

integrator = refined.LongStepIntegrator(300 * kelvin, 5 / picosecond, 10 * femtoseconds)
simulation = app.Simulation(water.topology, system, integrator)
simulation.context.setPositions(water.positions)
simulation.minimizeEnergy(tolerance=500)
simulation.context.setVelocitiesToTemperature(300 * kelvin)
simulation.reporters.append(refined.RefinedEnergyReporter("alchemy.csv", interval))


def set_window(value: float) -> None:
    simulation.context.setParameter("lambda_electrostatics", value)


def reduced_potential(value: float) -> float:
    set_window(value)
    return bath.reduced_potential(simulation.context)


# The usual protocol: ordinary frames from each window, and their energies in all the windows.
energies = []
for index, sampled in enumerate(lambdas):
    frames = []
    for _ in range(steps // len(lambdas) // interval):
        set_window(sampled)
        simulation.step(interval)
        frames.append([reduced_potential(value) for value in lambdas])
    settled = np.array(frames[len(frames) // 10 :])
    energies.append(settled[timeseries.subsample_correlated_data(settled[:, index])])
result = MBAR(np.vstack(energies).T, list(map(len, energies))).compute_free_energy_differences()
raw, error = (result[key][0, -1] * bath.kT / kilojoule_per_mole for key in ("Delta_f", "dDelta_f"))

# Each window is a state of the table, and the correction needs the first and the last.
start, *_, end = refined.readRun("alchemy.csv").states
correction = refined.freeEnergyCorrection(start, end)
print(f"raw:        {raw:.2f} ± {error:.2f} kJ/mol")
print(f"correction: {correction.value:.2f} ± {correction.error:.2f} kJ/mol")
print(f"corrected:  {raw + correction.value:.2f} ± {np.hypot(error, correction.error):.2f} kJ/mol")
