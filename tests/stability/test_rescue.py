"""Violent steps are noticed, and taken again in pieces."""

import io
import warnings

import numpy as np
import openmm
import pytest
from openmm import app

import openmm_refined as refined
from openmm_refined.integrators._rescue import violence_of
from support.long_step_systems import long_step, menagerie
from support.systems import K_B, Setup, Target, make, molecule, positions, velocities

pytestmark = pytest.mark.filterwarnings("ignore:Step .* was violent")

SPEED, KT = 1.3, K_B * 300  # which gives each of the two atoms 13.5 kT
CROWD = 20  # the tests on a device share one System, and so its compiled kernels
RESCUERS = {
    "long step": lambda rescue=True, friction=0: long_step(friction=friction, rescue=rescue),
    "langevin": lambda rescue=True, friction=0: make(
        "langevin", 0.01, 300, friction, rescue=rescue
    ),
    "csvr": lambda rescue=True, friction=0: make(
        "csvr", 0.01, 300, friction or 1e-30, inertia="long-step", rescue=rescue, maxTemperature=300
    ),
}
each_rescuer = pytest.mark.parametrize("rescuer", RESCUERS.values(), ids=RESCUERS)


def collision(hit=12, bystanders=0):
    """Two atoms meet head on, and step `hit` ends deep in their wall. They should swap velocities.

    Waters and atoms drift beside them, and out of the box, so that a GPU sorts and wraps them.
    """
    setup, gap = Setup(), 0.276 + 2 * SPEED * 0.01 * hit
    setup.add([40, 40], [[5 - gap / 2, 5, 5], [5 + gap / 2, 5, 5]], [])
    rng = np.random.default_rng(1)
    for index in range(bystanders):
        setup.add(*molecule("water", rng.uniform(-3, 12, 3), index))
        setup.add([40], [rng.uniform(-3, 12, 3)], [])
    setup.v = np.repeat(rng.normal(0, 0.3, (bystanders + 1, 3)), 4, axis=0)[2:]
    setup.v[:2] = [[SPEED, 0, 0], [-SPEED, 0, 0]]
    wall = openmm.CustomNonbondedForce("hard1*hard2*exp((0.3125 - r)*200)")
    wall.addPerParticleParameter("hard")
    wall.setNonbondedMethod(wall.CutoffPeriodic)
    wall.setCutoffDistance(0.5)
    for atom in range(len(setup.x)):
        wall.addParticle([atom < 2])
    setup.system.addForce(wall)
    setup.system.setDefaultPeriodicBoxVectors(*10 * np.eye(3))
    return setup


def speeds(context):
    return velocities(context)[:2, 0] / SPEED


@each_rescuer
def test_a_hard_collision_stays_elastic(target, rescuer):
    setup = collision(bystanders=CROWD)
    context = setup.context(integrator := rescuer(), target)
    integrator.step(30)
    assert speeds(context) == pytest.approx([-1, 1], abs=0.1)
    assert [(r.step, sorted(r.atoms)) for r in integrator.getRescues()] == [(12, [0, 1])]
    assert (context.getStepCount(), context.getTime()._value) == (30, pytest.approx(0.3))
    assert positions(context)[2:] == pytest.approx(setup.x[2:] + 0.3 * setup.v[2:], abs=2e-4)


@each_rescuer
def test_going_on_from_the_violent_step_would_do_harm(rescuer):
    context = collision().context(integrator := rescuer(rescue=False))
    integrator.step(30)
    assert speeds(context)[1] > 10
    assert integrator.getRescues() == []


@pytest.mark.parametrize("calls", [[11, 19], [12, 18], [1] * 30])
def test_it_never_goes_back_past_the_start_of_a_call(calls):
    context = collision().context(integrator := long_step(rescue=True))
    for steps in calls:
        integrator.step(steps)
        assert np.abs(speeds(context)).max() < 1.3
    assert speeds(context) == pytest.approx([-1, 1], abs=0.15)


def test_going_back_undoes_a_gpus_sorting(device):
    """The host runs on to step 300 and sorts the atoms, long after the device has stopped."""
    setup = collision(hit=112, bystanders=CROWD)
    context = setup.context(integrator := long_step(rescue=True), device)
    integrator.step(100)
    integrator.step(200)
    assert [sorted(rescue.atoms) for rescue in integrator.getRescues()] == [[0, 1]]
    assert positions(context)[2:] == pytest.approx(setup.x[2:] + 3 * setup.v[2:], abs=2e-3)
    assert velocities(context)[2:] == pytest.approx(setup.v[2:], abs=1e-5)


