"""What a step of LongStepIntegrator asks of a GPU, and what its single precision costs it.

docs/platforms.md has the counts. The limits here are the project's own targets.
"""

from collections import Counter

import numpy as np
import openmm
import pytest

from support.device_calls import without_doubles
from support.device_counts import (
    CALL,
    MIXED,
    calls_of,
    doubles_in_a_step,
    free_groups,
    ours,
    theirs,
)
from support.long_step_systems import long_step, menagerie, star, warmed
from support.systems import (
    Setup,
    Target,
    make,
    molecule,
    needs_openmm,
    peptide,
    positions,
    tight,
    velocities,
    zoo,
)

SINGLE = Target("CUDA", "single")
in_mixed_precision = pytest.mark.parametrize("cuda", [MIXED], ids=str, indirect=True)
in_single_arithmetic = pytest.mark.parametrize("cuda", [SINGLE, MIXED], ids=str, indirect=True)


def without_remover(setup):
    (index,) = (
        index
        for index, force in enumerate(setup.system.getForces())
        if isinstance(force, openmm.CMMotionRemover)
    )
    setup.system.removeForce(index)
    return setup


@in_mixed_precision
@pytest.mark.parametrize(("change", "limit"), [(lambda setup: setup, 0), (without_remover, 1.5)])
def test_a_solvated_peptide_takes_few_launches_beyond_langevin_middles(cuda, change, limit):
    our, their = (
        len(calls_of(change(peptide()), make(), cuda).of("launch")) / CALL
        for make in (ours, theirs)
    )
    assert our - their <= limit


def test_an_inner_step_is_one_pass_and_one_bonded_kernel(device):
    """The System has a virtual site, whose forces a whole evaluation would spread."""
    few, many = (
        Counter(call.name for call in calls_of(menagerie(), long_step(innerSteps=n), device))
        for n in (3, 5)
    )
    assert many - few == {"runRefinedMovers": 2 * CALL, "computeBondedForces": 2 * CALL}


def test_only_the_return_waits_although_rescue_is_on(device):
    calls = calls_of(free_groups(3, 3), ours(), device, steps=20)
    (transfer,) = calls.of("transfer")
    assert transfer.size < 2000
    assert calls[-2:] == [transfer, *calls.of("wait")], calls


@in_mixed_precision
def test_a_mover_takes_little_double_precision(cuda, quirks):
    our, their = doubles_in_a_step(ours), doubles_in_a_step(theirs)
    assert 0 < our["water"] <= 0.6 * their["water"]
    assert 0 < our["methyl"] <= 1.5 * their["methyl"]


@in_single_arithmetic
@pytest.mark.parametrize(
    ("name", "ulps"),
    [("water", 0), ("water", 2), ("water", -2), ("methyl", 2), ("chiral", -2), ("co2", 2)],
)
def test_free_movers_keep_their_energy_however_roots_round(cuda, quirks, name, ulps):
    """Each return to Python turns momenta into velocities, and the next call turns them back."""
    setup, steps = Setup(), 500
    for index in range(64):
        if name == "methyl":
            star(setup, 3, (2, 2, 2), index)
        else:
            setup.add(*molecule(name, (2, 2, 2), index))
    with quirks(rsqrt=ulps, sqrt=-ulps):
        context = warmed(setup).context(integrator := long_step(), cuda)
        energies = []
        for calls in ([1], [steps], [1] * steps):
            for count in calls:
                integrator.step(count)
            energies.append(setup.masses @ np.sum(velocities(context) ** 2, axis=1))
    assert np.diff(np.log(energies)) / steps == pytest.approx(0, abs=1e-8)


def test_the_order_of_blocks_and_warps_changes_nothing(quirks):
    """On a GPU that order is chance. The remover makes each step depend on the last one's sums."""
    setup, runs = free_groups(100, 70), []
    setup.system.addForce(openmm.CMMotionRemover())
    for reverse in (False, True):
        with quirks(reverse=reverse):
            context = setup.context(integrator := ours(), SINGLE)
            integrator.step(CALL)
            runs.append([positions(context), velocities(context)])
    assert np.array_equal(*runs)


@needs_openmm("8.3")
@in_mixed_precision
def test_with_two_devices_the_inner_forces_are_whole(cuda, quirks):
    """OpenMM gives each device half of the bonds. A missing half would move atoms by 0.01 nm."""
    setup, integrator = menagerie(), long_step()
    platform, properties = cuda.arguments()
    context = openmm.Context(
        setup.system, integrator, platform, properties | {"DeviceIndex": "0,1"}
    )
    context.setPositions(setup.x)
    context.setVelocities(setup.v)
    expected = setup.context(long_step())
    for each in (context, expected):
        each.getIntegrator().step(10)
    assert positions(context) == pytest.approx(positions(expected), abs=1e-5)


@needs_openmm("8.3")
@in_mixed_precision
def test_with_two_devices_each_evaluation_waits_as_openmms_own_does(cuda, quirks):
    def waits(make):
        """Once OpenMM has balanced the load, which it does at every 30th evaluation after 200."""
        calls = calls_of(free_groups(1, 2), make(), cuda, 30, warming=200, DeviceIndex="0,1")
        return len(calls.of("wait"))

    assert waits(ours) <= 4 * waits(theirs) + 1  # three inner evaluations, and the return


@pytest.mark.skipif(not openmm.version.short_version.startswith("8.2."), reason="needs OpenMM 8.2")
@in_mixed_precision
def test_openmm_8_2_refuses_two_devices_in_words_and_only_for_inner_steps(cuda, quirks):
    with pytest.raises(openmm.OpenMMException, match=r"several CUDA devices need OpenMM 8\.3"):
        calls_of(free_groups(1, 2), ours(), cuda, DeviceIndex="0,1")
    assert calls_of(free_groups(2, 0), ours(), cuda, DeviceIndex="0,1").of("launch", "integrator")


@pytest.mark.parametrize("device", [Target("OpenCL", "single")], ids=str, indirect=True)
@pytest.mark.parametrize(
    ("build", "integrator"),
    [
        (menagerie, lambda: long_step(rescue=True)),
        (zoo, lambda: make("csvr")),
        (zoo, lambda: make("nose-hoover")),
    ],
    ids=["long step", "csvr", "nose-hoover"],
)
def test_a_device_without_double_precision_follows_reference(device, build, integrator):
    setup = build()
    with without_doubles():
        with pytest.raises(openmm.OpenMMException, match=r"No compatible|double precision"):
            setup.context(integrator(), Target("OpenCL", "mixed"))
        context, expected = (
            setup.context(tight(integrator(), device), *each) for each in ([device], [])
        )
        for each in (context, expected):
            each.getIntegrator().step(10)
    assert np.abs(positions(expected) - setup.x).max() > 0.02
    assert positions(context) == pytest.approx(positions(expected), abs=1e-4)
