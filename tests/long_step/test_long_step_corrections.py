"""The inner term and the box's term under LongStepIntegrator, and its processed frames."""

import json
from functools import cache
from io import StringIO

import mdtraj
import numpy as np
import openmm
import pandas as pd
import pytest

import openmm_refined as refined
from openmm_refined.cli._main import main
from openmm_refined.io import _columns as c
from support import tethered
from support.long_step_systems import (
    UMBRELLAS,
    kept_outer,
    long_step,
    menagerie,
    star,
    with_umbrellas,
)
from support.made_up import KT, SOUND
from support.systems import REFERENCE, Setup, positions, velocities

LAM, TERM = c.PARAMETER + "lam", c.INNER_TERM + "lam"


def row_of(simulation):
    refined.RefinedEnergyReporter(text := StringIO(), 1).report(simulation, None)
    return pd.read_csv(StringIO(text.getvalue().removeprefix("#"))).iloc[0]


def run_of(table):
    return refined.Run(table, 0)


def felt_beyond_the_weights(setup, context, change):
    """With D the slope under `change`, β(DU(x) − DU(x̂)) − D log ŵ, by differences."""

    def slope(x, measure):
        values = []
        for size in (1e-4, -1e-4):
            change(x, size)
            values.append(measure())
        change(x, 0)
        return (values[0] - values[1]) / 2e-4

    def potential():
        return context.getState(energy=True).getPotentialEnergy()._value / KT

    weights = slope(setup.x, lambda: refined.computeProcessedPositions(context).logWeight)
    processed = refined.computeProcessedPositions(context).positions._value
    return slope(setup.x, potential) - slope(processed, potential) - weights


@pytest.mark.parametrize(
    ("build", "name"), [(menagerie, "lam"), *((with_umbrellas, name) for name in UMBRELLAS)]
)
def test_the_inner_term_is_what_integration_feels_beyond_the_weights(build, name):
    setup = build()
    simulation = setup.simulation(long_step(0.0005))
    context, found = simulation.context, row_of(simulation)[c.INNER_TERM + name]

    def change(x, size):
        context.setPositions(x)
        context.setParameter(name, 0.25 + size)

    assert found == pytest.approx(felt_beyond_the_weights(setup, context, change), rel=0.005)


def under_a_barostat(build=menagerie, **options):
    setup = build(**options)
    setup.system.addForce(openmm.MonteCarloAnisotropicBarostat([1] * 3, 300, *[True] * 3, 1000))
    return setup


@pytest.mark.parametrize("anchored", [False, True])
@pytest.mark.parametrize(
    ("build", "restrained"), [(menagerie, False), (menagerie, True), (with_umbrellas, False)]
)
def test_the_boxs_term_is_what_the_barostat_feels_beyond_the_weights(build, anchored, restrained):
    setup = under_a_barostat(build, anchored=anchored, restrained=restrained)
    simulation = setup.simulation(long_step(0.0005))
    context, found = simulation.context, row_of(simulation)[list(c.BOX_TERMS)].to_numpy(float)

    def along(axis):
        def change(x, size):
            x = x.copy()
            for atoms in map(list, context.getMolecules()):
                x[atoms] += size * axis * x[atoms].mean(axis=0)
            context.setPeriodicBoxVectors(*np.diag(3 + 3 * size * axis))
            context.setPositions(x)

        return felt_beyond_the_weights(setup, context, change)

    expected = [along(axis) for axis in np.eye(3)]
    assert found == pytest.approx(expected, abs=0.005 * np.abs(expected).max())


def test_every_platform_gives_the_same_terms(target):
    setup, names = under_a_barostat(anchored=False), [TERM, *c.BOX_TERMS]
    found, expected = (
        row_of(setup.simulation(long_step(), each))[names].to_numpy(float)
        for each in (target, REFERENCE)
    )
    assert found == pytest.approx(expected, abs=target.pick(1e-6, 0.01, 0.01) * abs(expected).max())