@each_rescuer
def test_a_replay_with_friction_takes_the_same_path_across_a_gpus_sorting(device, rescuer):
    """Reference sorts nothing. The noise changes each velocity by about 0.01 nm/ps."""
    setup, ends = collision(hit=12, bystanders=CROWD), []
    for target in (device, Target("Reference")):
        context = setup.context(integrator := rescuer(friction=0.001), target)
        context.setVelocities(-setup.v)
        integrator.step(245)  # and so the next sorting comes just before the collision
        context.setPositions(setup.x)
        context.setVelocities(setup.v)
        integrator.step(100)
        ends.append(([rescue.step for rescue in integrator.getRescues()], velocities(context)[2:]))
    assert ends[0][0] == ends[1][0] != []
    assert ends[0][1] == pytest.approx(ends[1][1], abs=1e-4)


@each_rescuer
def test_a_run_with_no_rescue_is_the_same_with_it_on_and_off(rescuer):
    setup, ends = menagerie(anchored=False), []
    setup.system.addForce(openmm.CMMotionRemover())
    for rescue in (True, False):
        integrator = rescuer(rescue, friction=2)
        integrator.setStepSize(0.002)
        context = setup.context(integrator)
        integrator.step(120)
        assert not integrator.getRescues()
        ends.append([positions(context), velocities(context)])
    assert np.array_equal(*ends)


def test_energy_that_shorter_steps_confirm_is_no_rescue():
    """A steady pull takes a water to 360 kT."""
    setup = Setup()
    setup.add(*molecule("water"))
    pull = openmm.CustomExternalForce("-m*10*x")
    pull.addPerParticleParameter("m")
    for atom, mass in enumerate(setup.masses):
        pull.addParticle(atom, [mass])
    setup.system.addForce(pull)
    context = setup.context(integrator := long_step(rescue=True))
    integrator.step(100)
    assert velocities(context)[:, 0] == pytest.approx(10, rel=1e-9)
    assert integrator.getRescues() == []


def test_a_barostat_moves_once_in_each_step_and_no_move_is_undone():
    """At no pressure, the gas takes every move that makes its box larger."""
    volumes = []
    for rescue in (True, False):
        setup = collision(hit=1)
        setup.system.addForce(
            barostat := openmm.MonteCarloAnisotropicBarostat(
                (1e-9,) * 3, 300, False, True, False, 3
            )
        )
        barostat.setRandomNumberSeed(3)
        setup.x[:, 0] += [-0.26, 0.26]  # the moves are along y, and so leave the collision alone
        context = setup.context(integrator := long_step(rescue=rescue))
        integrator.step(40)
        assert len(integrator.getRescues()) == rescue
        volumes.append(context.getState().getPeriodicBoxVolume()._value)
    assert volumes[0] != 1000
    assert volumes[0] == pytest.approx(volumes[1], rel=1e-12)


def test_a_barostats_moves_after_the_violent_step_are_undone(device):
    setup = collision(bystanders=CROWD)
    setup.system.addForce(
        openmm.MonteCarloAnisotropicBarostat((1,) * 3, 300, False, True, False, 5)
    )
    context = setup.context(integrator := long_step(rescue=True), device)
    integrator.step(40)
    assert speeds(context) == pytest.approx([-1, 1], abs=0.15)
    edge = context.getState().getPeriodicBoxVectors(asNumpy=True)._value[1, 1]
    assert positions(context)[:2, 1] == pytest.approx(edge / 2, rel=1e-5)


def test_reporters_get_every_row_once_and_the_table_counts_the_rescue(tmp_path):
    simulation = collision().simulation(long_step(rescue=True, friction=0.01))
    simulation.reporters += [
        app.StateDataReporter(log := io.StringIO(), 5, step=True),
        refined.RefinedEnergyReporter(tmp_path / "run.csv", 10),
    ]
    simulation.step(40)
    assert log.getvalue().split()[1:] == [str(step) for step in range(5, 41, 5)]
    run = refined.readRun(tmp_path / "run.csv")
    assert list(run.table["Rescues"]) == [0, 1, 0, 0]
    assert list(run.table["Interval Samples"]) == [2] * 4
    assert len(run.states) == 1


@each_rescuer
def test_a_checkpoint_in_mid_rescue_resumes_bit_for_bit(rescuer):
    setup = collision(bystanders=2)
    first, second = (setup.context(rescuer(friction=0.01)) for _ in range(2))
    first.getIntegrator().step(12)
    second.loadCheckpoint(first.createCheckpoint())
    for context in (first, second):
        context.getIntegrator().step(20)
    assert np.array_equal(velocities(first), velocities(second))
    assert second.getIntegrator().getRescues() == first.getIntegrator().getRescues() != []


