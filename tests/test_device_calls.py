"""The counter of launches, transfers and waits, held against what OpenMM is known to do."""

import openmm
from device_calls import record
from systems import liquid, positions


def test_the_counter_tells_an_integrators_calls_from_openmms_own(device):
    setup, integrator = liquid(), openmm.LangevinMiddleIntegrator(298, 1, 0.002)
    context = openmm.Context(setup.system, integrator, *device.arguments())
    assert record(lambda: context.setPositions(setup.x)).of("transfer", "sorting")
    integrator.step(1)

    calls = record(lambda: integrator.step(3))
    for owner, kernel in [
        ("integrator", "integrateLangevinMiddlePart1"),
        ("constraints", "applySettleToPositions"),
        ("forces", "computeNonbonded"),
        ("updates", "removeCenterOfMassMomentum"),
    ]:
        assert [call.name for call in calls.of("launch", owner)].count(kernel) == 3, calls
    assert not calls.of("transfer", "integrator")
    assert not calls.of("wait", "integrator")

    calls = record(lambda: positions(context))
    assert calls.of("wait", "integrator")
    assert max(call.size for call in calls.of("transfer", "integrator")) >= 16 * len(setup.x)
