"""An ordinary OpenMM script for a box of water. Only the integrator and one reporter are new."""

import sys
from pathlib import Path

from mdtraj.reporters import DCDReporter
from openmm import app
from openmm.unit import femtoseconds, kelvin, nanometer, picosecond

from openmm_refined import RefinedEnergyReporter, RefinedNoseHooverIntegrator

steps = int(sys.argv[1]) if len(sys.argv) > 1 else 10_000

pdb = app.PDBFile(str(Path(app.__file__).parent / "data" / "tip3p.pdb"))
system = app.ForceField("amber14/tip3p.xml").createSystem(pdb.topology, app.PME, 1 * nanometer)
integrator = RefinedNoseHooverIntegrator(298 * kelvin, 10 / picosecond, 5 * femtoseconds)

simulation = app.Simulation(pdb.topology, system, integrator)
simulation.context.setPositions(pdb.positions)
simulation.context.setVelocitiesToTemperature(298 * kelvin)
interval = max(steps // 200, 10)
simulation.reporters += [
    app.StateDataReporter(sys.stdout, interval, step=True, potentialEnergy=True, temperature=True),
    DCDReporter("water.dcd", interval),
    RefinedEnergyReporter("water.csv", interval),
]
simulation.step(steps)
print("Now run: openmm-refined analyze water.csv")
