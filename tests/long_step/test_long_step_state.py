"""LongStepIntegrator through copies, restarts, and changes between steps."""

import copy
import io
import pickle

import numpy as np
import openmm
import pytest
from openmm import app

import openmm_refined as refined
from support.long_step_systems import long_step, menagerie, with_remover
from support.systems import Setup, make, molecule, positions, velocities


def end_of(context, steps=10):
    context.getIntegrator().step(steps)
    return np.array([positions(context), velocities(context)])


@pytest.mark.parametrize(
    "duplicate",
    [
        copy.deepcopy,
        lambda it: pickle.loads(pickle.dumps(it)),
        lambda it: refined.restoreIntegrator(
            openmm.XmlSerializer.deserialize(openmm.XmlSerializer.serialize(it))
        ),
    ],
    ids=["deepcopy", "pickle", "xml"],
)
def test_a_copy_resumes_a_checkpoint_bit_for_bit(duplicate):
    setup, original = with_remover(3), long_step(0.008, 2, 310, innerSteps=4, rescue=True)
    twin = duplicate(original)
    assert type(twin) is refined.LongStepIntegrator
    assert openmm.XmlSerializer.serialize(twin) == openmm.XmlSerializer.serialize(original)
    first, second = setup.context(original), setup.context(twin)
    end_of(first, 7)
    second.loadCheckpoint(first.createCheckpoint())
    assert np.array_equal(end_of(first), end_of(second))


def test_it_has_langevin_middles_getters_and_setters():
    theirs = dir(openmm.LangevinMiddleIntegrator(300, 1, 0.004))
    assert {name for name in theirs if name[:3] in ("get", "set")} <= set(dir(long_step()))


def test_the_system_is_left_as_it_was():
    setup = with_remover(3)
    before = openmm.XmlSerializer.serialize(setup.system)
    end_of(setup.context(long_step(0.0125, 1)))
    assert openmm.XmlSerializer.serialize(setup.system) == before


def test_watching_a_run_does_not_change_it():
    setup = with_remover(3)
    watched = setup.simulation(long_step(friction=1, rescue=True))
    watched.reporters.append(refined.RefinedEnergyReporter(io.StringIO(), 3, virial=True))
    watched.reporters.append(app.StateDataReporter(io.StringIO(), 4, temperature=True))
    for _ in range(4):
        refined.computeProcessedPositions(watched.context)
        watched.integrator.describeInertia()
        watched.context.createCheckpoint()
        watched.step(5)
    plain = setup.context(long_step(friction=1, rescue=True))
    assert np.array_equal(end_of(watched.context, 0), end_of(plain, 20))


def change_a_bond(context):
    bonds = next(f for f in context.getSystem().getForces() if type(f) is openmm.CustomBondForce)
    first, second, (length,) = bonds.getBondParameters(0)
    bonds.setBondParameters(0, first, second, [length + 2**-8])
    bonds.updateParametersInContext(context)


def move_the_frozen_atom(context):
    x = positions(context)
    x[-2] += 0.003
    context.setPositions(x)


def leave_out_the_bonds(context):
    context.getIntegrator().setIntegrationForceGroups({0})


CHANGES = {
    "a group's forces": lambda context: context.getState(forces=True, groups={1}),
    "parameter": lambda context: context.setParameter("lam", 0.75),
    "bond": change_a_bond,
    "frozen atom": move_the_frozen_atom,
    "groups": leave_out_the_bonds,
    "box": lambda context: context.setPeriodicBoxVectors(*2.95 * np.eye(3)),
    "reinitialize": lambda context: context.reinitialize(preserveState=True),
    "shorter step": lambda context: context.getIntegrator().setStepSize(0.004),
    "longer step": lambda context: context.getIntegrator().setStepSize(0.0125),
    "temperature": lambda context: context.getIntegrator().setTemperature(500),
}


def test_after_a_change_it_steps_as_a_new_one_would(target):
    setup = with_remover(3)
    changed = setup.context(integrator := long_step(friction=1), target)
    for seed, (name, change) in enumerate(CHANGES.items(), start=20):
        integrator.setIntegrationForceGroups(-1)
        end_of(changed, 2)
        change(changed)
        integrator.setRandomNumberSeed(seed)
        fresh = setup.context(copy.copy(integrator))
        fresh.setState(changed.getState(positions=True, velocities=True, parameters=True))
        tolerance = target.pick(1e-8, 1e-4, 1e-3)
        assert end_of(changed, 3) == pytest.approx(end_of(fresh, 3), abs=tolerance), name


