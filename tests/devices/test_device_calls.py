"""Launches, transfers and waits: the counter, and what our steps ask of a device."""

import openmm
import pytest

from openmm_refined._native import expect_interval
from support.device_calls import record
from support.systems import bonded_zoo, liquid, make, peptide, positions, seeded, tether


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


SCHEMES = [
    ("langevin", {}),
    ("csvr", {"thermometer": "force"}),
    ("nose-hoover", {}),
    ("kln", {}),
    ("verlet", {}),
]


@pytest.mark.parametrize("build", [liquid, peptide])
def test_a_step_never_waits_and_launches_no_more_than_langevin_middles(device, build):
    setup, compound = build(), openmm.CompoundIntegrator()
    for index in reversed(range(setup.system.getNumForces())):
        setup.system.removeForce(index)
    tether(setup)  # a cheap force, whose energy a sample needs
    members = [make(kind, **options) for kind, options in SCHEMES]
    for member in (*members, seeded(openmm.LangevinMiddleIntegrator(298, 1, 0.002))):
        compound.addIntegrator(member)
    context, counts = setup.context(compound, device), []
    for index in range(len(members) + 1):
        compound.setCurrentIntegrator(index)
        compound.step(1)
        if index < len(members):  # as a reporter does
            expect_interval(members[index], context.getStepCount() + 100, 100)
        counts.append(record(lambda: compound.step(20)))
    *ours, peer = counts
    for calls in ours:
        (transfer,) = calls.of("transfer")
        assert transfer.size < 2000
        assert calls[-2:] == [transfer, *calls.of("wait")], calls  # the return
        assert not calls.of("launch", "constraints")
        assert len(calls.of("launch")) <= len(peer.of("launch")), calls


def test_an_inner_step_launches_one_pass_and_does_not_wait(device):
    _context = bonded_zoo().context(integrator := make("langevin", innerSteps=3), device)
    integrator.step(1)
    calls = record(lambda: integrator.step(10))
    assert len(calls.of("wait")) == 1
    assert [call.name for call in calls.of("launch")].count("runRefinedPass") == 10 * (3 + 2)