def test_the_user_is_warned_once():
    setup = collision()
    context = setup.context(integrator := long_step(rescue=True))
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        for _ in range(3):  # as a sampler swaps replicas
            context.setPositions(setup.x)
            context.setVelocities(setup.v)
            integrator.step(30)
    assert [rescue.step for rescue in integrator.getRescues()] == [12, 42, 72]
    (warning,) = caught
    assert str(warning.message).startswith("Step 12 was violent at atoms ")
    assert warning.filename == __file__


def stiff_pair(period):
    """A spring that the inner steps cannot take, since it is a nonbonded force."""
    setup = Setup()
    setup.add([40, 40], [[0, 0, 0], [0.3, 0, 0]], [])
    spring = openmm.CustomNonbondedForce(f"{10 * (2 * np.pi / period) ** 2}*(r - 0.3)^2")
    spring.addParticle()
    spring.addParticle()
    setup.system.addForce(spring)
    return setup.thermalize()


@pytest.mark.parametrize("platform", [Target("Reference"), Target("CPU")], ids=str)
@pytest.mark.filterwarnings("ignore:A step of 10 fs is too long")
def test_a_step_that_is_really_too_long_soon_ends_in_an_error(platform):
    context = stiff_pair(period=0.025).context(
        integrator := long_step(0.01, 1, rescue=True), platform
    )
    with pytest.raises(refined.BlowUpError, match="too often"):
        integrator.step(100_000)
    assert context.getStepCount() < 1000


def test_a_box_with_clashes_starts_at_10_fs():
    field, modeller = app.ForceField("tip3p.xml"), app.Modeller(app.Topology(), [])
    modeller.addSolvent(field, boxSize=openmm.Vec3(1.5, 1.5, 1.5))
    system = field.createSystem(modeller.topology, app.CutoffPeriodic, 0.7)
    system.setDefaultPeriodicBoxVectors(*1.47 * np.eye(3))  # which makes clashes at its faces
    setup = Setup(system, np.array(modeller.positions._value))
    context = setup.context(integrator := long_step(friction=5, rescue=True), Target("CPU"))
    integrator.step(300)
    assert integrator.getRescues()
    assert integrator.computeSystemTemperature()._value < 400
    context = setup.context(integrator := long_step(friction=5), Target("CPU"))
    with pytest.raises(refined.BlowUpError):
        integrator.step(300)
    assert context.getStepCount() < 300


@pytest.mark.parametrize(
    "target", [Target("Reference"), Target("CUDA", "single")], ids=str, indirect=True
)
@pytest.mark.filterwarnings("ignore:A step of 10 fs is too long")
def test_a_blow_up_is_traced_back_to_its_first_violent_step(target):
    setup = stiff_pair(period=0.028)
    context = setup.context(integrator := long_step(friction=1), target)
    with pytest.raises(refined.BlowUpError):
        integrator.step(40)
    failed = context.getStepCount()
    found = violence_of(integrator)
    assert (sorted(found.atoms), context.getStepCount()) == ([0, 1], failed)
    assert found.step < failed
    assert found.sound_positions == pytest.approx(setup.x, abs=1e-6)
    twin = setup.context(long_step(friction=1), target)
    twin.getIntegrator().step(found.step)
    assert found.positions == pytest.approx(positions(twin), abs=1e-5)


@pytest.mark.parametrize("value", [1, "yes", None])
def test_rescue_must_be_true_or_false(value):
    with pytest.raises(TypeError, match="rescue"):
        refined.LongStepIntegrator(300, 1, 0.01, rescue=value)


def test_a_rescue_is_not_counted_again_after_the_step_count_is_set_back(tmp_path):
    simulation = collision().simulation(long_step(rescue=True, friction=0.01))
    simulation.step(30)
    simulation.currentStep = 0
    simulation.reporters.append(refined.RefinedEnergyReporter(tmp_path / "run.csv", 10))
    simulation.step(40)
    assert list(refined.readRun(tmp_path / "run.csv").table["Rescues"]) == [0, 0, 0, 0]
    assert len(simulation.integrator.getRescues()) == 1


def test_tracing_a_blow_up_leaves_the_atoms_as_it_found_them():
    setup = stiff_pair(period=0.02)
    traced, plain = (setup.context(make("csvr", 0.01, frequency=0.01)) for _ in range(2))
    with pytest.raises(refined.BlowUpError):
        traced.getIntegrator().step(40)
    with pytest.raises(openmm.OpenMMException):
        openmm.CustomIntegrator.step(plain.getIntegrator(), 40)
    assert np.array_equal(positions(traced), positions(plain))
