"""Langevin's noise, and its bias on systems whose answers are known exactly."""

import itertools
from functools import cache

import numpy as np
import openmm
import pytest

import openmm_refined as refined
from support.maxwell import assert_maxwells_distribution
from support.systems import (
    K_B,
    Setup,
    Target,
    make,
    molecule,
    positions,
    tight,
    use_instructions,
    velocities,
    zoo,
)

KT = K_B * 300


def philox(counter, key):
    """Philox4x32-10 on arrays of counters, from Salmon et al. (2011)."""
    a, b, c, d = (np.asarray(word, dtype=np.uint64) for word in np.broadcast_arrays(*counter))
    for step in range(10):
        k0, k1 = (key[0] + step * 0x9E3779B9) % 2**32, (key[1] + step * 0xBB67AE85) % 2**32
        p, q = a * 0xD2511F53, c * 0xCD9E8D57
        a, b, c, d = (q >> 32) ^ b ^ k0, q % 2**32, (p >> 32) ^ d ^ k1, p % 2**32
    return a, b, c, d


def step_keys(seed):
    """SplitMix64, begun from its own first output."""

    def stream(state):
        while True:
            z = state = (state + 0x9E3779B97F4A7C15) % 2**64
            z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9 % 2**64
            z = (z ^ z >> 27) * 0x94D049BB133111EB % 2**64
            yield z ^ z >> 31

    return stream(next(stream(seed)))


def deviates(atoms, key, draw):
    """The three normal numbers of each of these atoms, as docs/method.md defines them."""
    a, b, _, d = philox((atoms, draw, 0, 0), (key % 2**32, key >> 32))
    found = []
    for word, spare in ((a, d), (b, d >> 10)):
        radius = np.sqrt(-2 * np.log(((word >> 9) + 0.5) / 2**23))
        angle = 2 * np.pi * (((word % 2**9) << 10 | spare % 2**10) / 2**19 - 0.5)
        found += [radius * np.cos(angle), radius * np.sin(angle)]
    return np.transpose(found[:3])


def test_the_tests_own_generator_gives_the_published_vectors():
    assert philox((0, 0, 0, 0), (0, 0)) == (0x6627E8D5, 0xE169C58D, 0xBC57AC4C, 0x9B00DBD8)
    ones = 2**32 - 1
    assert philox([ones] * 4, [ones] * 2) == (0x408F276D, 0x41C83B0E, 0xA20BC7C6, 0x6D5451FD)


@pytest.mark.parametrize("instructions", ["baseline", "avx2", "avx512"])
@pytest.mark.parametrize("friction", [5, 30])
def test_free_atoms_get_philoxs_noise_at_21_or_79_percent_or_both(
    instructions, friction, monkeypatch
):
    use_instructions(instructions, monkeypatch)
    setup, h, both = Setup(), 0.01, (0.5 - 12**-0.5, 0.5 + 12**-0.5)
    setup.add(np.linspace(1, 40, 37), np.zeros((37, 3)), [])
    context = setup.context(integrator := make("langevin", h, 300, friction))
    keys = list(itertools.islice(step_keys(7), 8))
    assert {key >> 63 for key in keys} == {0, 1}
    for key in keys:
        x, v = positions(context), velocities(context)
        places = both if friction == 30 else [both[key >> 63]]
        c = np.exp(-friction * h / len(places))
        x = x + h * v
        for draw, place in enumerate(places):
            noise = deviates(np.arange(37), key, draw)
            change = (c - 1) * v + np.sqrt((1 - c**2) * KT / setup.masses)[:, None] * noise
            x, v = x + (1 - place) * h * change, v + change
        integrator.step(1)
        assert velocities(context) == pytest.approx(v, abs=1e-13)
        assert positions(context) == pytest.approx(x, abs=1e-14)


@pytest.mark.parametrize(
    ("name", "pairs", "freedom"),
    [("water", "all", 6), ("nitrogen", "all", 5), ("chiral", [(0, 1), (0, 2), (0, 3)], 9)],
)
def test_free_molecules_get_maxwells_distribution(name, pairs, freedom):
    setup, count = Setup(), 500
    for index in range(count):
        setup.add(*molecule(name, seed=index % 9), pairs)
    assert_maxwells_distribution(setup, make("langevin", 0.002, 300, 2000), count, freedom, 30)


def test_friction_alone_damps_every_motion_at_its_rate():
    setup = zoo(sites=False)
    setup.system.removeForce(0)
    context = setup.context(integrator := tight(make("langevin", 0.001, 0, 5)))
    before = context.getState(energy=True).getKineticEnergy()
    integrator.step(100)
    after = context.getState(energy=True).getKineticEnergy()
    assert after / before == pytest.approx(np.exp(-2 * 5 * 0.1), rel=1e-6)


def test_without_friction_bodies_move_as_under_verlet():
    setup, ends = zoo(), []
    for integrator in (make("langevin", frequency=0), make("verlet")):
        context = setup.context(integrator)
        integrator.step(30)
        ends.append(positions(context)[:17])  # the star's RATTLE flights are not exact
    assert ends[0] == pytest.approx(ends[1], abs=1e-12)


