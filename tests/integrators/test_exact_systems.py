"""The bias of each thermometer and estimator, on systems whose answers are known exactly."""

from functools import cache

import numpy as np
import openmm
import pytest

import openmm_refined as refined
from openmm_refined.snapshots._plugin_snapshot import PluginSnapshot
from support.chance import agrees, difference
from support.systems import K_B, Setup, make, positions, seeded, velocities

T = 300
KT = K_B * T


def oscillators(count, omega=100.0):
    setup = Setup()
    spring = openmm.CustomExternalForce(f"{omega**2}*(x^2 + y^2 + z^2)/2")
    for _ in range(count):
        spring.addParticle(setup.system.addParticle(1))
    setup.system.addForce(spring)
    rng = np.random.default_rng(1)
    setup.x, setup.v = rng.normal(size=(2, count, 3)) * np.sqrt(KT)
    setup.x /= omega
    return setup


def oscillator_biases(thermometer, turn):
    """The relative bias of ⟨x²⟩ under a real thermostat, for each estimator; `turn` is ωh.

    Verlet turns each oscillator along an ellipse, so with phases spread evenly every sum over
    oscillators is constant. Where the thermostat feels no force, they have the mean of its
    ensemble, with no noise. In that ensemble x and v are normal, and each log weight is quadratic
    in them, so its slopes give the estimators in closed form.
    """
    omega, count = 100.0, 4
    setup, h = oscillators(count), turn / omega
    phase = (np.pi * np.arange(3 * count) / (3 * count)).reshape(count, 3)
    setup.x = np.sqrt(2 * KT) * np.cos(phase) / omega
    setup.v = np.sqrt(2 * KT * (1 - turn**2 / 4)) * np.sin(phase)
    integrator = make("nose-hoover", h, T, 0.001, chainLength=1, thermometer=thermometer)
    context = setup.context(integrator)
    for _ in range(3):  # each round scales the oscillators to where the thermostat feels no force
        integrator.setGlobalVariableByName("refined_chainMomentum1", 0)
        integrator.step(1)
        excess = integrator.getGlobalVariableByName("refined_chainMomentum1") / (h * 3 * count * KT)
        context.setPositions(positions(context) / np.sqrt(1 + excess))
        context.setVelocities(velocities(context) / np.sqrt(1 + excess))
    x2 = np.mean(positions(context) ** 2)

    context.setVelocities(0 * setup.v)
    rest = refined.computeRefinedEnergies(context)
    slope = (rest.refinedPotential - rest.potential)._value / KT / (3 * count * x2)
    processed = refined.computeProcessedPositions(context)
    stretch = np.mean(processed.positions._value**2) / x2
    processed_slope = processed.logWeight / (3 * count * x2)
    # The stencil's K̃ − K has a cross term in xv, whose share is of a higher order still.
    estimates = {
        "raw": x2,
        "exponential": x2 / (1 - 2 * slope * x2),
        "linear": x2 * (1 + 2 * slope * x2),
        "processed": stretch * x2 * (1 + 2 * processed_slope * x2),
    }
    return {name: value * omega**2 / KT - 1 for name, value in estimates.items()}


@pytest.mark.parametrize(
    ("thermometer", "estimator", "order", "coefficient"),
    [
        ("plain", "raw", 2, 1 / 4),
        ("plain", "exponential", 2, 1 / 6),
        ("stencil", "raw", 2, 1 / 12),
        ("force", "raw", 2, 1 / 12),
        ("stencil", "exponential", 4, 1 / 24),
        ("symmetric", "exponential", 4, 1 / 24),
        ("stencil", "linear", 4, 5 / 144),
        ("stencil", "processed", 4, 1 / 24),
        ("force", "linear", 4, -1 / 144),
    ],
)
def test_the_bias_of_oscillators_falls_as_theory_says(thermometer, estimator, order, coefficient):
    coarse, fine = (oscillator_biases(thermometer, turn)[estimator] for turn in (0.2, 0.1))
    assert np.log2(coarse / fine) == pytest.approx(order, abs=0.05)
    assert fine / 0.1**order == pytest.approx(coefficient, rel=0.02)


@pytest.mark.parametrize("turn", [0.1, 0.8])
def test_csvr_with_the_force_thermometer_has_no_bias_for_oscillators_at_any_step(turn):
    assert abs(oscillator_biases("force", turn)["processed"]) < 1e-10


BARRIER, BOND, ROTORS = 8 * KT, 0.1, 150
LIBRATION = np.sqrt(BARRIER / (3 * BOND**2))  # rad/ps; the reduced mass is 3


