"""The CPU's own kernel for the inner forces gives what OpenMM's bonded forces give."""

import numpy as np
import openmm
import pytest

from openmm_refined.io._columns import POTENTIAL
from openmm_refined.sampling._row import RowMeter
from support.long_step_systems import long_step, transferred
from support.systems import REFERENCE, Setup, Target, use_instructions, velocities

MASS, STEP = 1e4, 1e-3
CPU = Target("CPU")


def random_terms(atoms, seed=0):
    """On atoms at random places, so that angles of every size are far from their rest."""
    rng, setup = np.random.default_rng(seed), Setup()
    setup.add([MASS] * atoms, rng.uniform(0, 1, (atoms, 3)), [])
    bonds, angles = openmm.HarmonicBondForce(), openmm.HarmonicAngleForce()
    cosines, polynomials = openmm.PeriodicTorsionForce(), openmm.RBTorsionForce()
    for i in range(atoms - 3):
        four = range(i, i + 4)
        bonds.addBond(*four[:2], rng.uniform(0, 1), 100)
        angles.addAngle(*four[:3], rng.choice([0, 1, 2, np.pi]), 30)
        for periodicity in rng.integers(1, 8, i % 4).tolist():
            cosines.addTorsion(*four[:: rng.choice([-1, 1])], periodicity, *rng.uniform(-3, 3, 2))
        if i % 3 == 0:
            polynomials.addTorsion(*four, *rng.uniform(-3, 3, 6))
    for group, force in enumerate((bonds, angles, cosines, polynomials)):
        force.setForceGroup(group)
        setup.system.addForce(force)
    return setup


def assert_inner_forces_are_the_total(context):
    """A step from rest then is three of Verlet's. Any error stays behind as a slow force.

    That acts at other times than the inner steps do, so the atoms are thrown far within the step.
    """
    system, start = context.getSystem(), context.getState(positions=True)
    speeds = np.random.default_rng(1).normal(0, 20, (system.getNumParticles(), 3))
    short = short_verlet(context)
    twin = openmm.Context(system, short, *REFERENCE.arguments())
    for each, steps in ((context, 1), (twin, 3)):
        each.setState(start)
        each.setVelocities(speeds)
        each.getIntegrator().step(steps)
    found, expected = velocities(context) - speeds, velocities(twin) - speeds
    assert np.median(np.abs(expected)) > 1e-7
    assert found == pytest.approx(expected, rel=1e-7, abs=1e-12)


def short_verlet(context):
    """Velocity Verlet in OpenMM's own steps."""
    verlet = openmm.CustomIntegrator(STEP / 3)
    verlet.setIntegrationForceGroups(context.getIntegrator().getIntegrationForceGroups())
    verlet.addComputePerDof("v", "v + dt*f/m/2")
    verlet.addComputePerDof("x", "x + dt*v")
    verlet.addComputePerDof("v", "v + dt*f/m/2")
    return verlet


def assert_a_step_finds_openmms_energy(context):
    integrator, meter = context.getIntegrator(), RowMeter(1, is_brief=True)
    meter.announce(context)
    integrator.step(1)
    found = meter.measure(context)[POTENTIAL]
    state = context.getState(energy=True, groups=integrator.getIntegrationForceGroups())
    assert found == pytest.approx(state.getPotentialEnergy()._value, rel=1e-11)


@pytest.mark.parametrize("target", [REFERENCE, CPU], ids=str)
@pytest.mark.parametrize("instructions", ["baseline", "avx2", "avx512"])
def test_bonds_angles_and_torsions_of_any_size_and_phase(instructions, target, monkeypatch):
    use_instructions(instructions, monkeypatch)
    context = random_terms(203).context(long_step(STEP), target)
    assert_a_step_finds_openmms_energy(context)
    assert_inner_forces_are_the_total(context)


