"""What holds for any shape, mass, spin and graph of constraints."""

import copy
import gc
import itertools
import os

import numpy as np
import openmm
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import openmm_refined as refined
from support.systems import Setup, bare, distances, make, positions, tight, velocities, zoo

SHAPES = {"solid": (1, 1, 1), "flat": (1, 1, 0), "rod": (1, 0, 0), "needle": (1, 0.03, 0.03)}


@st.composite
def molecules(draw):
    """Molecules on springs that join them, with the bodies and the freedom that they must have."""
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    setup, bodies, freedom = Setup(), [], 0
    is_named = draw(st.booleans())
    bends = openmm.HarmonicAngleForce()
    for index in range(draw(st.integers(1, 11))):
        size = draw(st.integers(1, 7))
        graph = draw(st.sampled_from(["complete", "braced", "tree"]))
        shape = draw(st.sampled_from(list(SHAPES))) if graph == "complete" else "solid"
        # Points on a twisted ring stay well apart, and no four lie in a plane.
        angles = (np.arange(size) + rng.uniform(-0.2, 0.2, size)) * 2 * np.pi / 7
        x = 0.15 * np.column_stack([np.cos(angles), np.sin(angles), 0.7 * np.cos(3 * angles + 1)])
        if shape in ("rod", "needle"):
            x[:, 0] = 0.1 * angles
        x = (x * SHAPES[shape]) @ np.linalg.qr(rng.normal(size=(3, 3)))[0] + (index, 0, 0)
        pairs = {
            "complete": [] if is_named else list(itertools.combinations(range(size), 2)),
            "braced": [(j, i) for i in range(size) for j in range(max(i - 3, 0), i)],
            "tree": [(rng.integers(i), i) for i in range(1, size)],
        }[graph]
        masses = np.exp(rng.uniform(0, 4, size))
        if graph == "tree":
            # OpenMM's CCMA iterates with a fixed matrix, and diverges on a light atom between two
            # heavy ones or on angles that wander. Like a real molecule, a tree has neither.
            inner = np.bincount(np.ravel(pairs).astype(int), minlength=size) > 1
            masses = np.where(inner, rng.uniform(12, 35, size), rng.uniform(1, 16, size))
        atoms = setup.add(masses, x, pairs)
        if size > 1 and (graph != "tree" or size == 2):
            bodies.append(atoms)
            freedom += 5 if size == 2 or shape == "rod" else 6
        else:
            freedom += 3 * size - len(pairs)
            for one, other in itertools.combinations(map(set, pairs), 2):
                if one & other:
                    (a, c), (b,) = one ^ other, one & other
                    u, w = (arm / np.linalg.norm(arm) for arm in (x[a] - x[b], x[c] - x[b]))
                    bends.addAngle(atoms[a], atoms[b], atoms[c], np.arccos(u @ w), 1000)
    springs = openmm.HarmonicBondForce()
    for i, j in rng.integers(len(setup.x), size=(len(setup.x), 2)):
        if i != j:
            springs.addBond(i, j, np.linalg.norm(setup.x[i] - setup.x[j]) + 0.01, 300)
    setup.system.addForce(springs)
    setup.system.addForce(bends)
    setup.v = rng.normal(size=setup.x.shape) * draw(st.sampled_from([0, 0.01, 1]))
    return setup, bodies, is_named, freedom


@settings(max_examples=150)
@given(molecules(), st.sampled_from(["exact", "no-squish"]))
def test_any_molecules_keep_their_shapes_and_momenta_and_retrace_their_path(case, rotation):
    setup, bodies, is_named, freedom = case
    integrator = tight(
        make("verlet", 0.001, rotation=rotation, bodies=bodies if is_named else None)
    )
    context = setup.context(integrator)
    assert integrator.getNumDegreesOfFreedom() == freedom
    if not is_named:
        assert refined.findRigidBodies(setup.system) == bodies

    integrator.step(1)  # from here on, the velocities are on the constraints
    m, x0, v0 = setup.masses, positions(context), velocities(context)
    assert m @ v0 == pytest.approx(m @ setup.v, abs=1e-8)
    assert m @ np.cross(x0, v0) == pytest.approx(m @ np.cross(setup.x, setup.v), abs=1e-7)
    integrator.step(20)
    x, v = positions(context), velocities(context)
    assert m @ v == pytest.approx(m @ v0, abs=1e-8)
    assert m @ np.cross(x, v) == pytest.approx(m @ np.cross(x0, v0), abs=1e-7)
    for body in bodies:
        assert distances(x[body]) == pytest.approx(distances(setup.x[body]), abs=1e-9)
    expected = bare(refined.computeRefinedEnergies(context))
    assert bare(integrator.getRefinedEnergies()) == pytest.approx(expected, rel=1e-6, abs=1e-6)
    context.setVelocities(-v)
    integrator.step(20)
    assert positions(context) == pytest.approx(x0, abs=1e-9)


@pytest.mark.skipif("asan" in os.environ.get("LD_PRELOAD", ""), reason="it holds freed memory back")
def test_a_thousand_contexts_do_not_grow_the_process():
    setup = zoo()
    integrators = make("csvr"), make("nose-hoover", chainLength=1, bodies=[[0, 1, 2]])

    def resident_after(count):
        for index in range(count):
            context = setup.context(copy.copy(integrators[index % 2]))
            context.getIntegrator().step(1)
            context.loadCheckpoint(context.createCheckpoint())
        del context
        gc.collect()
        with open("/proc/self/statm") as file:
            return int(file.read().split()[1]) * os.sysconf("SC_PAGE_SIZE")

    before = resident_after(100)
    assert resident_after(1000) - before < 1e6  # one of these Contexts takes over 1e5 bytes
