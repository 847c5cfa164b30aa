"""The table of OpenMM's own multistate samplers."""

import json
import random
import shutil
import weakref
from pathlib import Path

import numpy as np
import openmm
import pandas as pd
import pytest
from openmm import app

import openmm_refined as refined
from openmm_refined.cli._main import main
from openmm_refined.io import _columns as c
from support import tethered
from support.chance import LIMIT, agrees
from support.long_step_systems import long_step
from support.places import SAMPLES
from support.systems import K_B, needs_openmm, positions

STIFFNESSES = [tethered.STIFFNESS * factor for factor in (1, 1.2, 1.5)]
STATES = [{"k": k} for k in STIFFNESSES]
KT, SAMPLE = K_B * 300, SAMPLES / "table-5.csv"
with_samplers = needs_openmm("8.6")


@pytest.fixture(autouse=True)
def _in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    random.seed(1)


def replicas(simulation=None, steps=20, states=STATES, file="run.csv"):
    simulation = simulation or tethered.simulation(long_step(friction=5, rescue=True))
    sampler = app.ReplicaExchangeSampler(states, simulation, steps)
    if file:
        sampler.reporters.append(refined.SamplerReporter(file, sampler))
    return sampler


def expanded(seed=1, steps=20, **options):
    simulation = tethered.simulation(long_step(friction=5, seed=seed))
    sampler = app.ExpandedEnsembleSampler(STATES, simulation, steps, **options)
    simulation.reporters.append(refined.SamplerReporter("run.csv", sampler))
    return sampler


def stored(name="run.csv"):
    return pd.read_csv(name).rename(columns={'#"Step"': c.STEP})


@with_samplers
def test_without_swaps_a_states_rows_are_those_of_a_run_in_that_state_alone():
    """The barostat never moves, but it brings the box's term."""

    def start():
        simulation = tethered.simulation(long_step(), is_periodic=True)
        tethered.add_barostat(simulation, openmm.MonteCarloBarostat(20, 300, 10**6))
        return simulation

    sampler = replicas(start(), steps=23)
    sampler.exchangesPerIteration = 0
    sampler.simulate(4)
    for k, state in zip(STIFFNESSES, refined.readRun("run.csv", discard=0).states, strict=True):
        alone = start()
        alone.context.setParameter("k", k)
        alone.reporters.append(refined.RefinedEnergyReporter("one.csv", 23, extraEvaluations=False))
        alone.step(4 * 23)
        expected = refined.readRun("one.csv", discard=0).production.select_dtypes("number")
        assert {*c.MOMENTS, *c.BOX_TERMS, c.INNER_TERM + "k"} <= set(expected)
        assert state.production[expected.columns].to_numpy() == pytest.approx(expected.to_numpy())


@with_samplers
@pytest.mark.parametrize("kind", ["replicas", "expanded"])
def test_the_rows_cost_no_evaluation_and_leave_the_trajectory_alone(kind):
    def run(is_reported):
        random.seed(1)
        calls, simulation = [], tethered.simulation(long_step(friction=5), is_periodic=True)
        nothing = np.zeros((tethered.ATOMS, 3))
        simulation.system.addForce(openmm.PythonForce(lambda _: calls.append(0) or (0.0, nothing)))
        tethered.add_barostat(simulation, openmm.MonteCarloBarostat(20, 300, 10**6))
        if kind == "replicas":
            replicas(simulation, file=is_reported and "run.csv").simulate(5)
        else:
            sampler = app.ExpandedEnsembleSampler(STATES, simulation, 20)
            simulation.reporters += [refined.SamplerReporter("run.csv", sampler)] * is_reported
            sampler.step(300)
        return len(calls), positions(simulation.context)

    (plain_calls, plain), (calls, reported) = run(False), run(True)
    assert calls == plain_calls > 300
    assert reported == pytest.approx(plain, abs=1e-9)
    assert stored()[c.SAMPLES].tolist() == [4] * 15


@with_samplers
def test_each_state_of_an_expanded_ensemble_has_its_own_exact_spread():
    """⟨U⟩ is the same in all, so an energy under another state's k would miss by 20%."""
    expanded(weights=[1.5 * tethered.ATOMS * np.log(k) for k in STIFFNESSES]).step(40_000)
    states = refined.readRun("run.csv").states
    assert [state.conditions["Parameter: k"] for state in states] == STIFFNESSES
    assert np.count_nonzero(np.diff(stored()[c.STATE])) > 500
    U, exact = states[1].summary["potentialEnergy"].corrected, 1.5 * tethered.ATOMS * KT
    assert agrees(U, exact, bias=0.002 * exact)
    assert 2.4 * LIMIT * U.error < 0.2 * exact


