"""Rigid TIP3P at 7 fs under refined CSVR, and its potential energy reweighted to a zero step."""

import sys

from openmm import Vec3, app
from openmm.unit import femtoseconds, kelvin, nanometer, picosecond

from openmm_refined import RefinedCSVRIntegrator, RefinedEnergyReporter, readRun

steps = int(sys.argv[1]) if len(sys.argv) > 1 else 40_000

field = app.ForceField("tip3p.xml")
model = app.Modeller(app.Topology(), [])
model.addSolvent(field, boxSize=Vec3(1.9, 1.9, 1.9) * nanometer)
molecules = model.topology.getNumResidues()
edge = (0.03 * molecules) ** (1 / 3)  # 0.03 nm^3 a molecule is 0.997 g/mL
model.topology.setUnitCellDimensions(Vec3(edge, edge, edge) * nanometer)
system = field.createSystem(model.topology, app.CutoffPeriodic, 0.8 * nanometer, rigidWater=True)

# RefinedNoseHooverIntegrator takes the same arguments.
integrator = RefinedCSVRIntegrator(
    298 * kelvin, 10 / picosecond, 7 * femtoseconds, thermometer="force"
)
simulation = app.Simulation(model.topology, system, integrator)
simulation.context.setPositions(model.positions)
simulation.minimizeEnergy()
simulation.context.setVelocitiesToTemperature(298 * kelvin)
simulation.reporters.append(RefinedEnergyReporter("rigid_water.csv", min(50, steps // 8)))
simulation.step(steps)

run = readRun("rigid_water.csv")
energy = run.summary["potentialEnergyPerMolecule"]
print(*run.verdict, sep="\n")
print(f"Potential energy per molecule, of {molecules} waters:")
for name, estimate in (("as sampled", energy.raw), ("reweighted", energy.corrected)):
    print(f"  {name}  {estimate.value:.3f} ± {estimate.error:.3f} {energy.unit}")
