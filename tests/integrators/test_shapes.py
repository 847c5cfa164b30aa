"""Constraints that were typed to a few decimals give the body that was meant."""

import itertools

import numpy as np
import openmm
import pytest

from openmm_refined.snapshots._numpy_snapshot import NumpySnapshot
from support.systems import MOLECULES, Setup, distances, make, positions

ROD = np.array([[1.0, 0, 0]])
SHAPES = {  # masses, sites, and the dimensions that they span
    "methane": (*MOLECULES["methane"], 3),
    "chiral": (*MOLECULES["chiral"], 3),
    "benzene": (*MOLECULES["benzene"], 2),
    "formaldehyde": (
        [12, 16, 1, 1],
        [[0, 0, 0], [0.12, 0, 0], [-0.06, 0.094, 0], [-0.06, -0.094, 0]],
        2,
    ),
    "co2": (*MOLECULES["co2"], 1),
    "cyanoacetylene": ([1, 12, 12, 12, 14], ROD * [[0], [0.106], [0.227], [0.364], [0.48]], 1),
}


def typed(masses, sites, decimals, pairs=None):
    setup = Setup()
    setup.add(masses, sites, [])
    for i, j in pairs or itertools.combinations(range(len(masses)), 2):
        setup.system.addConstraint(i, j, round(float(distances(setup.x)[i, j]), decimals))
    return setup


def after_a_step(setup):
    """The positions, and the degrees of freedom, on which the plugin and NumPy must agree."""
    context = setup.context(integrator := make("verlet"))
    integrator.step(1)
    assert sum(NumpySnapshot(context).freedom) == integrator.getNumDegreesOfFreedom()
    return positions(context), integrator.getNumDegreesOfFreedom()


def dimensions_of(x):
    return np.linalg.matrix_rank(x - x.mean(axis=0), tol=1e-9)


@pytest.mark.parametrize("decimals", [4, 5])
@pytest.mark.parametrize("name", SHAPES)
def test_rounded_lengths_keep_a_rod_straight_and_a_ring_flat(name, decimals):
    masses, sites, dimensions = SHAPES[name]
    for scale in np.random.default_rng(0).uniform(0.9, 1.1, 12):
        setup = typed(masses, scale * np.array(sites), decimals)
        x, freedom = after_a_step(setup)
        assert (dimensions_of(x), freedom) == (dimensions, 5 if dimensions == 1 else 6)
        assert np.abs(distances(x) - distances(setup.x)).max() < 10.0**-decimals


@pytest.mark.parametrize("name", ["benzene", "cyanoacetylene"])
def test_so_do_rounded_lengths_that_leave_some_pairs_out(name):
    masses, sites, dimensions = SHAPES[name]
    pairs = list(itertools.combinations(range(len(masses)), 2))[1:]
    random = np.random.default_rng(0)
    for scale in random.uniform(0.9, 1.1, 6):
        setup = typed(masses, scale * np.array(sites), 4, pairs)
        meant, setup.x = setup.x, setup.x + random.uniform(-5e-5, 5e-5, setup.x.shape)
        x, _ = after_a_step(setup)
        assert dimensions_of(x) == dimensions
        assert np.abs(distances(x) - distances(meant)).max() < 1e-4


def test_a_rounded_methane_is_the_regular_tetrahedron_of_least_squares():
    ch, hh, ratio = 0.1092, 0.1783, np.sqrt(8 / 3)
    masses, sites, _ = SHAPES["methane"]
    x, _ = after_a_step(typed(masses, sites * ch / 0.109, 4))
    best = (4 * ch + 6 * ratio * hh) / (4 + 6 * ratio**2)
    assert distances(x) == pytest.approx(distances(sites * best / 0.109), abs=1e-9)


@pytest.mark.parametrize("name", SHAPES)
def test_exact_lengths_are_kept_however_little_they_bend_the_body(name):
    masses, sites, _ = SHAPES[name]
    setup = Setup()
    setup.add(masses, sites + np.random.default_rng(2).normal(0, 0.002, np.shape(sites)))
    x, freedom = after_a_step(setup)
    assert freedom == 6
    assert distances(x) == pytest.approx(distances(setup.x), abs=1e-12)


def test_a_bend_that_four_decimals_can_show_is_kept():
    half = np.radians(170) / 2
    sites = 0.116 * np.array(
        [[0, 0, 0], [np.sin(half), np.cos(half), 0], [-np.sin(half), np.cos(half), 0]]
    )
    x, freedom = after_a_step(typed([12, 16, 16], sites, 4))
    assert (freedom, distances(x)[1, 2]) == (6, pytest.approx(0.2311, abs=1e-12))


@pytest.mark.parametrize("name", ["methane", "benzene", "co2"])
def test_a_length_that_is_wrong_by_more_than_rounding_is_refused(name):
    setup = typed(*SHAPES[name][:2], 4)
    last = setup.system.getNumConstraints() - 1
    i, j, length = setup.system.getConstraintParameters(last)
    setup.system.setConstraintParameters(last, i, j, round(1.03 * length._value, 4))
    with pytest.raises(openmm.OpenMMException, match="constraints that no shape can satisfy"):
        setup.context(make("verlet"))
