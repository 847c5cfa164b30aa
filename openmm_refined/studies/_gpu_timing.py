"""The time of a step on the user's GPU, beside `LangevinMiddleIntegrator`'s."""

import re
import time
from collections.abc import Callable

import numpy as np
import openmm

from ..integrators._csvr import RefinedCSVRIntegrator
from ..integrators._langevin import RefinedLangevinIntegrator
from . import _water
from ._platforms import default_platform, smallest_context

PEER = "LangevinMiddleIntegrator"
_STEP = 0.004  # ps
_INTEGRATORS: dict[str, Callable[[], openmm.Integrator]] = {
    PEER: lambda: openmm.LangevinMiddleIntegrator(_water.TEMPERATURE, 1, _STEP),
    "RefinedLangevinIntegrator": lambda: RefinedLangevinIntegrator(_water.TEMPERATURE, 1, _STEP),
    "RefinedCSVRIntegrator": lambda: RefinedCSVRIntegrator(
        _water.TEMPERATURE, 10, _STEP, thermometer="force"
    ),
}
# Copies of a shipped box along each edge. These make about as many atoms as a small protein's box.
_BOX, _COPIES = _water.PAPER_MOLECULES, 2
_STEPS_A_TURN, _SECONDS = 50, 2.5
_NO_GPU = re.compile(
    r"Portable Computing Language|stand-in|llvmpipe|\bCPU\b|Processor|Core\(TM\)|Xeon", re.I
)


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


def num_atoms() -> int:
    """Of the System that is timed."""
    return 3 * _BOX * _COPIES**3


def seconds_a_step(platform: str, precision: str) -> dict[str, float]:
    """For each integrator, on water with PME. They take turns, so that all meet the same load."""
    contexts = {name: _started(make(), platform, precision) for name, make in _INTEGRATORS.items()}
    seconds, turns = dict.fromkeys(contexts, 0.0), 0
    while sum(seconds.values()) < _SECONDS:
        turns += 1
        for name, context in contexts.items():
            seconds[name] += _take_a_turn(context)
    return {name: total / (turns * _STEPS_A_TURN) for name, total in seconds.items()}


def _take_a_turn(context: openmm.Context) -> float:
    start = time.perf_counter()
    context.getIntegrator().step(_STEPS_A_TURN)
    context.getState(positions=True)  # waits until the device has done its work
    return time.perf_counter() - start


def _started(integrator: openmm.Integrator, platform: str, precision: str) -> openmm.Context:
    molecules = num_atoms() // 3
    system = _water.water_system(molecules, None)
    pairs = _water.nonbonded_force(molecules)
    pairs.setNonbondedMethod(pairs.PME)
    pairs.setCutoffDistance(0.9)
    system.addForce(pairs)
    found = openmm.Platform.getPlatformByName(platform)
    context = openmm.Context(system, integrator, found, {"Precision": precision})
    corners = _water.box_edge(_BOX) * np.indices((_COPIES,) * 3).reshape(3, -1).T
    context.setPositions((corners[:, None] + _water.equilibrated_positions(_BOX)).reshape(-1, 3))
    context.applyConstraints(1e-6)
    context.setVelocitiesToTemperature(_water.TEMPERATURE, 1)
    _take_a_turn(context)  # in which the kernels are compiled
    return context
