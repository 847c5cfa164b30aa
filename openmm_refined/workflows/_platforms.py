"""Which platforms work here, and whether they agree with Reference."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import openmm

from .._native import platform_names
from ..integrators._csvr import RefinedCSVRIntegrator
from ..integrators._long_step import LongStepIntegrator
from ..model._numbers import Array
from ..model._states import positions_of
from ..systems import _water

PRECISIONS = ("single", "mixed", "double")
_MOLECULES, _STEPS, _LONG_STEPS = 125, 20, 5
# In nm. Round-off stays far below these, and a wrong kernel errs by 1e-3 or more.
_TOLERANCES = {"single": 1e-4, "mixed": 1e-5, "double": 1e-7, "": 1e-5}
_NO_GPU = re.compile(
    r"Portable Computing Language|stand-in|llvmpipe|\bCPU\b|Processor|Core\(TM\)|Xeon", re.I
)


class Comparison(NamedTuple):
    """One platform and precision against Reference."""

    platform: str
    precision: str  # empty where there is no choice
    passed: bool
    detail: str


def smallest_context(*platform: openmm.Platform) -> openmm.Context:
    """Of one particle, on this platform or on the one that OpenMM chooses."""
    system = openmm.System()
    system.addParticle(1)
    return openmm.Context(system, openmm.VerletIntegrator(0.001), *platform)


def platform_with(name: str, precision: str) -> tuple[openmm.Platform, dict[str, str]]:
    """A platform, and the properties that give it this precision if it has a choice."""
    platform = openmm.Platform.getPlatformByName(name)
    return platform, {"Precision": precision} if "Precision" in platform.getPropertyNames() else {}


def default_platform() -> str:
    """The one that OpenMM would choose."""
    return str(smallest_context().getPlatform().getName())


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


def device_problem(name: str) -> str:
    """Why a registered platform cannot make a Context; empty if it can."""
    try:
        smallest_context(openmm.Platform.getPlatformByName(name))
    except openmm.OpenMMException as error:
        return str(error)
    return ""


def compare_platforms() -> Iterator[Comparison]:
    """A short run under each of our two kernels, on each available platform."""
    runs = (_run_bodies, _run_movers)
    expected = [run("Reference", "") for run in runs]
    for name in platform_names():
        if name == "Reference" or device_problem(name):
            continue
        for precision in PRECISIONS if platform_with(name, "mixed")[1] else ("",):
            tolerance = _TOLERANCES[precision]
            try:
                bodies, movers = (
                    np.abs(run(name, precision) - x).max()
                    for run, x in zip(runs, expected, strict=True)
                )
            except openmm.OpenMMException as failure:
                yield Comparison(name, precision, False, str(failure))
            else:
                detail = (
                    f"positions are {bodies:.1e} nm from Reference, and {movers:.1e} under "
                    f"LongStepIntegrator; the limit is {tolerance:.0e}"
                )
                passed = bool(bodies < tolerance and movers < tolerance)
                yield Comparison(name, precision, passed, detail)


def _run_bodies(platform: str, precision: str) -> Array:
    """Water, half as bodies and half on constraints."""
    system = _water.water_system(_MOLECULES, None)
    pairs = _water.nonbonded_force(_MOLECULES)
    pairs.setNonbondedMethod(pairs.CutoffPeriodic)
    pairs.setCutoffDistance(0.7)
    pairs.setReactionFieldDielectric(1e10)  # so that the force does not jump at the cutoff
    pairs.setUseSwitchingFunction(True)
    pairs.setSwitchingDistance(0.6)
    molecules = np.arange(3 * _MOLECULES).reshape(-1, 3).tolist()
    system.addForce(pairs)
    integrator = RefinedCSVRIntegrator(_water.TEMPERATURE, 10, 0.002, bodies=molecules[::2])
    return _run(system, integrator, platform, precision, _STEPS)


def _run_movers(platform: str, precision: str) -> Array:
    """A drop of water. Every third molecule can bend, so it has rods and takes the inner steps.

    With no cutoff a GPU leaves the atoms in their order, and so draws the same noise as Reference.
    """
    system, angles = _water.water_system(_MOLECULES, None), openmm.HarmonicAngleForce()
    for oxygen in reversed(range(0, 3 * _MOLECULES, 9)):
        system.removeConstraint(oxygen + 2)  # between the hydrogens
        angles.addAngle(oxygen + 1, oxygen, oxygen + 2, 1.75, 400)
    system.addForce(angles)
    system.addForce(_water.nonbonded_force(_MOLECULES))
    integrator = LongStepIntegrator(_water.TEMPERATURE, 1, 0.010)
    return _run(system, integrator, platform, precision, _LONG_STEPS)


def _run(
    system: openmm.System, integrator: openmm.Integrator, platform: str, precision: str, steps: int
) -> Array:
    integrator.setRandomNumberSeed(1)
    context = openmm.Context(system, integrator, *platform_with(platform, precision))
    context.setPositions(_water.lattice_positions(system.getNumParticles() // 3))
    integrator.step(steps)
    return positions_of(context.getState(positions=True))