def test_a_sibling_in_a_compound_integrator_leaves_nothing_stale():
    setup = Setup()
    setup.add(*molecule("chiral"), [(0, 1)])
    setup.add(*molecule("water", (0.5, 0, 0)))
    bonds = openmm.HarmonicBondForce()
    for atom in (2, 3):
        bonds.addBond(0, atom, 0.15, 1e5)
    setup.system.addForce(bonds)
    builders = [long_step, lambda: openmm.VerletIntegrator(0.001), lambda: make("verlet", 0.001)]
    compound = openmm.CompoundIntegrator()
    for build in builders:
        compound.addIntegrator(build())
    context = setup.thermalize().context(compound)
    for index in (0, 1, 0, 2, 0):
        setup.x, setup.v = end_of(context, 0)
        compound.setCurrentIntegrator(index)
        expected = end_of(setup.context(builders[index]()), 5)
        assert end_of(context, 5) == pytest.approx(expected, abs=1e-9)


def test_a_system_that_has_changed_is_named_when_the_step_needs_a_new_model():
    setup = menagerie()
    context = setup.context(integrator := long_step())
    setup.system.addParticle(12)
    integrator.setStepSize(0.012)
    with pytest.raises(openmm.OpenMMException, match="reinitialize"):
        end_of(context)


def test_a_hydrogen_across_the_box_is_refused():
    setup = menagerie()
    setup.x[2] += (3, 0, 0)
    with pytest.raises(openmm.OpenMMException, match=r"atoms 1, 2 .* whole"):
        end_of(setup.context(long_step()))


@pytest.mark.parametrize("build", [long_step, lambda: make("langevin", 0.002, 300, 0)])
def test_an_accepted_move_of_a_barostat_leaves_its_forces_to_the_step(target, build):
    """The twin makes the same move by hand, and so has to evaluate the forces after it."""
    setup = menagerie(anchored=False)
    setup.system.addForce(barostat := openmm.MonteCarloBarostat(1e-9, 1e12, 3))
    barostat.setRandomNumberSeed(1)
    context = setup.context(build(), target)
    setup.x, setup.v = end_of(context, 2)
    found = end_of(context, 1)
    scale = context.getState().getPeriodicBoxVectors(asNumpy=True)._value[0, 0] / 3
    assert scale != 1

    for atoms in map(list, context.getMolecules()):
        setup.x[atoms] += (scale - 1) * setup.x[atoms].mean(axis=0)
    barostat.setFrequency(0)
    setup.system.setDefaultPeriodicBoxVectors(*3 * scale * np.eye(3))
    assert found == pytest.approx(
        end_of(setup.context(build()), 1), abs=target.pick(1e-5, 1e-4, 1e-3)
    )


def test_windows_that_share_a_system_keep_their_own_restraints():
    setup, restraint = Setup(), openmm.CustomExternalForce("k*x^2")
    restraint.addPerParticleParameter("k")
    restraint.addParticle(*setup.add([40], [[0.1, 0, 0]]), [1e5])
    setup.system.addForce(restraint)
    windows = [setup.context(long_step()) for _ in range(2)]
    for context, k in zip(windows, (500, 1e5), strict=True):
        restraint.setParticleParameters(0, 0, [k])
        restraint.updateParametersInContext(context)
    windows[0].loadCheckpoint(windows[0].createCheckpoint())
    assert end_of(windows[0], 50)[0, 0, 0] == pytest.approx(0.1 * np.cos(5 * 0.5), rel=1e-4)


def test_a_changed_system_can_be_reinitialized_at_a_new_step():
    setup = menagerie()
    context = setup.context(integrator := long_step())
    setup.x, setup.v = end_of(context)
    restraint = openmm.CustomExternalForce("x")
    restraint.addParticle(int(np.flatnonzero(setup.masses == 137)[0]))  # an ion joins the solute
    setup.system.addForce(restraint)
    integrator.setStepSize(0.012)
    context.reinitialize(preserveState=True)
    assert end_of(context) == pytest.approx(end_of(setup.context(long_step(0.012))), abs=1e-11)


def test_new_masses_wait_for_reinitialize():
    setup = menagerie()
    expected = end_of(setup.context(long_step()))
    context = setup.context(long_step())
    setup.system.setParticleMass(2, 0)
    assert np.array_equal(end_of(context), expected)


def test_a_gpus_inner_forces_follow_frozen_atoms_that_are_unwrapped(cuda):
    setup = menagerie()
    setup.x += 6  # two boxes away, so that the first sorting wraps them
    context = setup.context(integrator := long_step(), cuda)
    integrator.step(260)
    context.setPeriodicBoxVectors(*3 * np.eye(3))
    setup.x, setup.v = end_of(context, 0)
    expected = end_of(setup.context(long_step()), 2)
    assert end_of(context, 2) == pytest.approx(expected, abs=cuda.pick(1e-7, 1e-3, 1e-2))


def test_a_flexible_barostat_may_tilt_the_box(cuda):
    if cuda.precision == "double":
        pytest.skip("precision plays no part, and each compiles anew")
    setup = menagerie()
    setup.system.setDefaultPeriodicBoxVectors(*4 * np.eye(3))
    setup.system.addForce(openmm.MonteCarloFlexibleBarostat(1, 300, 1))
    end_of(context := setup.context(long_step(), cuda), 20)
    assert context.getState().getPeriodicBoxVectors()[1][0]._value != 0