def test_finding_the_terms_leaves_the_run_alone():
    ends = []
    for reports in (False, True):
        simulation = under_a_barostat().simulation(long_step(friction=1))
        simulation.reporters += [refined.RefinedEnergyReporter(text := StringIO(), 10)] * reports
        simulation.step(30)
        ends.append(positions(simulation.context))
    assert np.array_equal(*ends)
    assert simulation.context.getParameter("lam") == 0.25
    assert list(pd.read_csv(StringIO(text.getvalue()))[c.SAMPLES]) == [2, 2, 2]


@pytest.mark.parametrize("lam", [0, 1])
def test_the_inner_term_stays_between_the_ends_of_lambda(lam):
    """Beyond them this restraint has no value."""
    setup = menagerie()
    restraint = openmm.CustomExternalForce("100*(mu^1.5 + (1 - mu)^1.5 + mu)*x^2")
    restraint.addGlobalParameter("mu", lam)
    restraint.addParticle(0)
    setup.system.addForce(restraint)
    assert 0 < abs(row_of(setup.simulation(long_step()))[c.INNER_TERM + "mu"]) < 1


SLOW, FAST = 3e5, 2e5


def exact_window(step, lam):
    """A Run of an atom on a slow and on an inner spring, and its ⟨∂U/∂lam⟩, with no sampling.

    A step without friction is a matrix, whose invariant ellipse gives ⟨v²⟩/⟨x²⟩. The thermometer
    sets its size. Every column is quadratic, so an atom at the root mean squares gives their means.
    """
    setup, outer = Setup(), openmm.CustomCentroidBondForce(1, f"{SLOW}*(x1^2 + y1^2 + z1^2)/2")
    inner = openmm.CustomExternalForce(f"lam*{FAST}*(x^2 + y^2 + z^2)/2")
    inner.addGlobalParameter("lam", 1)
    inner.addParticle(*setup.add([50], [[0.01, 0, 0]]))
    outer.addBond([outer.addGroup([0])])
    for force in (kept_outer(outer), inner):
        setup.system.addForce(force)
    setup.v = np.array([[0, 0.01, 0]])
    simulation = setup.simulation(integrator := long_step(step))
    (context := simulation.context).setParameter("lam", lam)
    integrator.step(1)
    speed = np.sqrt(-velocities(context)[0, 0] / positions(context)[0, 1])

    def place(size):
        context.setPositions([[size] * 3])
        context.setVelocities([[size * speed] * 3])

    place(0.01)
    place(size := 0.01 * np.sqrt(300 / integrator.computeSystemTemperature()._value))
    table = pd.DataFrame([row_of(simulation)] * 4).reset_index(drop=True)
    return run_of(table.assign(**{c.STEP: range(4)})), 1.5 * FAST * size**2


@cache
def free_energy_biases(step):
    """Over so short a path that the rules of Simpson and of the trapezoid add nothing."""
    runs, slopes = zip(*(exact_window(step, lam) for lam in (0.99, 0.995, 1)), strict=True)
    raw = np.dot([1, 4, 1], slopes) / 600
    exact = 1.5 * KT * np.log((SLOW + FAST) / (SLOW + 0.99 * FAST))
    twins = [run_of(run.table.drop(columns=TERM)) for run in runs]
    corrections = {
        "raw": 0,
        "without the term": refined.freeEnergyCorrection(twins[0], twins[2]).value,
        "corrected": refined.freeEnergyCorrection(runs[0], runs[2], through=runs[1:2]).value,
    }
    return {name: (raw + value) / exact - 1 for name, value in corrections.items()}


@pytest.mark.parametrize(("name", "order"), [("raw", 2), ("without the term", 2), ("corrected", 4)])
def test_the_bias_of_a_free_energy_falls_as_the_fourth_power_only_with_the_inner_term(name, order):
    coarse, fine = (free_energy_biases(step)[name] for step in (0.002, 0.001))
    assert np.log2(coarse / fine) == pytest.approx(order, abs=0.1)


REST, GAIN, STIFFENING, PULL = 0.15, 0.02, 1e5, 0.16  # nm, nm, kJ/mol/nm² and nm


