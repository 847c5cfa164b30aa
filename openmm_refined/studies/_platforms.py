"""Which platforms work here, and whether they agree with Reference."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import openmm

from .._plugin import platform_names
from ..integrators._csvr import RefinedCSVRIntegrator
from ..mechanics._partition import Array
from . import _water

_MOLECULES, _STEPS = 125, 20
# In nm. Round-off stays far below these, and a wrong kernel errs by 1e-3 or more.
_TOLERANCES = {"single": 1e-4, "mixed": 1e-5, "double": 1e-7, "": 1e-5}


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


def default_platform() -> str:
    """The one that OpenMM would choose."""
    return str(smallest_context().getPlatform().getName())


def device_problem(name: str) -> str:
    """Why a registered platform cannot make a Context; empty if it can."""
    try:
        smallest_context(openmm.Platform.getPlatformByName(name))
    except openmm.OpenMMException as error:
        return str(error)
    return ""


def compare_platforms() -> Iterator[Comparison]:
    """A short run of water, half as bodies and half on constraints, on each available platform."""
    expected = _short_run("Reference", "")
    for name in platform_names():
        if name == "Reference" or device_problem(name):
            continue
        has_choice = "Precision" in openmm.Platform.getPlatformByName(name).getPropertyNames()
        for precision in ("single", "mixed", "double") if has_choice else ("",):
            tolerance = _TOLERANCES[precision]
            try:
                error = np.abs(_short_run(name, precision) - expected).max()
            except openmm.OpenMMException as failure:
                yield Comparison(name, precision, False, str(failure))
            else:
                detail = (
                    f"positions are {error:.1e} nm from Reference; the limit is {tolerance:.0e}"
                )
                yield Comparison(name, precision, bool(error < tolerance), detail)


def _short_run(platform: str, precision: str) -> Array:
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
    integrator.setRandomNumberSeed(1)
    properties = {"Precision": precision} if precision else {}
    context = openmm.Context(
        system, integrator, openmm.Platform.getPlatformByName(platform), properties
    )
    context.setPositions(_water.lattice_positions(_MOLECULES))
    integrator.step(_STEPS)
    state = context.getState(positions=True)
    return np.asarray(state.getPositions(asNumpy=True).value_in_unit(openmm.unit.nanometer))