def test_it_has_langevin_middles_getters_and_setters():
    ours = refined.RefinedLangevinIntegrator(300, 1, 0.004)
    theirs = openmm.LangevinMiddleIntegrator(300, 1, 0.004)
    assert not {name for name in dir(theirs) if name[:3] in ("get", "set")} - set(dir(ours))
    for name, value in (("Temperature", 0), ("Friction", 0.002 / openmm.unit.femtosecond)):
        for each in (ours, theirs):
            getattr(each, f"set{name}")(value)
        assert getattr(ours, f"get{name}")() == getattr(theirs, f"get{name}")()
    with pytest.raises(TypeError, match="frictionCoeff"):
        ours.setFriction(1 * openmm.unit.picosecond)
    with pytest.raises(ValueError, match="frictionCoeff"):
        refined.RefinedLangevinIntegrator(300, -1, 0.004)
    with pytest.raises(ValueError, match="rotation"):
        refined.RefinedLangevinIntegrator(300, 1, 0.004, rotation="constraints")
    with pytest.raises(ValueError, match="no conserved energy"):
        ours.computeHeatBathEnergy()


@pytest.mark.parametrize("kind", ["nose-hoover", "langevin"])
def test_threads_do_not_change_the_result(kind):
    setup = Setup()
    for index in range(4200):
        setup.add(*molecule("water", (0, 0, 0.001 * index), index % 7))
    setup.thermalize()
    ends = []
    for threads in ("1", "3"):
        integrator = make(kind)
        platform = Target("CPU").arguments()[0]
        context = openmm.Context(setup.system, integrator, platform, {"Threads": threads})
        context.setPositions(setup.x)
        context.setVelocities(setup.v)
        integrator.step(5)
        ends.append(velocities(context))
    assert np.array_equal(*ends)


MASSES, TETHERS, BOND = np.array([2.0, 7.0]), np.array([3000.0, 14000.0]), 20000.0
STIFFNESS = np.diag(TETHERS) + BOND * np.array([[1, -1], [-1, 1]])


def coupled_pairs(count):
    """Atoms on slow tethers, joined in pairs by fast springs. Each axis is a copy of the others."""
    setup = Setup()
    tether = openmm.CustomExternalForce("k*(x^2 + y^2 + z^2)/2")
    tether.addPerParticleParameter("k")
    bond = openmm.CustomBondForce(f"{BOND}*r^2/2")
    bond.setForceGroup(1)
    for _ in range(count):
        atoms = setup.add(MASSES, np.zeros((2, 3)), [])
        bond.addBond(*atoms)
        for atom, k in zip(atoms, TETHERS, strict=True):
            tether.addParticle(atom, [k])
    for force in (tether, bond):
        setup.system.addForce(force)
    return setup


def by_copy(values):
    """A row for each pair and axis, and a column for each atom of the pair."""
    return values.reshape(-1, 2, 3).transpose(0, 2, 1).reshape(-1, 2)


def fitted(inputs, outputs):
    matrix = np.linalg.lstsq(inputs, outputs, rcond=None)[0]
    assert inputs @ matrix == pytest.approx(outputs, abs=1e-11)
    return matrix.T


@cache
def pair_biases(inner_steps, h):
    """The relative biases of the temperature and of ⟨U⟩, raw and corrected, with no sampling.

    A step is linear in the atoms and in the noise, which is known. So the integrator's own steps
    give its matrices, and those give its stationary covariance. The processed positions are linear
    too, and the weight and the thermometer are quadratic forms.
    """
    setup, rng = coupled_pairs(12), np.random.default_rng(1)
    integrator = make("langevin", h, 300, 0.01, innerSteps=inner_steps)
    context, steps = setup.context(integrator), {}

    def draw_atoms():
        x, v = rng.normal(0, 0.02, setup.x.shape), rng.normal(0, 1, setup.x.shape)
        context.setPositions(x)
        context.setVelocities(v)
        return np.hstack([by_copy(x), by_copy(v)])

    for key in itertools.takewhile(lambda _: len(steps) < 2, step_keys(7)):
        before = draw_atoms()
        integrator.step(1)
        draws = range(1, inner_steps + 1) if inner_steps > 1 else [0]  # the solvent has the first
        noise = [by_copy(deviates(np.arange(len(setup.x)), key, draw)) for draw in draws]
        after = np.hstack([by_copy(positions(context)), by_copy(velocities(context))])
        steps[key >> 63] = np.hsplit(fitted(np.hstack([before, *noise]), after), [4])
    (A, B), (C, D) = steps.values()  # for the two sides of the coin
    mean_step, mean_noise = (np.kron(A, A) + np.kron(C, C)) / 2, (B @ B.T + D @ D.T) / 2
    covariance = np.linalg.solve(np.eye(16) - mean_step, mean_noise.ravel()).reshape(4, 4)

    squares, readings = [], []
    for _ in range(12):
        atoms = draw_atoms()
        processed = refined.computeProcessedPositions(context)
        squares.append((atoms.T @ atoms).ravel())
        readings.append([processed.logWeight, integrator.computeSystemTemperature()._value / 300])
    forms = fitted(np.array(squares), np.array(readings)).reshape(2, 4, 4)
    weight, thermometer = (forms + forms.transpose(0, 2, 1)) / 2
    process = fitted(atoms, by_copy(processed.positions._value))
    U = process.T @ STIFFNESS @ process / 2
    corrected = np.trace(U @ covariance) + 2 * np.trace(U @ covariance @ weight @ covariance)
    return {
        "temperature": len(atoms) * np.trace(thermometer @ covariance) - 1,
        "raw": np.trace(STIFFNESS @ covariance[:2, :2]) / (2 * KT) - 1,
        "corrected": corrected / KT - 1,
    }


@pytest.mark.parametrize("inner_steps", [1, 2, 3, 4])
@pytest.mark.parametrize(("name", "order"), [("raw", 2), ("corrected", 4), ("temperature", 4)])
def test_the_bias_of_coupled_oscillators_falls_as_theory_says(inner_steps, name, order):
    coarse, fine = (pair_biases(inner_steps, h)[name] for h in (0.003, 0.0015))
    assert np.log2(coarse / fine) == pytest.approx(order, abs=0.1)
