"""A solvated protein on the user's GPU, at 10 fs and under `LangevinMiddleIntegrator` at 4."""

import math
import re
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np
import openmm
from openmm import app

from ..integrators._long_step import LongStepIntegrator
from ..sampling._reporter import RefinedEnergyReporter
from ._platforms import default_platform, smallest_context
from ._protein import FRICTION, PEER_HYDROGEN_MASS, TEMPERATURE, VILLIN, Contender

_COPIES = 3  # of villin's box, which alone would leave most of a GPU idle
_MOVE, _ROW = 0.1, 1.0  # ps between the barostat's moves, and between rows; a turn is one row
_WARMING_TURNS, _LEAST_TURNS = 5, 5
_SECONDS = 5.0
_NO_GPU = re.compile(
    r"Portable Computing Language|stand-in|llvmpipe|\bCPU\b|Processor|Core\(TM\)|Xeon", re.I
)


class Timing(NamedTuple):
    """Of `LongStepIntegrator` at 10 fs, and of its peer at 4."""

    atoms: int
    speeds: dict[str, float]  # in ns/day, by the integrator's name
    speedup: float
    error: float  # the standard error of the speedup


def device_name(platform: str) -> str:
    """The device that OpenMM would choose, with its OpenCL platform if it has one."""
    context = smallest_context(openmm.Platform.getPlatformByName(platform))
    found = context.getPlatform()
    keys = [key for key in ("DeviceName", "OpenCLPlatformName") if key in found.getPropertyNames()]
    return ", ".join(found.getPropertyValue(context, key) for key in keys)


def is_gpu(device: str) -> bool:
    """False for a CPU that acts as a device, whose times would say nothing of a GPU."""
    return not _NO_GPU.search(device)


def fastest_platform() -> str:
    """OpenMM's choice, but for OpenCL on a CPU, which is far slower than the CPU platform."""
    name = default_platform()
    return "CPU" if name == "OpenCL" and not is_gpu(device_name(name)) else name


def protein_box() -> app.Modeller:
    """Villin in water, as it ships with OpenMM, repeated along z."""
    pdb = app.PDBFile(str(VILLIN))
    a, b, c = pdb.topology.getPeriodicBoxVectors()
    x = pdb.getPositions(asNumpy=True)
    model = app.Modeller(app.Topology(), [])
    for copy in range(_COPIES):
        model.add(pdb.topology, x + copy * c)
    model.topology.setPeriodicBoxVectors([a, b, _COPIES * c])
    return model


def time_protein(platform: str, precision: str) -> Timing:
    """With PME, a barostat and a reporter. The two take turns, so that both meet the same load."""
    model = protein_box()
    with tempfile.TemporaryDirectory() as folder, open(Path(folder) / "peer.csv", "w") as log:
        ours, peer = (
            _contender(model, integrator, hydrogen_mass, platform, precision)
            for integrator, hydrogen_mass in (
                (LongStepIntegrator(TEMPERATURE, FRICTION, 0.010), None),
                (openmm.LangevinMiddleIntegrator(TEMPERATURE, FRICTION, 0.004), PEER_HYDROGEN_MASS),
            )
        )
        ours.simulation.reporters.append(
            RefinedEnergyReporter(Path(folder) / "run.csv", ours.steps_in(_ROW))
        )
        peer.simulation.reporters.append(
            app.StateDataReporter(log, peer.steps_in(_ROW), potentialEnergy=True, volume=True)
        )
        for _ in range(_WARMING_TURNS):  # kernels are compiled, and the barostat finds its stride
            _take_a_turn(ours), _take_a_turn(peer)
        turns: list[tuple[float, float]] = []
        while len(turns) < _LEAST_TURNS or np.sum(turns) < _SECONDS:
            turns.append((_take_a_turn(ours), _take_a_turn(peer)))
    our, their = np.transpose(turns)
    speedup = their.mean() / our.mean()
    error = np.std(their - speedup * our, ddof=1) / our.mean() / math.sqrt(len(turns))
    speeds = {ours.label: 86.4 * _ROW / our.mean(), peer.label: 86.4 * _ROW / their.mean()}
    return Timing(model.topology.getNumAtoms(), speeds, float(speedup), float(error))


def _take_a_turn(contender: Contender) -> float:
    """In seconds. Its row waits until the device has done its work."""
    start = time.perf_counter()
    contender.simulation.step(contender.steps_in(_ROW))
    return time.perf_counter() - start


def _contender(
    model: app.Modeller,
    integrator: openmm.Integrator,
    hydrogen_mass: float | None,
    platform: str,
    precision: str,
) -> Contender:
    system = app.ForceField("amber14-all.xml", "amber14/tip3p.xml").createSystem(
        model.topology, app.PME, 0.9, app.HBonds, hydrogenMass=hydrogen_mass
    )
    interval = round(_MOVE * openmm.unit.picosecond / integrator.getStepSize())
    system.addForce(openmm.MonteCarloBarostat(1, TEMPERATURE, interval))
    found = openmm.Platform.getPlatformByName(platform)
    simulation = app.Simulation(model.topology, system, integrator, found, {"Precision": precision})
    simulation.context.setPositions(model.positions)
    simulation.context.applyConstraints(integrator.getConstraintTolerance())
    simulation.context.setVelocitiesToTemperature(TEMPERATURE)
    return Contender(type(integrator).__name__, simulation)