def pulled_bond(step, lam):
    """The same for a bond that lam lengthens and stiffens, and that a slow spring pulls along x.

    Along its line the step is an affine map. Atoms at the ends of its ellipse's diameter give the
    means of all columns. The thermometer shares the energy of that line among three directions.
    """
    setup, outer = Setup(), openmm.CustomCentroidBondForce(1, f"{SLOW}*(x1 - {PULL})^2/2")
    bond = openmm.CustomBondForce(f"({FAST} + lam*{STIFFENING})*(r - {REST} - lam*{GAIN})^2/2")
    bond.addGlobalParameter("lam", 0)
    bond.addBond(*setup.add([0, 50], [[0, 0, 0], [REST, 0, 0]], pairs=()))
    outer.addBond([outer.addGroup([1])])
    for force in (kept_outer(outer), bond):
        setup.system.addForce(force)
    simulation = setup.simulation(integrator := long_step(step))
    (context := simulation.context).setParameter("lam", lam)

    def place(x, v):
        context.setPositions([[0, 0, 0], [x, 0, 0]])
        context.setVelocities([[0, 0, 0], [v, 0, 0]])

    def stepped(x, v):
        place(x, v)
        integrator.step(1)
        return np.array([positions(context)[1, 0], velocities(context)[1, 0]])

    base = stepped(PULL, 0)
    (_, x_by_v), (v_by_x, _) = np.transpose(
        [(stepped(PULL + 1e-3, 0) - base) / 1e-3, stepped(PULL, 1) - base]
    )
    centre, speed = PULL - base[1] / v_by_x, np.sqrt(-v_by_x / x_by_v)

    def at_ends(size, read):
        return [place(centre + each, each * speed) or read() for each in (size, -size)]

    reading = np.mean(at_ends(0.003, lambda: integrator.computeSystemTemperature()._value))
    size = 0.003 * np.sqrt(300 / 3 / reading)
    table = pd.DataFrame(at_ends(size, lambda: row_of(simulation)) * 2).reset_index(drop=True)
    strain = centre + np.array([size, -size]) - REST - lam * GAIN
    slope = STIFFENING * strain**2 / 2 - (FAST + lam * STIFFENING) * strain * GAIN
    return run_of(table.assign(**{c.STEP: range(4)})), slope.mean()


def pulled_bonds_free_energy(lam):
    k = FAST + lam * STIFFENING
    return KT * np.log(k + SLOW) / 2 + k * SLOW / (k + SLOW) * (REST + lam * GAIN - PULL) ** 2 / 2


@cache
def pulled_bonds_biases(step):
    runs, slopes = zip(*(pulled_bond(step, lam) for lam in (0.99, 0.995, 1)), strict=True)
    bias = np.dot([1, 4, 1], slopes) / 600 - np.diff(pulled_bonds_free_energy(np.r_[0.99, 1]))[0]
    twins = [run_of(run.table.drop(columns=TERM)) for run in runs]
    return {
        "raw": bias,
        "without the term": bias + refined.freeEnergyCorrection(twins[0], twins[2]).value,
        "corrected": bias + refined.freeEnergyCorrection(*runs[::2], through=runs[1:2]).value,
    }


@pytest.mark.parametrize(("name", "order"), [("raw", 2), ("without the term", 2), ("corrected", 4)])
def test_the_same_holds_for_a_bond_that_changes_its_length_while_a_slow_force_pulls(name, order):
    """The difference in lam leaves 0.03% of the term, which would show below these steps."""
    coarse, fine = (pulled_bonds_biases(step)[name] for step in (0.008, 0.004))
    assert np.log2(coarse / fine) == pytest.approx(order, abs=0.1)


def made_up_path():
    """`lam` goes from 0 to 1, and then `mu` from 0 to 2. The terms are lam² and 3, with noise."""
    noise = np.random.default_rng(0).normal(size=len(SOUND))
    noise -= noise.mean()
    names = (LAM, TERM, c.PARAMETER + "mu", c.INNER_TERM + "mu")
    states = [(lam, lam**2 + noise, mu, 3.0) for lam, mu in ((0, 0), (0.5, 0), (1, 0), (1, 2))]
    return [SOUND.assign(**dict(zip(names, state, strict=True))) for state in states], noise