@with_samplers
def test_a_row_has_the_resonance_of_its_own_state():
    """The inertia is the same in all states, so the frequency goes as the root of k."""
    replicas().simulate(6)
    table = stored()
    scaled = table[c.RESONANCE] / np.sqrt(table["Parameter: k"])
    assert scaled.to_numpy() == pytest.approx(scaled[0], rel=1e-3)


def checkpointed(resume, **options):
    sampler = replicas(**options)
    theirs = app.ReplicaExchangeReporter("out", 3, sampler, checkpoints=True, resume=resume)
    sampler.reporters.insert(0, theirs)
    return sampler


@with_samplers
def test_the_table_resumes_with_a_replica_exchange_and_keeps_the_rows_that_it_repeats():
    checkpointed(resume=False).simulate(8)
    before = stored()
    with open("run.csv", "a") as file:
        file.write("180,1.8,4")  # a kill tore this row
    checkpointed(resume=True).simulate(4)
    assert stored()[c.ITERATION].tolist() == np.repeat(range(1, 11), 3).tolist()
    assert stored()[:18].equals(before[:18])
    assert stored("run.csv.replaced")[c.POTENTIAL][:6].tolist() == before[c.POTENTIAL][18:].tolist()
    for state in refined.readRun("run.csv", discard=0).states:
        assert state.production[c.STEP].tolist() == list(range(20, 201, 20))
        assert state.production[c.TIME].iloc[-1] == pytest.approx(2)


@with_samplers
def test_the_table_resumes_with_an_expanded_ensemble():
    files = {"reportInterval": 100, "checkpointFile": "run.pickle"}
    expanded(**files).step(170)
    expanded(seed=2, resume=True, **files).step(200)
    table = stored()
    assert table[c.ITERATION].tolist() == list(range(1, 16))
    assert table[c.STEP].tolist() == (20 * (table.groupby(c.STATE).cumcount() + 1)).tolist()
    assert stored("run.csv.replaced")[c.ITERATION].tolist() == [6, 7, 8]


@with_samplers
def test_a_sampler_that_starts_anew_starts_the_table_anew():
    replicas().simulate(5)
    replicas().simulate(2)
    assert (len(stored()), len(stored("run.csv.replaced"))) == (6, 15)


@with_samplers
@pytest.mark.parametrize(("states", "cause"), [(STATES, "not the one"), (STATES[:2], "3 states")])
def test_another_samplers_table_is_refused_and_left_as_it_is(states, cause):
    replicas().simulate(5)
    text = Path("run.csv").read_text()
    other = replicas(tethered.simulation(long_step(), seed=2), states=states, file=None)
    other.simulate(3)
    other.reporters.append(refined.SamplerReporter("run.csv", other))
    with pytest.raises(ValueError, match=cause):
        other.simulate(1)
    assert Path("run.csv").read_text() == text


@with_samplers
def test_bad_arguments_are_refused_at_once():
    sampler = replicas()
    shutil.copy(SAMPLE.with_name("table-4.csv"), "plain.csv")
    with pytest.raises(ValueError, match="not a sampler's table"):
        refined.SamplerReporter("plain.csv", sampler)
    with pytest.raises(TypeError, match="must be OpenMM's ReplicaExchangeSampler"):
        refined.SamplerReporter("other.csv", sampler.simulation)
    with pytest.raises(ValueError, match="another sampler"):
        sampler.reporters[0](replicas(file=None))


@with_samplers
def test_steps_outside_the_iterations_and_without_the_reporter_give_no_rows():
    sampler = replicas()
    sampler.simulateReplica(1, 7)
    sampler.simulate(2)
    sampler.reporters.clear()
    sampler.simulate(2)
    assert stored()[c.SAMPLES].tolist() == [4] * 6


@with_samplers
def test_a_context_is_freed_with_its_sampler_and_a_second_reporter_does_no_harm():
    sampler = replicas()
    sampler.reporters.append(refined.SamplerReporter("second.csv", sampler))
    sampler.simulate(2)
    assert stored().equals(stored("second.csv"))
    context = weakref.ref(sampler.simulation.context)
    del sampler
    assert context() is None


