"""The check of the whole step, and advice that fits the System that gets it."""

import re
import warnings

import numpy as np
import openmm
import pytest

import openmm_refined as refined
from openmm_refined.integrators._guard import check_before_steps
from openmm_refined.model._inertia import Inertia
from openmm_refined.stability._landscape import Landscape
from support.long_step_systems import dry_peptide, kept_outer, long_step
from support.systems import Setup, liquid, molecule, needs_openmm, positions

MASS = 200  # amu, which no spring here raises


def said_in_a_step(context):
    with warnings.catch_warnings(record=True, action="always") as said:
        context.getIntegrator().step(1)
    return " ".join(str(each.message) for each in said)


def advised(text):
    return float(re.search(r"ake a step of (\S+) fs or less", text)[1]) / 1000


def on_springs(inner, outer):
    """Two atoms with these frequencies, in rad/ps, from an inner and from an outer spring."""
    setup = Setup()
    setup.add([MASS, MASS], [[0, 0, 0], [1.001, 0, 0]], [])
    for omega, wrap in ((inner, lambda force: force), (outer, kept_outer)):
        bond = openmm.HarmonicBondForce()
        bond.addBond(0, 1, 1, MASS / 2 * omega**2)
        setup.system.addForce(wrap(bond))
    return setup


def growth(inner, outer, h):
    """The largest eigenvalue of the step's matrix for one oscillator."""

    def kick(omega, time):
        return np.array([[1, 0], [-(omega**2) * time, 1]])

    small = kick(inner, h / 6) @ np.array([[1, h / 3], [0, 1]]) @ kick(inner, h / 6)
    whole = kick(outer, h / 2) @ np.linalg.matrix_power(small, 3) @ kick(outer, h / 2)
    return np.abs(np.linalg.eigvals(whole)).max()


def test_springs_that_each_bear_the_step_are_warned_of_where_together_they_do_not():
    inner, outer = 255, 119
    assert (
        max(growth(inner, 0, 0.01), growth(0, outer, 0.01)) < 1 + 1e-9 < growth(inner, outer, 0.01)
    )
    for apart in ((inner, 0), (0, outer)):
        assert not said_in_a_step(on_springs(*apart).context(long_step()))
    context = on_springs(inner, outer).context(long_step())
    suggested = refined.suggestStepSize(context)._value / 1000
    text = said_in_a_step(context)
    assert re.match(r"A step of 10 fs is too long .* CustomCVForce \(force 1\) is stiff", text)
    assert float(re.search(r"period is (\S+) fs", text)[1]) == pytest.approx(
        2000 * np.pi / np.hypot(inner, outer), rel=0.01
    )
    for step in (advised(text), suggested):
        assert growth(inner, outer, 1.1 * step) < 1 + 1e-9
        assert not said_in_a_step(on_springs(inner, outer).context(long_step(step)))


def test_the_check_is_made_once_and_again_only_for_a_longer_step(monkeypatch):
    calls, evaluate = [], Landscape._of_groups
    monkeypatch.setattr(Landscape, "_of_groups", lambda *given: calls.append(1) or evaluate(*given))
    setup = dry_peptide()
    setup.system.addForce(idle := openmm.CustomExternalForce("lam"))
    idle.addGlobalParameter("lam", 0)
    context = setup.context(integrator := long_step(0.009))
    integrator.step(1)
    assert 40 < (first := len(calls)) <= 110
    for visit in range(3):
        context.setPositions(setup.x)
        context.setParameter("lam", visit)
        idle.updateParametersInContext(context)
        integrator.setStepSize(0.009 - visit / 1000)
        integrator.step(1)
    assert len(calls) == first
    integrator.setStepSize(0.01)
    integrator.step(1)
    assert len(calls) > first


def test_a_rough_start_is_not_taken_for_too_long_a_step():
    setup = liquid()
    setup.x[3:6] += 0.6 * (setup.x[0] - setup.x[3])
    context = setup.context(long_step(rescue=True))
    assert np.abs(context.getState(forces=True).getForces(asNumpy=True)._value).max() > 1e5
    with warnings.catch_warnings(record=True, action="always") as said:
        check_before_steps(context.getIntegrator(), 1)
    assert not said


def flexible_water():
    setup, bonds, angles = Setup(), openmm.HarmonicBondForce(), openmm.HarmonicAngleForce()
    oxygen, *hydrogens = setup.add(*molecule("water", (0, 0, 0))[:2], [])
    for hydrogen in hydrogens:
        bonds.addBond(oxygen, hydrogen, 0.09572, 462750.4)
    angles.addAngle(hydrogens[0], oxygen, hydrogens[1], 1.8242, 836.8)
    setup.system.addForce(bonds), setup.system.addForce(angles)
    return setup


def test_flexible_water_is_told_a_step_even_beside_faster_vibrations():
    setup = flexible_water()
    first, middle, last = setup.add([12] * 3, [[1, 0, 0], [1.116, 0, 0], [1.232, 0, 0]], [])
    for end in (first, last):  # as in carbon dioxide, which comes nearest to the resonance
        setup.system.getForce(0).addBond(middle, end, 0.116, 8e5)
    text = said_in_a_step(setup.context(long_step()))
    assert "Averages stay right" not in text
    assert re.search(
        r"too long .* run hot .* constraints=HBonds and rigidWater=True, or take", text
    )
    assert 0.006 < advised(text) < 0.008
    assert "too long" not in said_in_a_step(setup.context(long_step(advised(text))))


