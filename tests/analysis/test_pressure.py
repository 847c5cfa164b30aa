"""Constant pressure: the box's term of the weights, and the averages that it corrects."""

from functools import cache

import numpy as np
import openmm
import pandas as pd
import pytest

import openmm_refined as refined
from openmm_refined.analysis._pool import Pool
from openmm_refined.io import _columns as c
from support import breathing, tethered
from support.breathing import ATOMS, BAR, KT, PRESSURE, SHAPE
from support.chance import Mean, agrees, difference
from support.systems import K_B, Setup, make, molecule, needs_openmm, tight, with_bonds

EXACT = {
    "volume": 1,
    "density": 1.66053907e-3 * ATOMS * SHAPE / (SHAPE - 1),
    "potentialEnergy": 1.5 * ATOMS * KT,
    "enthalpyPerMolecule": KT * (3 + SHAPE / ATOMS),
    "heatCapacityPerMolecule": 1000 * K_B * (3 + SHAPE / ATOMS),
    "compressibility": 1e4 / PRESSURE,
}
ANISOTROPIC, MEMBRANE = openmm.MonteCarloAnisotropicBarostat, openmm.MonteCarloMembraneBarostat


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run_of(table):
    return refined.Run(table, 0)


@cache
def breathing_run(turn):
    simulation = breathing.simulation(turn, breathing.isotropic())
    return breathing.run(simulation, "run.csv", 48_000, 60, extraEvaluations=False)


def without_the_term(run):
    return run_of(run.table.assign(**dict.fromkeys(c.BOX_TERMS, 0.0)))


def falls_with_order(order, key, kind):
    coarse, fine = (getattr(breathing_run(turn).summary[key], kind) for turn in (0.9, 0.6))
    biases = (Mean(each.value - EXACT[key], each.error) for each in (fine, coarse))
    return agrees(difference(*biases, (0.6 / 0.9) ** order))


def removes_the_bias(estimate, raw, exact):
    """The terms in h⁴ leave about (ωh)²/4 of the raw bias, and here ωh is 1 at most."""
    return agrees(estimate, exact, bias=abs(raw.value - exact) / 4)


def is_corrected(estimate, key):
    return removes_the_bias(estimate, breathing_run(0.9).summary[key].raw, EXACT[key])


@pytest.mark.xdist_group("breathing")
@pytest.mark.parametrize("key", ["volume", "density", "potentialEnergy", "enthalpyPerMolecule"])
def test_the_corrected_bias_falls_as_the_fourth_power_of_the_step(key):
    coarse = breathing_run(0.9).summary[key]
    assert falls_with_order(4, key, "corrected")
    assert is_corrected(coarse.corrected, key)
    assert not is_corrected(coarse.raw, key)


@pytest.mark.xdist_group("breathing")
def test_the_raw_bias_does_not():
    assert not falls_with_order(4, "potentialEnergy", "raw")


@pytest.mark.xdist_group("breathing")
def test_without_the_boxs_term_the_volume_is_not_corrected():
    twin = without_the_term(breathing_run(0.9))
    assert not is_corrected(twin.summary["volume"].corrected, "volume")


@pytest.mark.xdist_group("breathing")
def test_the_weights_of_frames_have_the_boxs_term():
    run = breathing_run(0.9)
    assert is_corrected(run.reweight(run.table[c.VOLUME], processed=True), "volume")


def drawn_table(rows=200_000, excess=0.01):
    """Independent draws of the same system, from the ensemble that a long step samples.

    `excess` is (ωh)²/12 at 1 nm. The mean force on the box then gives the volume the density
    V^(N/2) exp(−βPV + 3N excess/2L). Mean heat capacities are too noisy to show a bias in a run.
    """
    rng, grid = np.random.default_rng(0), np.linspace(0.4, 1.8, 20_001)
    logs = ATOMS / 2 * np.log(grid) - SHAPE * grid + 1.5 * ATOMS * excess / np.cbrt(grid)
    share = np.cumsum(np.exp(logs - logs.max()))
    V = np.interp(rng.permutation(rows) / rows + 0.5 / rows, share / share[-1], grid)
    L, energy = np.cbrt(V), rng.gamma(1.5 * ATOMS, KT, (2, rows))
    processed = energy[0] / (1 + excess / L)
    numbers = {
        c.STEP: np.arange(rows),
        c.POTENTIAL: processed * (1 + 2 * excess / L),
        c.KINETIC: energy[1],
        c.PROCESSED_POTENTIAL: processed,
        c.PROCESSED_LOG_WEIGHT: excess / L * processed / KT,
        c.VOLUME: V,
        **dict.fromkeys(c.EDGES, L),
        **dict.fromkeys(c.BOX_TERMS, 2 * excess / L * processed / KT / 3),
    }
    settings = {c.TIME: 0, c.STEP_SIZE: 1, c.FREEDOM: 3 * ATOMS, c.MOLECULES: ATOMS, c.TARGET: 300}
    settings |= {c.TEMPERATURE: 300, "Mass (Da)": ATOMS, "Target Pressure (bar)": PRESSURE}
    labels = {c.THERMOSTAT: "CSVR", c.THERMOMETER: "force", c.ENSEMBLE: "NPT"}
    return pd.DataFrame(numbers | settings | labels | {"Barostat": "MonteCarloBarostat"})


