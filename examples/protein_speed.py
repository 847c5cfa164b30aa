"""Villin under our integrator and under OpenMM's, as in `openmm-refined demo --protein`."""

import sys
from pathlib import Path

from openmm import LangevinMiddleIntegrator, app
from openmm.unit import amu, femtoseconds, kelvin, nanometer, picosecond

import openmm_refined as refined

steps = int(sys.argv[1]) if len(sys.argv) > 1 else 2_000
bath = (300 * kelvin, 1 / picosecond)

pdb = app.PDBFile(str(Path(app.__file__).parent / "data" / "test.pdb"))
system = app.ForceField("amber14-all.xml", "amber14/tip3p.xml").createSystem(
    pdb.topology, app.PME, 0.9 * nanometer, app.HBonds, hydrogenMass=1.5 * amu
)


def start(integrator):
    simulation = app.Simulation(pdb.topology, system, integrator)
    simulation.context.setPositions(pdb.positions)
    simulation.context.setVelocitiesToTemperature(bath[0])
    columns = {"time": True, "temperature": True, "speed": True}
    simulation.reporters.append(app.StateDataReporter(sys.stdout, max(steps // 4, 1), **columns))
    return simulation


print("LangevinMiddleIntegrator at 4 fs")
start(LangevinMiddleIntegrator(*bath, 4 * femtoseconds)).step(steps)

print("LongStepIntegrator at 10 fs, on the same System")
simulation = start(refined.LongStepIntegrator(*bath, 10 * femtoseconds))
simulation.reporters.append(
    refined.RefinedEnergyReporter("protein_speed.csv", min(100, steps // 4))
)
simulation.step(steps)
print(simulation.integrator.describeInertia())

summary = refined.readRun("protein_speed.csv").summary
for part in ("solute", "solvent"):
    found = summary[f"{part}Temperature"].raw
    print(f"The {part} is at {found.value:.1f} ± {found.error:.1f} K.")