def test_the_inner_terms_are_integrated_through_the_states_between(tmp_path, capsys):
    tables, noise = made_up_path()
    start, *through, end = map(run_of, tables)
    ends, whole = (refined.freeEnergyCorrection(start, end, through=each) for each in ((), through))
    assert (ends.value, whole.value) == pytest.approx((-KT * (0.5 + 6), -KT * (0.375 + 6)))
    plain = refined.freeEnergyCorrection(run_of(SOUND), run_of(SOUND)).error
    each = KT * refined.reweight(noise, 0 * noise).error
    assert whole.error == pytest.approx(np.linalg.norm([plain, each / 4, each / 2, each / 4]))

    for index, table in enumerate(tables):
        table.to_csv(tmp_path / f"{index}.csv", index=False)
    names = map(str, sorted(tmp_path.iterdir()))
    main(["analyze", "--free-energy", "--discard", "0", "--json", *names])
    found = json.loads(capsys.readouterr().out)["freeEnergyCorrection"]
    assert found["value"] == pytest.approx(whole.value)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda table: table.drop(columns=TERM), r"'Inner Term: lam'. The through\[0\] state"),
        (lambda table: table.assign(**{c.STEP_SIZE: 0.002}), r"0.002 at through\[0\]"),
    ],
)
def test_a_state_that_does_not_belong_on_the_path_is_named(spoil, message):
    start, middle, end, _ = made_up_path()[0]
    with pytest.raises(ValueError, match=message):
        refined.freeEnergyCorrection(run_of(start), run_of(end), through=[run_of(spoil(middle))])


def test_a_table_that_gains_an_inner_term_starts_a_segment_but_a_lost_cell_is_refused():
    """Release 0.2.0 took no umbrella into the inner steps, and its tables may be continued."""
    table, half = made_up_path()[0][1], len(SOUND) // 2
    table.loc[: half - 1, TERM] = np.nan
    run = run_of(table)
    old, new = (state.production for state in run.states)
    assert (len(old), TERM in old, len(new), TERM in new) == (half, False, len(table) - half, True)
    assert TERM in run.verdict[0]
    table.loc[half + 5, TERM] = np.nan
    with pytest.raises(ValueError, match=f"{TERM} is empty"):
        run_of(table)


def test_the_tables_masses_are_the_models_however_the_system_is_repartitioned():
    rows = []
    for seed, step in ((0, 0.01), (1, 0.01), (0, 0.005), (0, 0.0125)):
        star(setup := Setup(), 3, (0, 0, 0), seed)
        rows.append(row_of(setup.simulation(long_step(step))))
    natural, repartitioned, shorter, longer = (row["Sum of Inverse Masses (1/Da)"] for row in rows)
    assert natural == repartitioned == shorter > longer
    assert {row["Mass (Da)"] for row in rows} == {15}


def test_frames_that_are_processed_afterwards_are_those_of_a_processed_reporter(tmp_path):
    setup = menagerie()
    simulation = setup.simulation(long_step(friction=1))
    simulation.topology = topology = tethered.topology(len(setup.x))
    simulation.context.setParameter("lam", 0.5)
    raw, processed, table = (str(tmp_path / name) for name in ("x.dcd", "p.dcd", "run.csv"))
    simulation.reporters += [
        refined.RefinedEnergyReporter(table, 5),
        openmm.app.DCDReporter(raw, 5, enforcePeriodicBox=False),
        refined.ProcessedReporter(openmm.app.DCDReporter(processed, 5, enforcePeriodicBox=False)),
    ]
    simulation.step(40)
    run, seen = refined.readRun(table, discard=0), []

    def keep(frames):
        seen.append(frames.xyz[:, setup.masses > 0].copy())
        return np.zeros(len(frames))

    options = {"top": mdtraj.Topology.from_openmm(topology)}
    run.average(processed, keep, processed=True, **options)
    run.average(raw, keep, system=setup.system, **options)
    run.average(raw, keep, method=None, **options)
    assert seen[1] == pytest.approx(seen[0], abs=2e-6)
    assert np.abs(seen[2] - seen[0]).max() > 1e-4
    with pytest.raises(ValueError, match="takes no bodies="):
        run.average(raw, keep, system=setup.system, bodies=[[0, 1]], **options)