def test_fluctuations_are_corrected_too_and_need_the_terms_slope():
    table = drawn_table(rows=400_000, excess=0.03)
    flat = table.assign(**{name: table[name].mean() for name in c.BOX_TERMS})
    summary, twin = run_of(table).summary, run_of(flat).summary
    for key in ("heatCapacityPerMolecule", "compressibility"):
        assert agrees(summary[key].corrected, EXACT[key])
    assert not agrees(summary["heatCapacityPerMolecule"].raw, EXACT["heatCapacityPerMolecule"])
    assert not agrees(twin["compressibility"].corrected, EXACT["compressibility"])


def test_replicas_have_the_fluctuations_of_all_their_rows():
    table = drawn_table(rows=400).sort_values(c.VOLUME).assign(**{c.STEP: np.arange(400)})
    pool = Pool({"small": run_of(table[:200]), "large": run_of(table[200:])}).summary
    H = table[c.POTENTIAL] + table[c.KINETIC] + PRESSURE / BAR * table[c.VOLUME]
    capacity = 1000 * H.var(ddof=0) / (ATOMS * KT * 300)
    assert pool["heatCapacityPerMolecule"].raw.value == pytest.approx(capacity)
    compressibility = 1e4 * table[c.VOLUME].var(ddof=0) / (BAR * KT * table[c.VOLUME].mean())
    assert pool["compressibility"].raw.value == pytest.approx(compressibility, rel=0.03)


def mixture(has_anchor):
    """Rigid water with a site, a water and a constrained chain on springs, and a lone atom."""
    setup = Setup()
    for index in range(2):
        setup.add(*molecule("water", (0.5 + 0.4 * index, 0.5, 0.5), index))
    chain = [[0.5, 0.9, 0.5], [0.6, 0.9, 0.55], [0.65, 1, 0.5], [0.8, 1, 0.6]]
    setup.add([12, 2, 16, 0 if has_anchor else 3], chain, [(0, 1), (1, 2)])
    setup.add([23], [[0.7, 0.7, 0.8]])
    (site,) = setup.add([0], [[0.2, 0.7, 0.1] @ setup.x[:3]])
    setup.system.setVirtualSite(site, openmm.ThreeParticleAverageSite(0, 1, 2, 0.2, 0.7, 0.1))
    pairs = openmm.CustomNonbondedForce("q1*q2*exp(-8*r^2)")
    pairs.addPerParticleParameter("q")
    pairs.setNonbondedMethod(pairs.CutoffPeriodic)
    pairs.setCutoffDistance(0.95)
    for charge in np.random.default_rng(0).normal(0, 10, len(setup.x)):
        pairs.addParticle([charge])
    setup.system.addForce(pairs)
    setup.system.addForce(ANISOTROPIC([1, 1, 1], 300, True, True, True, 1000))
    return with_bonds(setup, [(8, 9), (5, 6)])


@needs_openmm("8.3")
@pytest.mark.parametrize(("inner", "has_anchor"), [(1, False), (3, False), (1, True)])
def test_the_boxs_term_is_what_the_barostat_feels_beyond_the_weights(inner, has_anchor):
    """With D the change under a move, DU(x) = DU(x̂) + kT (D log ŵ + the term), to order h²."""
    setup = mixture(has_anchor)
    simulation = setup.simulation(tight(make("langevin", 0.001, innerSteps=inner)))
    context, barostat = simulation.context, setup.system.getForce(1)
    refined.RefinedEnergyReporter("run.csv", 1).report(simulation, None)
    found = pd.read_csv("run.csv")[list(c.BOX_TERMS)].to_numpy()[0]

    def slopes(x):
        context.setPositions(x)
        return -8 * np.array(barostat.computeCurrentPressure(context)._value) / BAR / KT

    def log_weight(strain):
        x = setup.x.copy()
        for atoms in map(list, context.getMolecules()):
            x[atoms] += strain * x[atoms].mean(axis=0)
        context.setPeriodicBoxVectors(*np.diag(2 + 2 * strain))
        context.setPositions(x)
        return refined.computeProcessedPositions(context).logWeight

    processed = refined.computeProcessedPositions(context).positions._value
    felt = slopes(setup.x) - slopes(processed)
    weights = [(log_weight(strain) - log_weight(-strain)) / 2e-4 for strain in 1e-4 * np.eye(3)]
    assert found == pytest.approx(felt - np.array(weights), abs=0.005 * np.abs(found).max())


