"""LongStepIntegrator against NumPy, number for number."""

from dataclasses import replace
from functools import cache

import numpy as np
import openmm
import pytest

import openmm_refined as refined
from openmm_refined._native import inner_forces
from openmm_refined.model._composition import composition_of
from openmm_refined.model._inertia import Inertia
from openmm_refined.snapshots._plugin_snapshot import PluginSnapshot
from support import long_step_by_numpy
from support.long_step_systems import (
    FAST,
    long_step,
    menagerie,
    soft_pairs,
    warmed,
    with_remover,
    with_umbrellas,
)
from support.numpy_twin import NumpyTwin
from support.systems import REFERENCE, Setup, Target, molecule, positions, velocities


def no_solute():
    setup = Setup()
    for index, name in enumerate(("water", "water", "chiral")):
        setup.add(*molecule(name, (1 + 0.3 * index, 1, 1), index))
    setup.add([23], [[1.2, 1.3, 1]])
    soft_pairs(setup)
    return warmed(setup)


def crowded():
    """Atoms with the hydrogens of both ends of a hybrid topology."""
    setup, bonds = Setup(), openmm.HarmonicBondForce()
    for index, rods in enumerate((5, 6, 8)):
        centre = (1 + 0.15 * index, 1, 1)
        old, new = (molecule("methane", centre, 2 * index + end)[1] for end in range(2))
        sites = np.vstack([old, new[1:] - new[0] + old[0]])[: rods + 1]
        parent, *_ = setup.add([12] + [1] * rods, sites, [(0, end + 1) for end in range(rods)])
        if index:
            bonds.addBond(0, parent, 0.15625 * index, 1e5)
    bonds.setForceGroup(*FAST)
    setup.system.addForce(bonds)
    soft_pairs(setup)
    return warmed(setup)


@cache
def numpys_end(build, step, inner_steps):
    return long_step_by_numpy.steps(build(), step, inner_steps, 4, FAST)


def check_steps(build, step, inner_steps, target):
    setup = build()
    context = setup.context(integrator := long_step(step, innerSteps=inner_steps), target)
    integrator.step(1)
    integrator.step(3)
    x, v = numpys_end(build, step, inner_steps)
    moves = setup.masses > 0
    assert np.abs(x - setup.x).max() > 0.02
    assert positions(context) == pytest.approx(x, abs=target.pick(1e-10, 2e-6, 1e-5))
    assert velocities(context)[moves] == pytest.approx(v[moves], abs=target.pick(1e-8, 3e-4, 2e-3))


def test_steps_are_numpys(target):
    check_steps(with_remover, 0.01, 3, target)


def test_so_are_those_with_umbrellas_and_restrained_water(target):
    check_steps(with_umbrellas, 0.01, 3, target)


def test_so_are_those_of_atoms_with_up_to_eight_rods(target):
    check_steps(crowded, 0.01, 3, target)


@pytest.mark.parametrize("platform", ["Reference", "CPU"])
@pytest.mark.parametrize(
    ("build", "step", "inner_steps"),
    [(menagerie, 0.005, 1), (menagerie, 0.0125, 4), (no_solute, 0.01, 3)],
)
def test_so_are_those_with_other_settings(build, step, inner_steps, platform):
    check_steps(build, step, inner_steps, Target(platform))


def measurements(snapshot):
    return {
        "freedom": snapshot.freedom,
        "K": snapshot.kinetic("plain"),
        "D": snapshot.terms.acceleration,
        "temperatures": snapshot.read(np.arange(1)).temperatures,
        "U and W": snapshot.processed_energies(),
        "shifts": (snapshot.processed_positions - snapshot.positions)[
            snapshot.composition.weights > 0
        ],
        "x̂": snapshot.processed_state(positions=True).getPositions(asNumpy=True)._value,
    }


def check_measurements(context, target):
    ours, numpys = (measurements(kind(context)) for kind in (PluginSnapshot, NumpyTwin))
    for name, expected in numpys.items():
        allowed = target.pick(1e-9, 1e-4, 1e-3) * np.abs(expected).max(initial=0)
        assert ours[name] == pytest.approx(expected, abs=allowed), name
    thermometer = context.getIntegrator().computeSystemTemperature()._value
    expected = NumpyTwin(context).temperature()
    assert thermometer == pytest.approx(expected, rel=target.pick(1e-9, 1e-5, 1e-4))


def test_measurements_are_numpys_before_and_after_steps(target):
    context = with_remover().context(integrator := long_step(friction=5), target)
    check_measurements(context, target)
    integrator.step(3)
    check_measurements(context, target)


@pytest.mark.parametrize(("build", "inner_steps"), [(menagerie, 1), (no_solute, 3)])
def test_so_are_those_without_inner_steps(build, inner_steps):
    context = build().context(integrator := long_step(0.005, innerSteps=inner_steps))
    integrator.step(2)
    check_measurements(context, REFERENCE)
    for action in (integrator.getRefinedEnergies, lambda: refined.computeRefinedEnergies(context)):
        with pytest.raises(ValueError, match="not defined under LongStepIntegrator"):
            action()


def test_snapshots_follow_the_model_to_a_longer_step():
    setup = menagerie()
    context = setup.context(integrator := long_step())
    before = composition_of(context, integrator).inertia
    integrator.setStepSize(0.0125)
    after = composition_of(context, integrator).inertia
    assert after.inertia == pytest.approx(1.25**2 * before.inertia)
    assert np.array_equal(after.weight, Inertia.of(setup.system, 0.0125, 300).weight)
    check_measurements(context, REFERENCE)


def test_the_private_copy_has_the_forces_of_the_bonded_group(target):
    setup = menagerie()
    context = setup.context(integrator := long_step(), target)
    context.setParameter("lam", 0.75)
    x = setup.x + np.random.default_rng(0).normal(0, 0.01, setup.x.shape)
    box = np.diag([3, 3.25, 3.5])
    x += box[1]  # which only the restraint's nearest image undoes
    other = replace(setup, x=x).context(openmm.VerletIntegrator(0.001))
    other.setPeriodicBoxVectors(*box)
    other.setParameter("lam", 0.75)
    expected = other.getState(forces=True, groups=FAST).getForces(asNumpy=True)._value
    found = inner_forces(integrator, box, x)
    assert found == pytest.approx(expected, abs=target.pick(1e-8, 0.2, 0.2))