def hindered_rotors():
    """Dumbbells with the energy −BARRIER cos θ, and with their heavy ends joined in a net.

    The net lets them trade energy. It does not see their orientations, so ⟨cos θ⟩ is Langevin's.
    """
    setup, rng = Setup(), np.random.default_rng(2)
    field, net = openmm.CustomExternalForce("g*z"), openmm.HarmonicBondForce()
    field.addPerParticleParameter("g")
    for index, site in enumerate(rng.normal(0, 0.05, (ROTORS, 3))):
        heavy, light = setup.add([12, 4], [site, np.add(site, (0, 0, BOND))])
        field.addParticle(heavy, [BARRIER / BOND])
        field.addParticle(light, [-BARRIER / BOND])
        for other in (1, 7):
            net.addBond(heavy, 2 * ((index + other) % ROTORS), 0.12, rng.uniform(1000, 3000))
    for force in (field, net, openmm.CMMotionRemover()):
        setup.system.addForce(force)
    warm = setup.context(seeded(openmm.LangevinMiddleIntegrator(T, 10, 0.004)))
    warm.getIntegrator().step(1000)
    setup.x = positions(warm)
    return setup.thermalize(T)


@cache
def rotor_biases(thermometer, turn, count, coupling=5):
    """The relative bias of ⟨1 − cos θ⟩ and its error, for each estimator, from so many rows."""
    integrator = make("csvr", turn / LIBRATION, T, coupling, thermometer=thermometer)
    context = hindered_rotors().context(integrator)
    integrator.step(2000)
    exact = 1 - 1 / np.tanh(BARRIER / KT) + KT / BARRIER
    rows = []
    for _ in range(count):
        integrator.step(round(25 / turn))
        snapshot = PluginSnapshot(context)
        processed, excess = snapshot.processed_positions, snapshot.processed_energies()[1]
        e = integrator.getRefinedEnergies()
        log_weight = (e.refinedKinetic + e.refinedPotential - e.kinetic - e.potential)._value / KT
        tilts = [
            1 - np.mean(x[1::2, 2] - x[::2, 2]) / BOND for x in (snapshot.positions, processed)
        ]
        rows.append([*(np.divide(tilts, exact) - 1), log_weight, excess / KT])
    plain, processed, logs, processed_logs = np.array(rows).T
    return {
        "raw": refined.reweight(plain, 0 * logs),
        "exponential": refined.reweight(plain, logs),
        "linear": refined.reweight(plain, logs, "linear"),
        "processed": refined.reweight(processed, processed_logs, "linear"),
    }


def falls_with_order(estimator, order):
    """A term in h² of the raw bias's size would miss the fourth order by 13 errors."""
    coarse, fine = (rotor_biases("force", turn, 6000)[estimator] for turn in (0.9, 0.6))
    return agrees(difference(fine, coarse, (0.6 / 0.9) ** order))


def is_of_fourth_order(bias):
    """At ωh = 0.7, where the raw bias is three times the bound. Oscillators have (ωh)⁴/24."""
    return agrees(bias, bias=0.7**4 / 16)


@pytest.mark.xdist_group("rotors")
def test_the_bias_of_hindered_rotors_falls_as_theory_says():
    assert falls_with_order("raw", 2)
    assert not falls_with_order("raw", 4)
    for estimator in ("exponential", "linear", "processed"):
        assert falls_with_order(estimator, 4)


@pytest.mark.parametrize("thermometer", ["stencil", "symmetric"])
def test_a_stencil_leaves_hindered_rotors_no_more_than_a_bias_of_fourth_order(thermometer):
    biases = rotor_biases(thermometer, 0.7, 2500)
    assert not is_of_fourth_order(biases["raw"])
    for estimator in ("exponential", "linear", "processed"):
        assert is_of_fourth_order(biases[estimator])


def test_the_plain_thermometer_fails_that_test():
    assert not is_of_fourth_order(rotor_biases("plain", 0.7, 2500)["processed"])


@pytest.mark.xdist_group("rotors")
def test_tight_coupling_adds_no_bias_to_csvr_with_the_force_thermometer():
    """The thermostat is as fast against the step as 400/ps is against 7 fs."""
    loose = rotor_biases("force", 0.9, 6000)
    tight = rotor_biases("force", 0.9, 2500, 2.8 * LIBRATION / 0.9)
    for estimator in ("raw", "processed"):
        assert agrees(difference(tight[estimator], loose[estimator]))
    assert abs(tight["processed"].value) < tight["raw"].value / 2