def test_a_device_gives_the_same_term(device):
    terms = []
    for target in ([], [device]):
        simulation = mixture(False).simulation(make("langevin", 0.004, innerSteps=2), *target)
        refined.RefinedEnergyReporter("run.csv", 1).report(simulation, None)
        terms.append(pd.read_csv("run.csv")[list(c.BOX_TERMS)].to_numpy()[0])
    assert terms[1] == pytest.approx(terms[0], abs=0.01 * np.abs(terms[0]).max())


@pytest.mark.parametrize(
    ("build", "shape", "steps"),
    [
        (lambda P: ANISOTROPIC([P, 0, 0], 300, True, False, False, 2), 1.5 * ATOMS + 1, 36_000),
        (lambda P: MEMBRANE(3 * P, 2 * P, 300, 0, MEMBRANE.ZFixed, 2), 0.75 * ATOMS + 1, 12_000),
    ],
    ids=["x alone", "membrane"],
)
def test_other_barostats_are_corrected_along_the_edges_that_they_scale(build, shape, steps):
    """The springs feel only Lₓ, so V has the density Lₓ^(3N/2) exp(−β(P − γ/L_z)V)."""
    simulation = breathing.simulation(1, build(shape * KT * BAR))
    run = breathing.run(simulation, "run.csv", steps, 50, extraEvaluations=False)
    volume, enthalpy = run.summary["volume"], run.summary["enthalpyPerMolecule"]
    assert removes_the_bias(volume.corrected, volume.raw, 1)
    assert not removes_the_bias(without_the_term(run).summary["volume"].corrected, volume.raw, 1)
    # In the raw enthalpy the bias of K hides that of U, which alone sets what is left.
    left = (run.summary["potentialEnergy"].raw.value - EXACT["potentialEnergy"]) / ATOMS / 4
    assert agrees(enthalpy.corrected, KT * (3 + shape / ATOMS), left)


def short_run(*barostats):
    simulation = tethered.simulation(is_periodic=True)
    for barostat in barostats:
        tethered.add_barostat(simulation, barostat)
    simulation.reporters.append(refined.RefinedEnergyReporter("run.csv", 5))
    simulation.step(40)
    return refined.readRun("run.csv", discard=0)


@pytest.mark.parametrize(
    ("build", "words"),
    [
        (lambda: [openmm.MonteCarloBarostat(20, 310, 3)], "at 310 K and the thermostat at 300 K"),
        (lambda: [openmm.MonteCarloFlexibleBarostat(20, 300, 3)], "MonteCarloFlexibleBarostat"),
        (lambda: [ANISOTROPIC([10, 20, 20], 300, True, True, True, 3)], "unequal pressures"),
        (lambda: [openmm.MonteCarloBarostat(20, 300, 3) for _ in range(2)], "together with"),
    ],
)
def test_a_barostat_that_cannot_be_corrected_is_named(build, words):
    run = short_run(*build())
    assert words in run.verdict[0]
    assert not run.isCorrected
    assert all(average.corrected is None for average in run.summary.values())


def test_a_slight_difference_in_temperature_is_only_noted():
    run = short_run(openmm.MonteCarloBarostat(20, 300.15, 3))
    assert run.isCorrected
    assert "0.15 K from the thermostat's" in run.verdict[0]


def test_a_membrane_of_fixed_volume_has_no_compressibility():
    run = short_run(MEMBRANE(20, 5, 300, MEMBRANE.XYIsotropic, MEMBRANE.ConstantVolume, 1))
    assert run.summary["volume"].corrected.value == pytest.approx(8)
    assert "compressibility" not in run.summary


@pytest.mark.parametrize(
    ("kept", "words"),
    [(c.FORMAT_1, "the run had a barostat"), (set(c.ALL) - {"Box Term Y"}, "'Box Term Y'")],
)
def test_a_table_without_the_boxs_term_stays_uncorrected(kept, words):
    table = short_run(openmm.MonteCarloBarostat(20, 300, 3)).table
    run = run_of(table[[name for name in table if name in kept]])
    assert words in run.verdict[0]
    assert run.summary["volume"].corrected is None