def test_a_system_that_has_constraints_on_most_hydrogens_is_told_to_add_the_rest():
    setup = flexible_water()
    setup.add([12, 1], [[1, 0, 0], [1.1, 0, 0]])
    text = said_in_a_step(setup.context(long_step()))
    assert "addConstraint" in text
    assert "HBonds" not in text


def test_dummy_charges_are_not_taken_for_hydrogens():
    setup, bonds = Setup(), openmm.HarmonicBondForce()
    x = 0.052 * np.array([[0, 0, 0], [1, 1, 1], [1, -1, -1], [-1, 1, -1], [-1, -1, 1]])
    for i in setup.add([53.4, 3, 3, 3, 3], x, []):
        for j in range(i):
            bonds.addBond(i, j, np.linalg.norm(x[i] - x[j]), 4.5e5)
    setup.system.addForce(bonds)
    assert not re.search("hydrogen|HBonds", said_in_a_step(setup.context(long_step())))


def beads():
    setup = Setup()
    setup.add([72] * 4, [[0.25 * i, 0.18 * (i % 2), 0] for i in range(4)], [(0, 1), (1, 2), (2, 3)])
    return setup


def held_distance():
    setup = dry_peptide()
    parents = sorted(set(Inertia.of(setup.system, 0.01, 300).leader))
    setup.system.addConstraint(parents[0], parents[1], 0.15)
    return setup


@pytest.mark.parametrize("build", [beads, held_distance])
def test_a_chain_of_constraints_that_hbonds_would_not_remove_is_told_the_class_that_takes_it(build):
    with pytest.raises(openmm.OpenMMException, match="bonds, or use RefinedLangevin") as refusal:
        build().context(long_step())
    assert "HBonds" not in str(refusal.value)
    build().context(refined.RefinedLangevinIntegrator(300, 1, 0.002))


def two_kinds_of_bead():
    setup, pairs = Setup(), openmm.NonbondedForce()
    setup.add([45, 72], [[0, 0, 0], [0.6, 0, 0]], [])
    for sigma in (0.3, 0.6):
        pairs.addParticle(0, sigma, 3)
    setup.system.addForce(pairs)
    return setup


def test_an_atom_does_not_collide_with_itself():
    text = refined.suggestStepSize(two_kinds_of_bead().context(long_step()), explain=True)[1]
    assert "between atoms 0 and 1" in text


def test_a_step_past_those_tested_is_said_to_be_so():
    setup = Setup()
    setup.add([24], [[0, 0, 0]])
    setup.system.addForce(push := openmm.CustomExternalForce("-exp(x)"))
    push.addParticle(0)
    with pytest.raises(refined.BlowUpError, match="20 fs is longer than any that has been tested"):
        setup.context(integrator := long_step(0.02)), integrator.step(10_000)


STIFFNESS = 6e5  # kJ/mol/nm²


def learned_bond(state):
    bond = np.diff(state.getPositions(asNumpy=True)._value[:2], axis=0)[0]
    stretch = np.linalg.norm(bond) - 0.12
    pull = STIFFNESS * stretch * bond / np.linalg.norm(bond)
    return STIFFNESS * stretch**2 / 2, np.array([pull, -pull, np.zeros(3)])


@needs_openmm("8.5")
def test_atoms_that_a_force_in_python_binds_are_not_called_ions():
    setup, pairs = Setup(), openmm.NonbondedForce()
    setup.add([12, 16, 23], [[0, 0, 0], [0.121, 0, 0], [3, 0, 0]], [])
    for _ in range(3):
        pairs.addParticle(0, 0.3, 0.4)
    pairs.addException(0, 1, 0, 1, 0)
    setup.system.addForce(pairs), setup.system.addForce(openmm.PythonForce(learned_bond))
    context = setup.context(integrator := long_step())
    words = integrator.describeInertia()
    assert re.search(r"lie in PythonForce \(2\): the integrator cannot see how stiff", words)
    assert "no stiff bond (1)" in words
    text = said_in_a_step(context)
    assert "cannot see how stiff" in text
    assert 0.75 < advised(text) * np.sqrt(STIFFNESS / 20) <= 0.8  # both weigh 40 amu


@needs_openmm("8.5")
def test_an_error_of_a_force_during_the_check_is_raised_and_leaves_the_atoms_where_they_were():
    calls = []

    def fail_later(state):
        if len(calls) == 3:
            raise ValueError("the model has failed")
        calls.append(1)
        return 0, np.zeros((2, 3))

    setup = on_springs(100, 50)
    setup.system.addForce(openmm.PythonForce(fail_later))
    context = setup.context(integrator := long_step())
    with pytest.raises(openmm.OpenMMException, match=r"(?s)the model has failed.*back at step 0"):
        integrator.step(1)
    assert np.array_equal(positions(context), setup.x)
