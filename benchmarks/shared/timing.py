"""What the benchmarks share: contenders that are timed in turn, and the Systems that they run."""

import itertools
import os
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import openmm
from openmm import app

import openmm_refined as refined
from openmm_refined import _native
from openmm_refined.systems import _water

Work = dict[str, Callable[[], object]]
Build = Callable[..., openmm.Integrator]  # from a step in ps, and some from a coupling in 1/ps too
INTEGRATORS: dict[str, Build] = {
    "refined Nosé–Hoover": lambda h: refined.RefinedNoseHooverIntegrator(298, 10, h),
    "refined CSVR": lambda h: refined.RefinedCSVRIntegrator(298, 10, h),
    "csvr:force": lambda h, rate=10: refined.RefinedCSVRIntegrator(
        298, rate, h, thermometer="force"
    ),
    "refined Langevin": lambda h: refined.RefinedLangevinIntegrator(298, 1, h),
    "long step": lambda h: refined.LongStepIntegrator(298, 1, h),
    "csvr:long-step": lambda h: refined.RefinedCSVRIntegrator(298, 10, h, inertia="long-step"),
    "Verlet": openmm.VerletIntegrator,
    "NoseHoover": lambda h, rate=10: openmm.NoseHooverIntegrator(298, rate, h),
    "LangevinMiddle": lambda h, rate=1: openmm.LangevinMiddleIntegrator(298, rate, h),
}


def use_cores(count: int) -> None:
    """Call before any Context is made: OpenMM's PME reads its number of threads only once."""
    os.environ["OPENMM_CPU_THREADS"] = str(count)
    os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:count])


def interleaved(work: Work, rounds: int, turns: int = 1) -> dict[str, np.ndarray]:
    """The mean seconds of a call, in each round. Short turns let a change of pace hit all alike."""
    seconds = {name: np.zeros(rounds + 1) for name in work}
    for number, _, name in itertools.product(range(rounds + 1), range(turns), work):
        start = time.perf_counter()
        work[name]()
        seconds[name][number] += time.perf_counter() - start
    return {name: times[1:] / turns for name, times in seconds.items()}


def step_times(simulations: dict[str, app.Simulation], rounds: int) -> dict[str, np.ndarray]:
    """The seconds of a step. A round is long enough to hold the building of a neighbour list."""
    return interleaved({name: partial(s.step, 1) for name, s in simulations.items()}, rounds, 10)


def reporting(simulation: app.Simulation, folder: str) -> app.Simulation:
    """With a row at every step: ours under our integrators, and U alone under OpenMM's."""
    table = str(Path(folder) / f"{id(simulation)}.csv")
    if isinstance(simulation.integrator, openmm.CustomIntegrator):
        simulation.reporters.append(refined.RefinedEnergyReporter(table, 1))
    else:
        simulation.reporters.append(app.StateDataReporter(table, 1, potentialEnergy=True))
    return simulation


def gather_sums(simulation: app.Simulation) -> None:
    """Has our integrator keep its sums, as for a row that never comes."""
    _native.expect_interval(simulation.integrator, 10**9, 10**9)


def median_ratio(times: np.ndarray, peer: np.ndarray) -> tuple[float, float]:
    """The median over rounds, and its standard error."""
    each = times / peer
    spread = np.subtract(*np.percentile(each, (75, 25))) / 1.35
    return float(np.median(each)), float(1.25 * spread / np.sqrt(len(each)))


def ratio(times: np.ndarray, peer: np.ndarray) -> str:
    return "{:.3f} ± {:.3f}".format(*median_ratio(times, peer))


def simulation_of(
    system: openmm.System,
    positions: np.ndarray,
    integrator: openmm.Integrator,
    platform: str = "CPU",
) -> app.Simulation:
    """Ready to step, at 298 K."""
    properties = {} if platform in ("CPU", "Reference") else {"Precision": "mixed"}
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