@with_samplers
def test_a_states_frames_are_found_among_the_rows_of_all():
    sampler = replicas()
    options = {"trajectoryPerState": True, "trajectoryFormat": "dcd"}
    sampler.reporters.append(app.ReplicaExchangeReporter("out", 1, sampler, **options))
    sampler.simulate(12)
    state = refined.readRun("run.csv", discard=0).states[1]
    found = state.average("out/state_1.dcd", tethered.spread, top=tethered.TOPOLOGY, method=None)
    U = 1.5 * tethered.ATOMS * STIFFNESSES[1] * found.value
    assert pytest.approx(state.production[c.POTENTIAL].mean(), rel=1e-5) == U


def correction_by_hand(table):
    means = table.groupby(c.STATE).mean(numeric_only=True)
    k, terms = means["Parameter: k"].to_numpy(), means[c.INNER_TERM + "k"].to_numpy()
    W = means[c.MEANS["W"]].to_numpy()
    return KT * (W[0] - W[-1] - np.diff(k) @ (terms[1:] + terms[:-1]) / 2)


def test_a_table_of_format_5_gives_its_correction_from_python_and_from_analyze(capsys):
    expected = correction_by_hand(table := stored(SAMPLE))
    for run in (refined.readRun(SAMPLE, discard=0), refined.Run(table, 0)):
        first, *between, last = run.states
        found = refined.freeEnergyCorrection(first, last, through=between)
        assert found.value == pytest.approx(expected)
    assert main(["analyze", str(SAMPLE), "--free-energy", "--discard", "0", "--json"]) == 0
    found = json.loads(capsys.readouterr().out)["freeEnergyCorrection"]
    assert (found["value"], found["end"]) == (pytest.approx(expected), f"{SAMPLE} (state 2)")


@pytest.mark.parametrize("column", ["Sampler State", "Sampler States", "Parameter: k"])
def test_a_table_that_has_lost_what_tells_its_states_apart_is_refused(column, tmp_path):
    table, path = stored(SAMPLE), tmp_path / "edited.csv"
    spoiled = {"missing": table.drop(columns=column), "empty": table.assign(**{column: np.nan})}
    for cause, rows in spoiled.items():
        rows.to_csv(path, index=False)
        with pytest.raises(ValueError, match=f"row 2: {column} is {cause}"):
            refined.readRun(path)
        with pytest.raises(ValueError, match=f"{column} is {cause}"):
            refined.Run(rows)


def test_the_order_of_a_samplers_rows_in_the_file_does_not_matter(tmp_path):
    table, path = stored(SAMPLE), tmp_path / "sorted.csv"
    table.sort_values(c.POTENTIAL).to_csv(path, sep=";", decimal=",", index=False)
    first, *between, last = refined.readRun(path, discard=0).states
    found = refined.freeEnergyCorrection(first, last, through=between)
    assert found.value == pytest.approx(correction_by_hand(table))


def test_each_state_discards_its_own_first_rows():
    for run in (refined.readRun(SAMPLE, discard=0.4), refined.Run(stored(SAMPLE), 2)):
        assert [state.production[c.STEP].iloc[0] for state in run.states] == [60, 60, 60]


@pytest.mark.parametrize("missing", [0, 2])
def test_a_correction_says_so_if_the_sampler_never_reached_an_end(missing):
    table = stored(SAMPLE)
    start, end = refined.Run(table[table[c.STATE] != missing], 0).states
    with pytest.warns(UserWarning, match=f"state {missing} has under 4 rows"):
        assert not refined.freeEnergyCorrection(start, end).reliable


def test_a_correction_says_so_if_it_passes_over_a_state():
    first, _, last = refined.readRun(SAMPLE).states
    with pytest.warns(UserWarning, match="passes over the sampler's state 1"):
        refined.freeEnergyCorrection(first, last)


def test_a_plot_follows_the_last_state_forward_in_time(monkeypatch):
    from matplotlib.axes import Axes

    times = []
    monkeypatch.setattr(Axes, "plot", lambda _, x, y, **look: times.append(list(x)))
    assert main(["analyze", str(SAMPLE), "--discard", "0", "--plot", "run.png"]) == 0
    assert times[0] == pytest.approx(0.2 * np.arange(1, 7))
