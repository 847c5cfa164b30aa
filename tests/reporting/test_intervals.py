"""The means and co-moments that the plugin gathers between a reporter's rows."""

import numpy as np
import openmm
import pytest

from openmm_refined._native import expect_interval, interval_moments
from openmm_refined.model._states import positions_of
from support.numpy_twin import NumpyTwin
from support.systems import REFERENCE, bonded_zoo, make, network, peptide, positions, tight

VARIANTS = {
    "csvr": ("csvr", {"thermometer": "force"}),
    "symmetric": ("nose-hoover", {"thermometer": "symmetric"}),
    "inner": ("langevin", {"innerSteps": 2}),
}


def sample_by_numpy(context):
    """D/12 is the work of the forces along the shift to the processed positions, to order h⁴."""
    snapshot = NumpyTwin(context)
    context.setVelocities(np.zeros_like(snapshot.positions))
    at_rest = NumpyTwin(context)
    shift = positions_of(at_rest.processed_state(positions=True)) - at_rest.positions
    work = np.sum(at_rest.state.getForces(asNumpy=True)._value * shift)
    volume = snapshot.state.getPeriodicBoxVolume()._value
    return [snapshot.potential, work, at_rest.processed_energies()[1], volume]


def gathered(integrator, interval, parts):
    expect_interval(integrator, interval, interval)
    for steps in parts:
        integrator.step(steps)
    return interval_moments(integrator, interval)


@pytest.mark.parametrize(
    ("build", "variant"),
    [(bonded_zoo, "csvr"), (bonded_zoo, "symmetric"), (bonded_zoo, "inner"), (network, "inner")],
)
def test_the_moments_are_those_of_every_fifth_step(target, build, variant):
    kind, options = VARIANTS[variant]
    setup = build(sites=False) if build is bonded_zoo else build()
    _context = setup.context(integrator := tight(make(kind, **options), target), target)
    found = gathered(integrator, 22, [3, 12, 7])

    run, gauge = (setup.context(tight(make(kind, **options))) for _ in range(2))
    samples = []
    for _ in range(4):
        run.getIntegrator().step(5)
        gauge.setPositions(positions(run))
        samples.append(sample_by_numpy(gauge))
    tolerance = target.pick(1e-7, 1e-4, 2e-3)
    assert found.samples == 4
    for index, rel in enumerate([tolerance, max(tolerance, 1e-3), tolerance, 1e-7]):
        assert found.means[index] == pytest.approx(np.mean(samples, axis=0)[index], rel=rel)
    expected = np.cov(np.transpose(samples), bias=True)
    assert np.array(found.covariances)[:3, :3] == pytest.approx(expected[:3, :3], rel=0.02)
    assert found.covariances[3] == [0, 0, 0, 0]


def test_a_devices_sample_has_all_of_pmes_energy_and_leaves_its_forces_right(device):
    setup, ends = peptide(), []
    for is_sampled in (True, False):
        context = setup.context(integrator := make("langevin"), device)
        found = gathered(integrator, 5 if is_sampled else 4, [5])
        energy = context.getState(energy=True).getPotentialEnergy()._value
        if is_sampled:
            assert found.means[0] == pytest.approx(energy, rel=device.pick(1e-10, 1e-6, 1e-5))
        integrator.step(2)
        ends.append(positions(context))
    assert ends[0] == pytest.approx(ends[1], abs=device.pick(1e-10, 1e-7, 1e-5))


def test_a_long_call_loses_no_sample(target):
    _context = bonded_zoo().context(integrator := make("langevin", innerSteps=2), target)
    expect_interval(integrator, 260, 260)
    assert gathered(integrator, 520, [520]).samples == 104


@pytest.mark.parametrize("variant", VARIANTS)
def test_pauses_checkpoints_and_other_intervals_change_nothing(variant):
    kind, options = VARIANTS[variant]
    setup = bonded_zoo()
    plain, whole, broken, resumed = (
        setup.context(make(kind, **options), REFERENCE) for _ in range(4)
    )
    plain.getIntegrator().step(40)
    expected = gathered(whole.getIntegrator(), 40, [40])
    expect_interval(broken.getIntegrator(), 15, 15)
    assert gathered(broken.getIntegrator(), 40, [7, 8, 3]) is None
    resumed.loadCheckpoint(broken.createCheckpoint())
    found = gathered(resumed.getIntegrator(), 40, [22])
    assert np.array_equal(found.means, expected.means)
    assert np.array_equal(found.covariances, expected.covariances)
    assert np.array_equal(positions(resumed), positions(plain))


def move_a_spring(context):
    springs = context.getSystem().getForce(0)
    springs.setParticleParameters(0, 0, (0.25, 0, 0))
    springs.updateParametersInContext(context)


@pytest.mark.parametrize(
    "change",
    [
        lambda context: context.setParameter("k", 1000),
        lambda context: context.getIntegrator().setTemperature(310),
        lambda context: context.getIntegrator().setStepSize(0.001),
        lambda context: context.getIntegrator().setIntegrationForceGroups({0}),
        move_a_spring,
        lambda context: context.setPositions(positions(context)),
        lambda context: context.setPeriodicBoxVectors(*(5 * np.eye(3))),
        lambda context: context.reinitialize(preserveState=True),
    ],
)
def test_an_interval_that_straddles_a_change_has_no_moments(change):
    context = bonded_zoo().context(integrator := make("langevin"))
    gathered(integrator, 20, [10])
    change(context)
    assert gathered(integrator, 20, [10]) is None
    expect_interval(integrator, 40, 20)
    integrator.setTemperature(290)  # before the interval's first step
    integrator.step(20)
    assert interval_moments(integrator, 20).samples == 4


def test_a_siblings_steps_spoil_an_interval():
    compound = openmm.CompoundIntegrator()
    for member in (ours := make("langevin"), openmm.VerletIntegrator(0.002)):
        compound.addIntegrator(member)
    _context = bonded_zoo().context(compound)
    expect_interval(ours, 20, 20)
    for index, steps in ((0, 10), (1, 1), (0, 9)):
        compound.setCurrentIntegrator(index)
        compound.step(steps)
    assert interval_moments(ours, 20) is None
