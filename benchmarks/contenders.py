"""The setups that the long runs and the ramps compare, on the boxes of `solvated`."""

from pathlib import Path

import openmm
from openmm import app
from solvated import TEMPERATURE, equilibrated, system_of

import openmm_refined as refined

# With the usual step of each, in fs.
STEPS = {
    "long-step": 10,
    "middle": 4,  # LangevinMiddleIntegrator, with the hydrogens of 1.5 amu that OpenMM recommends
    "prepared": 10,  # prepareSystem, and RefinedLangevinIntegrator with three inner steps
    "middle-prepared": 7,  # prepareSystem, and LangevinMiddleIntegrator
}


def simulation_of(
    box: str, folder: Path, method: str, step: float, friction: float, seed: int
) -> app.Simulation:
    """At 300 K, with no rescue, so that a blow-up shows. The step is in fs."""
    start = equilibrated(box, folder)
    system = system_of(box, start.topology, hydrogenMass=1.5 if method == "middle" else None)
    settings = TEMPERATURE, friction, step / 1000
    if method.endswith("prepared"):
        system = refined.prepareSystem(system)
    if method.startswith("middle"):
        integrator = openmm.LangevinMiddleIntegrator(*settings)
    elif method == "prepared":
        integrator = refined.RefinedLangevinIntegrator(*settings, innerSteps=3)
    else:
        integrator = refined.LongStepIntegrator(*settings, rescue=False)
    integrator.setRandomNumberSeed(seed)
    cpu = openmm.Platform.getPlatformByName("CPU")
    simulation = app.Simulation(start.topology, system, integrator, cpu, {"Threads": "1"})
    simulation.context.setPositions(start.positions)
    simulation.context.applyConstraints(1e-6)
    simulation.context.setVelocitiesToTemperature(TEMPERATURE, seed)
    return simulation
