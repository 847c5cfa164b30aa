"""NumPy's mechanics of LongStepIntegrator's model, against dense matrices and conservation laws."""

import numpy as np
import openmm
import pytest
from scipy import linalg

from openmm_refined.mechanics._mobility import Mobility
from openmm_refined.model._inertia import Inertia, Role
from support import long_step_by_numpy
from support.long_step_systems import constraint_normals, menagerie
from support.numpy_twin import freedom_of
from support.systems import distances
from support.velocity_map import VelocityMap


@pytest.fixture(scope="module")
def model():
    setup = menagerie()
    inertia = Inertia.of(setup.system, 0.01, 300)
    assert set(inertia.role) == set(Role)
    return setup, inertia, Mobility(inertia, setup.x)


def matrix_of(function, shape):
    units = np.eye(np.prod(shape)).reshape(-1, *shape)
    return np.transpose([function(unit).ravel() for unit in units])


def twice_kinetic(inertia, x, v):
    """The method's table, a mover at a time, for velocities that keep the constraints."""
    total = 0.0
    for leader in np.unique(inertia.leader[inertia.leader >= 0]):
        atoms = np.flatnonzero(inertia.leader == leader)
        weights, least = inertia.weight[atoms], inertia.inertia[atoms]
        pivot, velocity = (np.average(each[atoms], 0, weights) for each in (x, v))
        arms, relative = x[atoms] - pivot, v[atoms] - velocity
        total += weights.sum() * velocity @ velocity
        if inertia.role[leader] not in (Role.WATER, Role.BODY):
            total += least @ np.sum(relative**2, axis=1)
            continue
        turns = np.transpose([np.cross(axis, arms).ravel() for axis in np.eye(3)])
        spin = np.linalg.lstsq(turns, relative.ravel(), rcond=1e-9)[0]
        moments, axes = np.linalg.eigh(turns.T @ (np.repeat(weights, 3)[:, None] * turns))
        moments = np.maximum(moments * (inertia.role[leader] == Role.BODY), least[0])
        total += moments @ (spin @ axes) ** 2
    return total


def tangents(setup):
    """A basis of the allowed motions, as columns."""
    still = np.eye(setup.x.size)[np.repeat(setup.masses == 0, 3)]
    return linalg.null_space(np.vstack([constraint_normals(setup), still]), 1e-9)


def test_the_acceleration_at_rest_is_that_of_the_models_kinetic_energy(model):
    """Gauss's principle: along each allowed motion u, the force's power is ⟨u, a⟩."""
    setup, inertia, mobility = model
    rng, basis = np.random.default_rng(1), tangents(setup)
    forces = rng.normal(size=setup.x.shape)
    a = mobility.displace(mobility.whiten(forces))
    assert basis @ (basis.T @ a.ravel()) == pytest.approx(a.ravel(), abs=1e-12)
    for u in (rng.normal(size=(3, basis.shape[1])) @ basis.T).reshape(3, -1, 3):
        both, apart = (twice_kinetic(inertia, setup.x, u + sign * a) for sign in (1, -1))
        assert (both - apart) / 4 == pytest.approx(np.sum(forces * u), rel=1e-9)
    assert freedom_of(mobility).sum() == pytest.approx(basis.shape[1]) == 45 + 42


def test_whiten_and_displace_are_transposes(model):
    setup, _, mobility = model
    displace = matrix_of(mobility.displace, mobility.owners.shape)
    assert matrix_of(mobility.whiten, setup.x.shape) == pytest.approx(displace.T, abs=1e-13)


def test_some_movers_alone_move_as_they_do_among_all(model):
    setup, inertia, mobility = model
    solute = Mobility(inertia, setup.x, inertia.is_solute)
    some, whole = (each.displace(each.whiten(setup.x)) for each in (solute, mobility))
    assert some == pytest.approx(whole * inertia.is_solute[:, None], abs=1e-13)


def test_a_finite_move_begins_as_the_linear_one_and_keeps_the_constraints(model):
    setup, _, mobility = model
    z = np.random.default_rng(2).normal(size=mobility.owners.shape)
    slope = (mobility.moved(1e-5 * z) - mobility.moved(-1e-5 * z)) / 2e-5
    assert slope == pytest.approx(mobility.displace(z), abs=1e-8)
    after = distances(mobility.moved(z))
    for index in range(setup.system.getNumConstraints()):
        i, j, length = setup.system.getConstraintParameters(index)
        assert after[i, j] == pytest.approx(length._value, abs=1e-13)


def test_the_velocity_map_keeps_the_constraints_and_the_kinetic_energy_and_is_undone(model):
    setup, inertia, mobility = model
    mapping, rng = VelocityMap(mobility, setup.masses), np.random.default_rng(3)
    z = mobility.whiten(rng.normal(size=setup.x.shape))
    v = mapping.to_context(z)
    assert constraint_normals(setup) @ v.ravel() == pytest.approx(0, abs=1e-12)
    expected = twice_kinetic(inertia, setup.x, mobility.displace(z))
    assert setup.masses @ np.sum(v**2, axis=1) == pytest.approx(expected, rel=1e-12)
    assert mapping.to_model(v) == pytest.approx(z, abs=1e-12)
    assert mapping.to_context(mapping.to_model(setup.v)) == pytest.approx(setup.v, abs=1e-12)


def test_numpys_step_conserves_energy_to_the_second_order(model):
    """So it is fit to be the standard for the plugin's."""
    setup = model[0]
    context = setup.context(openmm.CustomIntegrator(0.001))

    def energy(x, v):
        context.setPositions(x)
        potential = context.getState(energy=True).getPotentialEnergy()._value
        return potential + setup.masses @ np.sum(v**2, axis=1) / 2

    ends = (long_step_by_numpy.steps(setup, 0.008 / count, 2, count, {1}) for count in (4, 8))
    coarse, fine = (energy(*end) - energy(setup.x, setup.v) for end in ends)
    assert coarse / fine == pytest.approx(4, abs=0.1)