@pytest.mark.parametrize("target", [REFERENCE, CPU], ids=str)
def test_it_follows_new_parameters_and_other_force_groups(target):
    setup = random_terms(30)
    context = setup.context(integrator := long_step(STEP), target)
    integrator.setIntegrationForceGroups({0, 2})
    assert_a_step_finds_openmms_energy(context)
    integrator.setIntegrationForceGroups(-1)
    (cosines := setup.system.getForce(2)).setTorsionParameters(
        0, *cosines.getTorsionParameters(0)[:4], 9, 1, 20
    )
    cosines.updateParametersInContext(context)
    assert_inner_forces_are_the_total(context)
    integrator.setIntegrationForceGroups({1, 3})
    assert_inner_forces_are_the_total(context)


@pytest.mark.parametrize("target", [REFERENCE, CPU], ids=str)
def test_what_it_cannot_take_is_left_to_openmm(target):
    setup = random_terms(30)
    setup.system.setDefaultPeriodicBoxVectors(*np.eye(3))
    setup.system.getForce(0).setUsesPeriodicBoundaryConditions(True)
    setup.system.getForce(2).addTorsion(0, 1, 2, 3, 40, 0, 1)
    assert_inner_forces_are_the_total(context := setup.context(long_step(STEP), target))
    assert_a_step_finds_openmms_energy(context)


def test_a_term_that_the_copy_lacks_stays_in_the_total():
    setup = random_terms(30)
    frozen = setup.add([0, 0], [[0, 0, 0], [1, 0, 0]], [])
    setup.system.getForce(0).addBond(*frozen, 0.5, 100)
    assert_a_step_finds_openmms_energy(setup.context(long_step(STEP), CPU))


def test_a_force_within_another_enters_the_total_as_that_one_has_it():
    setup = random_terms(30)
    (bond := openmm.HarmonicBondForce()).addBond(0, 9, 0.5, 100)
    setup.system.addForce(transferred(bond, setup.system))
    assert_a_step_finds_openmms_energy(setup.context(long_step(STEP), CPU))


@pytest.mark.parametrize("is_undone", [False, True])
def test_the_total_has_only_the_parameters_that_this_context_was_given(is_undone):
    setup = random_terms(30)
    context, (bonds, angles, *_) = setup.context(long_step(STEP), CPU), setup.system.getForces()
    context.getIntegrator().step(1)
    first = bonds.getBondParameters(0)
    bonds.setBondParameters(0, 0, 1, 2, 500)
    if is_undone:
        bonds.updateParametersInContext(context)
        bonds.setBondParameters(0, *first)
    angles.updateParametersInContext(context)
    assert_a_step_finds_openmms_energy(context)


def test_an_error_in_the_total_leaves_the_context_all_its_forces():
    setup = random_terms(30)
    context = setup.context(integrator := long_step(STEP), CPU)
    before = context.getState(energy=True).getPotentialEnergy()
    integrator.step(1)
    context.setVelocities(np.full_like(setup.x, np.nan))
    with pytest.raises(openmm.OpenMMException):
        integrator.step(1)
    context.setPositions(setup.x)
    assert context.getState(energy=True).getPotentialEnergy() == before


def test_atoms_at_one_point_or_on_a_line_feel_no_force():
    setup = Setup()
    setup.add([12] * 4, [[0, 0, 0], [0.125, 0, 0], [0.25, 0, 0], [0.25, 0, 0]], [])
    setup.system.addForce(bonds := openmm.HarmonicBondForce())
    setup.system.addForce(angles := openmm.HarmonicAngleForce())
    bonds.addBond(2, 3, 0, 1000)
    angles.addAngle(0, 1, 2, np.pi, 500)
    angles.addAngle(1, 0, 2, 2, 500)
    context = setup.context(integrator := long_step())
    integrator.step(3)
    assert not velocities(context).any()


def test_threads_change_nothing_in_a_large_solute():
    setup, ends = random_terms(4500), []
    assert_inner_forces_are_the_total(setup.context(long_step(STEP)))
    for threads in ("1", "3"):
        platform = CPU.arguments()[0]
        context = openmm.Context(setup.system, long_step(STEP), platform, {"Threads": threads})
        context.setPositions(setup.x)
        context.getIntegrator().step(2)
        ends.append(velocities(context))
    assert ends[0] == pytest.approx(ends[1], rel=1e-9, abs=1e-16)
