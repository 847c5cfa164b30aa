"""A protein in water at 10 fs, with a checkpoint. Run it again to resume."""

import sys
from pathlib import Path

from openmm import app
from openmm.unit import femtoseconds, kelvin, nanometer, picosecond

import openmm_refined as refined

steps = int(sys.argv[1]) if len(sys.argv) > 1 else 5_000
interval = min(100, steps // 4)

pdb = app.PDBFile(str(Path(app.__file__).parent / "data" / "test.pdb"))
system = app.ForceField("amber14-all.xml", "amber14/tip3p.xml").createSystem(
    pdb.topology, app.PME, 0.9 * nanometer, app.HBonds
)
integrator = refined.LongStepIntegrator(300 * kelvin, 1 / picosecond, 10 * femtoseconds)
simulation = app.Simulation(pdb.topology, system, integrator)

resumes = Path("villin.chk").exists()
if resumes:
    simulation.loadCheckpoint("villin.chk")
else:
    simulation.context.setPositions(pdb.positions)
    simulation.minimizeEnergy(tolerance=500)
    simulation.context.setVelocitiesToTemperature(300 * kelvin)
simulation.reporters += [
    refined.RefinedEnergyReporter("villin.csv", interval, append=resumes),
    app.CheckpointReporter("villin.chk", 500),
]
simulation.step(steps - simulation.currentStep)
print("Now run: openmm-refined analyze villin.csv")
