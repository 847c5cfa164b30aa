"""What PoCL cannot run: CCMA, the minimizer, PME and two devices. And the stand-in's own checks."""

import ctypes
import subprocess
import sys

import numpy as np
import openmm
import pytest

from support import cuda_standin
from support.device_calls import record
from support.systems import (
    REFERENCE,
    Target,
    make,
    network,
    peptide,
    positions,
    tight,
    velocities,
    zoo,
)


def kernels_in(action):
    return {call.name for call in record(action).of("launch")}


@pytest.mark.parametrize(
    ("kind", "options"), [("csvr", {}), ("langevin", {"innerSteps": 2})], ids=["csvr", "langevin"]
)
def test_a_network_on_ccma_follows_reference(cuda, kind, options):
    setup = network()
    context, expected = (
        setup.context(tight(make(kind, **options), cuda), each) for each in (cuda, REFERENCE)
    )
    kernels = kernels_in(lambda: context.getIntegrator().step(30))
    assert any("CCMA" in name for name in kernels)
    assert not any("Settle" in name or "Shake" in name for name in kernels)
    expected.getIntegrator().step(30)
    assert np.abs(positions(expected) - setup.x).max() > 0.02
    assert positions(context) == pytest.approx(positions(expected), abs=cuda.pick(1e-9, 2e-6, 1e-4))
    assert velocities(context) == pytest.approx(
        velocities(expected), abs=cuda.pick(1e-7, 1e-4, 1e-2)
    )


def test_a_run_goes_on_from_where_the_minimizer_left_it(cuda):
    setup = zoo()
    integrator = tight(make("verlet"), cuda)
    context = setup.context(integrator, cuda)
    integrator.step(20)
    before = context.getState(energy=True).getPotentialEnergy()
    openmm.LocalEnergyMinimizer.minimize(context, maxIterations=10)
    assert context.getState(energy=True).getPotentialEnergy() < before / 2
    expected = setup.context(tight(make("verlet")))
    expected.setState(context.getState(positions=True, velocities=True))
    for each in (context, expected):
        each.getIntegrator().step(10)
    assert positions(context) == pytest.approx(positions(expected), abs=cuda.pick(1e-9, 2e-6, 1e-4))


@pytest.mark.parametrize("devices", ["0", "0,1"], ids=["one device", "two devices"])
def test_a_peptide_with_pme_follows_reference_as_well_as_openmms_verlet_does(cuda, devices):
    if devices != "0" and not cuda_standin.load():
        pytest.skip("a real machine may have one GPU")
    setup = peptide()
    (pairs,) = (f for f in setup.system.getForces() if isinstance(f, openmm.NonbondedForce))
    pairs.setPMEParameters(3.0, 16, 16, 16)  # or else each platform chooses its own grid

    def after_ten_steps(*platform):
        both = openmm.CompoundIntegrator()
        for member in (make("csvr"), openmm.VerletIntegrator(0.002)):
            both.addIntegrator(tight(member, cuda))
        context = openmm.Context(setup.system, both, *platform)
        for index in range(2):
            both.setCurrentIntegrator(index)
            context.setPositions(setup.x)
            context.setVelocities(setup.v)
            both.step(10)
            yield positions(context)

    platform, properties = cuda.arguments()
    found = list(after_ten_steps(platform, properties | {"DeviceIndex": devices}))
    expected = list(after_ten_steps(*REFERENCE.arguments()))
    ours, verlet = (np.abs(x - y) for x, y in zip(found, expected, strict=True))
    assert np.abs(expected[0] - setup.x).max() > 0.02
    assert np.median(ours) < 2 * np.median(verlet)
    assert ours.max() < 1e-4


def test_the_order_of_blocks_and_warps_changes_nothing(quirks):
    """On a GPU that order is chance, so a result that depends on it shows a race."""
    setup, runs = peptide(), []
    for index in reversed(range(setup.system.getNumForces())):
        setup.system.removeForce(index)
    for reverse in (False, True):
        with quirks(reverse=reverse):
            context = setup.context(make("csvr"), Target("CUDA", "single"))
            context.getIntegrator().step(10)
            runs.append(positions(context))
    assert np.array_equal(*runs)


@pytest.mark.parametrize(("function", "exact"), [("rsqrt", 0.625), ("sqrt", 1.5)])
def test_the_stand_in_rounds_roots_as_it_is_told(quirks, function, exact):
    driver = cuda_standin.load()
    context, module, kernel, array = (ctypes.c_void_p() for _ in range(4))
    argument = exact**2 if function == "sqrt" else exact**-2
    source = f'extern "C" __global__ void root(float* x) {{ *x = {function}f({argument}f); }}'
    driver.cuCtxCreate_v2(ctypes.byref(context), 0, 0)
    driver.cuModuleLoadDataEx(ctypes.byref(module), source.encode(), 0, None, None)
    driver.cuModuleGetFunction(ctypes.byref(kernel), module, b"root")
    driver.cuMemAlloc_v2(ctypes.byref(array), ctypes.c_size_t(4))
    arguments = (ctypes.c_void_p * 1)(ctypes.addressof(array))
    for ulps in (-2, 0, 1):
        root = ctypes.c_float()
        with quirks(**{function: ulps}):
            driver.cuLaunchKernel(kernel, 1, 1, 1, 1, 1, 1, 0, None, arguments, None)
            driver.cuMemcpyDtoH_v2(ctypes.byref(root), array, ctypes.c_size_t(4))
        assert root.value == exact + ulps * np.spacing(np.float32(exact))
    driver.cuCtxDestroy_v2(context)


def test_the_stand_in_refuses_to_enable_peer_access_twice(quirks):
    """In another process, since a refusal in this one fails a test."""
    code = """import ctypes, sys
driver, first, second = ctypes.CDLL(sys.argv[1]), ctypes.c_void_p(), ctypes.c_void_p()
for device, context in enumerate((first, second)):
    driver.cuCtxCreate_v2(ctypes.byref(context), 0, device)
print(*(driver.cuCtxEnablePeerAccess(first, 0) for _ in range(2)))"""
    command = [sys.executable, "-c", code, cuda_standin.load()._name]
    assert subprocess.check_output(command, text=True).split() == ["0", "704"]  # as in cuda.h
