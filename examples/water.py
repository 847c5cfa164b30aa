"""A box of water at 10 fs and 1 bar, with frames from which g(r) can be corrected."""

import sys
from pathlib import Path

from openmm import MonteCarloBarostat, app
from openmm.unit import bar, femtoseconds, kelvin, picosecond

from openmm_refined import LongStepIntegrator, ProcessedReporter, RefinedEnergyReporter

steps = int(sys.argv[1]) if len(sys.argv) > 1 else 200_000
interval = min(100, steps // 4)

start = Path(app.__file__).parent / "data" / "tip3p.pdb"
pdb = app.PDBFile(str(start))
system = app.ForceField("amber14/tip3p.xml").createSystem(pdb.topology, app.PME)
system.addForce(MonteCarloBarostat(1 * bar, 298 * kelvin))
integrator = LongStepIntegrator(298 * kelvin, 1 / picosecond, 10 * femtoseconds)

simulation = app.Simulation(pdb.topology, system, integrator)
simulation.context.setPositions(pdb.positions)
simulation.context.setVelocitiesToTemperature(298 * kelvin)
simulation.reporters += [
    app.StateDataReporter(sys.stdout, 10 * interval, time=True, temperature=True, speed=True),
    RefinedEnergyReporter("water.csv", interval),
    ProcessedReporter(app.DCDReporter("water.dcd", interval)),
]
simulation.step(steps)
print(
    "Now run: openmm-refined analyze water.csv --rdf rdf.png --trajectory water.dcd --processed "
    f"--top {start}"
)
