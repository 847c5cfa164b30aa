"""What the benchmarks share: contenders that are timed in turn, and the Systems that they run."""

import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import openmm
from openmm import app

import openmm_refined as refined
from openmm_refined.studies import _water

Build = Callable[[float], openmm.Integrator]
INTEGRATORS: dict[str, Build] = {
    "refined Nosé–Hoover": lambda h: refined.RefinedNoseHooverIntegrator(298, 10, h),
    "refined CSVR": lambda h: refined.RefinedCSVRIntegrator(298, 10, h),
    "recipe": lambda h: refined.RefinedCSVRIntegrator(298, 10, h, thermometer="force"),
    "Verlet": openmm.VerletIntegrator,
    "NoseHoover": lambda h: openmm.NoseHooverIntegrator(298, 10, h),
    "LangevinMiddle": lambda h: openmm.LangevinMiddleIntegrator(298, 1, h),
}


def interleaved(work: dict[str, Callable[[], object]], rounds: int) -> dict[str, np.ndarray]:
    """The seconds of each call, in rounds, so that a change of pace hits all alike."""
    seconds: dict[str, list[float]] = {name: [] for name in work}
    for _ in range(rounds + 1):
        for name, call in work.items():
            start = time.perf_counter()
            call()
            seconds[name].append(time.perf_counter() - start)
    return {name: np.array(times[1:]) for name, times in seconds.items()}


def ratio(times: np.ndarray, peer: np.ndarray) -> str:
    """The median over rounds, and its standard error."""
    each = times / peer
    spread = np.subtract(*np.percentile(each, (75, 25))) / 1.35
    return f"{np.median(each):.3f} ± {1.25 * spread / np.sqrt(len(each)):.3f}"


def simulation_of(
    system: openmm.System,
    positions: np.ndarray,
    integrator: openmm.Integrator,
    platform: str = "CPU",
    threads: int = 1,
) -> app.Simulation:
    """Ready to step, at 298 K."""
    properties = {"CPU": {"Threads": str(threads)}, "Reference": {}}.get(
        platform, {"Precision": "mixed"}
    )
    found = openmm.Platform.getPlatformByName(platform)
    simulation = app.Simulation(app.Topology(), system, integrator, found, properties)
    simulation.context.setPositions(positions)
    simulation.context.setVelocitiesToTemperature(298, 1)
    return simulation


def free_water(molecules: int) -> tuple[openmm.System, np.ndarray]:
    """No forces but a CMMotionRemover."""
    return _water.water_system(molecules, None), _water.lattice_positions(molecules)


def pme_water(molecules: int = 903) -> tuple[openmm.System, np.ndarray]:
    """amber14's TIP3P with PME and a cutoff of 1 nm."""
    topology = _water.water_topology(molecules)
    system = app.ForceField("amber14/tip3p.xml").createSystem(topology, app.PME, 1.0)
    return system, _water.equilibrated_positions(molecules)


def villin(hydrogen_mass: float | None = None) -> tuple[openmm.System, np.ndarray]:
    """The structure that ships with OpenMM, with amber14, PME at 0.9 nm, and HBonds."""
    pdb = app.PDBFile(str(Path(app.__file__).parent / "data" / "test.pdb"))
    system = app.ForceField("amber14-all.xml", "amber14/tip3p.xml").createSystem(
        pdb.topology, app.PME, 0.9, app.HBonds, hydrogenMass=hydrogen_mass
    )
    return system, pdb.getPositions(asNumpy=True) / openmm.unit.nanometer
