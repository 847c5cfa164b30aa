"""The potential of mean force along φ of alanine dipeptide, by umbrella sampling at 10 fs."""

import sys

import numpy as np
import openmm
from openmm import app
from openmm.unit import MOLAR_GAS_CONSTANT_R, femtoseconds, kelvin, kilojoule_per_mole, picosecond
from openmmtools.testsystems import AlanineDipeptideVacuum
from pymbar import FES, timeseries

import openmm_refined as refined

steps = int(sys.argv[1]) if len(sys.argv) > 1 else 330_000
centres, k = np.radians(np.arange(-168, -47, 12)), 250  # k is in kJ/mol/rad²
kT = MOLAR_GAS_CONSTANT_R * 300 * kelvin / kilojoule_per_mole
interval = min(50, steps // len(centres) // 10)

peptide = AlanineDipeptideVacuum()
force_field = app.ForceField("amber99sb.xml", "amber99_obc.xml")
system = force_field.createSystem(peptide.topology, constraints=app.HBonds)
phi = openmm.CustomTorsionForce("theta")
phi.addTorsion(4, 6, 8, 14)
umbrella = openmm.CustomCVForce(f"{k}*(1 - cos(phi - centre))")
umbrella.addCollectiveVariable("phi", phi)
umbrella.addGlobalParameter("centre", centres[0])  # one System for all windows
system.addForce(umbrella)

integrator = refined.LongStepIntegrator(300 * kelvin, 1 / picosecond, 10 * femtoseconds)
platform = openmm.Platform.getPlatformByName("Reference")  # the fastest for 22 atoms
simulation = app.Simulation(peptide.topology, system, integrator, platform)
simulation.context.setPositions(peptide.positions)
simulation.minimizeEnergy()
simulation.context.setVelocitiesToTemperature(300 * kelvin)
simulation.reporters.append(refined.RefinedEnergyReporter("umbrella.csv", interval))

# The usual protocol: ordinary frames from each window, thinned until they are independent.
offsets = []  # of φ from the centre
for centre in centres:
    simulation.context.setParameter("centre", centre)
    angles = []
    for _ in range(steps // len(centres) // interval):
        simulation.step(interval)
        angles += umbrella.getCollectiveVariableValues(simulation.context)
    settled = (np.array(angles[len(angles) // 10 :]) - centre + np.pi) % (2 * np.pi) - np.pi
    offsets.append(settled[timeseries.subsample_correlated_data(settled)])

samples = np.concatenate([centre + each for centre, each in zip(centres, offsets, strict=True)])
edges = np.quantile(samples, np.linspace(0, 1, 15))  # so that no bin is empty
surface = FES(k * (1 - np.cos(samples - centres[:, None])) / kT, list(map(len, offsets)))
surface.generate_fes(0 * samples, samples, histogram_parameters={"bin_edges": edges})
middles = (edges[2:-1] + edges[1:-2]) / 2  # the outermost bins are too wide to be of use
found = surface.get_fes(middles, "from-specified", middles[0], uncertainty_method="analytical")
raw, errors = kT * (found["f_i"] + np.log(np.diff(edges)[1:-1])), kT * found["df_i"]

# Each window is a state of the table. Its correction holds where its φ lies on average.
states = refined.readRun("umbrella.csv").states
corrections = [
    refined.freeEnergyCorrection(states[0], state, through=states[1:i])
    for i, state in enumerate(states)
]
means = centres + [each.mean() for each in offsets]
corrected = raw + np.interp(middles, means, [each.value for each in corrections])
errors = np.hypot(errors, np.interp(middles, means, [each.error for each in corrections]))

print("   φ     raw   corrected (kJ/mol)")
for row in zip(np.degrees(middles), raw - raw[0], corrected - corrected[0], errors, strict=True):
    print("{:4.0f}  {:6.2f}  {:6.2f} ± {:.2f}".format(*row))
