"""The means over each row's interval, and the estimates that rest on them."""

import shutil
from functools import cache
from io import StringIO

import numpy as np
import openmm
import pandas as pd
import pytest

from openmm_refined import RefinedEnergyReporter, Run, readRun, reweight
from openmm_refined.io import _columns as c
from support import breathing, tethered
from support.chance import LIMIT, Mean, agrees
from support.made_up import canonical
from support.systems import K_B, bonded_zoo, make, positions, zoo


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run_of(table, start=0):
    return Run(table, start)


def watched(simulation, steps, **intervals):
    """A table for each name."""
    for name, interval in intervals.items():
        brief = {"extraEvaluations": False} if name.startswith("brief") else {}
        simulation.reporters.append(RefinedEnergyReporter(f"{name}.csv", interval, **brief))
    simulation.step(steps)
    return [readRun(f"{name}.csv", discard=0) for name in intervals]


def test_a_row_has_the_moments_of_the_rows_that_it_spans():
    simulation = breathing.simulation(0.6, breathing.isotropic())
    dense, sparse = (run.table for run in watched(simulation, 200, brief=5, sparse=50))
    samples = dense[[c.POTENTIAL, c.PROCESSING, c.PROCESSED_LOG_WEIGHT, c.VOLUME]][-10:].to_numpy()
    row = sparse.iloc[-1]
    assert row["Interval Samples"] == 10
    assert row[list(c.MEANS.values())].tolist() == pytest.approx(samples.mean(axis=0))
    expected = pd.DataFrame(np.cov(samples.T, bias=True), list("UDWV"), list("UDWV"))
    for a, b in c.COVARIANCES:
        assert row[f"Covariance {a}{b}"] == pytest.approx(expected[a][b])


@pytest.mark.parametrize("barostat", [None, breathing.isotropic], ids=["NVT", "NPT"])
def test_sparse_rows_give_the_estimates_of_dense_ones(barostat):
    simulation = breathing.simulation(0.6, barostat and barostat())
    dense, sparse = watched(simulation, 600, dense=5, sparse=30)
    for key in ("potentialEnergy", *["volume"] * bool(barostat)):
        a, b = dense.summary[key], sparse.summary[key]
        assert b.raw.value == pytest.approx(a.raw.value, rel=1e-12)
        # Only the slope of the box's term is taken from the rows themselves.
        allowed = 0.5 * a.corrected.error if barostat else 1e-9
        assert b.corrected.value == pytest.approx(a.corrected.value, abs=allowed)


@cache
def oscillators():
    """For these the estimate is exact at any step. Here ωh is from 0.4 to 0.63."""
    simulation = tethered.simulation(make("langevin", 0.01, frequency=5))
    simulation.step(500)
    return watched(simulation, 100_000, run=500)[0]


EXACT = 1.5 * tethered.ATOMS * K_B * 300


@pytest.mark.xdist_group("oscillators")
def test_a_row_every_500_steps_has_the_error_of_all_the_steps():
    """Each oscillator's energy relaxes at the friction, so ⟨U⟩ has a variance of 3N(kT)²/2γt."""
    run = oscillators()
    found, means = run.summary["potentialEnergy"], run.table[c.MEANS["U"]]
    error = means.sem()
    assert agrees(Mean(error, error / np.sqrt(2 * 200)), K_B * 300 * np.sqrt(18 / (5 * 1000)))
    assert found.raw.error == pytest.approx(reweight(means, 0 * means).error)
    assert agrees(found.corrected, EXACT)
    assert found.raw.value - found.corrected.value > LIMIT * error
    alone = run_of(run.table.drop(columns=list(c.MOMENTS), errors="ignore"))
    assert alone.summary["potentialEnergy"].corrected.error > 3 * error > found.corrected.error


@pytest.mark.xdist_group("oscillators")
@pytest.mark.parametrize("lacking", [slice(0, 1), slice(3, None, 20), slice(0, 100), slice(0, 199)])
def test_rows_without_means_neither_bias_nor_stop_it(lacking):
    table = oscillators().table.copy()
    table.loc[table.index[lacking], c.interval_columns(has_barostat=False)] = np.nan
    found = run_of(table).summary["potentialEnergy"].corrected
    assert agrees(found, EXACT)
    if table[c.MEANS["U"]].isna().sum() < 20:  # the rows alone would give five times as much
        assert found.error < 3 * table[c.MEANS["U"]].sem()


def with_means(table):
    """Each interval is like its row."""
    means = {c.MEANS["U"]: table[c.POTENTIAL], c.MEANS["W"]: table[c.PROCESSED_LOG_WEIGHT]}
    return table.assign(**dict.fromkeys(c.interval_columns(has_barostat=False), 0.0) | means)


def test_a_transient_that_only_the_first_mean_shows_is_cut_off():
    table = with_means(canonical(200))
    table.loc[0, c.MEANS["U"]] = 1e5
    assert abs(run_of(table, None).summary["potentialEnergy"].raw.value) < 15
    assert "Discard the rows" in run_of(table).verdict[0]


def test_tempering_does_not_favour_the_intervals_whose_swaps_failed():
    table = with_means(canonical(400))
    table[c.TARGET] = 300.0 + np.arange(400) // 20 % 2
    table[c.MEANS["U"]] = np.where(np.arange(400) % 20, 1e3, np.nan)
    for state in run_of(table).states:
        assert state.summary["potentialEnergy"].raw.value == state.production[c.POTENTIAL].mean()


def test_an_interval_that_began_unseen_or_straddles_a_change_has_no_means():
    simulation = tethered.simulation()
    simulation.step(3)
    simulation.reporters.append(RefinedEnergyReporter(stream := StringIO(), 10))
    simulation.step(22)
    simulation.context.setParameter("k", 3e4)
    simulation.step(15)
    table = pd.read_csv(StringIO(stream.getvalue()))  # which has one header
    assert table["Interval Samples"].tolist() == [0, 2, 0, 2]
    assert table[c.MEANS["U"]].isna().tolist() == [True, False, True, False]


def langevin(inner=1):
    return bonded_zoo().simulation(make("langevin", innerSteps=inner))


def test_reporters_disturb_neither_each_other_nor_the_trajectory():
    together = watched(crowded := langevin(), 140, a=7, b=35, brief=20)
    for run, (name, interval) in zip(
        together, {"c": 7, "d": 35, "brief2": 20}.items(), strict=True
    ):
        (alone,) = watched(langevin(), 140, **{name: interval})
        pd.testing.assert_frame_equal(*(r.table.drop(columns=c.FINGERPRINT) for r in (run, alone)))
        assert run.table[c.SAMPLES].sum() == 28
    (bare := langevin()).step(140)
    assert positions(crowded.context) == pytest.approx(positions(bare.context), abs=1e-9)


@pytest.mark.parametrize("saved", [40, 57])
def test_a_killed_run_resumes_with_the_unbroken_runs_means(saved):
    first = langevin(2)
    first.reporters.append(RefinedEnergyReporter("whole.csv", 20))
    first.step(saved)
    checkpoint = first.context.createCheckpoint()
    first.step(100 - saved)
    shutil.copy("whole.csv", "run.csv")
    if saved % 20:
        shutil.copy("whole.csv.pauses", "run.csv.pauses")
    (resumed := langevin(2)).context.loadCheckpoint(checkpoint)
    resumed.reporters.append(RefinedEnergyReporter("run.csv", 20, append=True))
    resumed.step(100 - saved)
    assert pd.read_csv("run.csv")[c.SAMPLES].tolist() == [4] * 5
    pd.testing.assert_frame_equal(*map(pd.read_csv, ("run.csv", "whole.csv")), check_exact=True)


@pytest.mark.parametrize(("thermometer", "has_stencil"), [("force", False), ("stencil", True)])
def test_a_brief_row_has_the_other_columns_of_a_whole_one(thermometer, has_stencil):
    simulation = zoo().simulation(make("nose-hoover", thermometer=thermometer))
    whole, brief = watched(simulation, 80, whole=10, brief=10)
    stencil = {c.REFINED_POTENTIAL, c.REFINED_KINETIC, c.CONSERVED, c.LOG_WEIGHT}
    lost = {c.PROCESSED_POTENTIAL} | (set() if has_stencil else stencil)
    assert set(whole.table) - set(brief.table) == lost
    shared = [name for name in brief.table if name in whole.table and name != c.FINGERPRINT]
    pd.testing.assert_frame_equal(brief.table[shared], whole.table[shared])
    drop = whole.table[c.POTENTIAL] - whole.table[c.PROCESSED_POTENTIAL]
    assert brief.table[c.PROCESSING].tolist() == pytest.approx(drop.tolist(), rel=1e-3)
    assert brief.summary["potentialEnergy"] == whole.summary["potentialEnergy"]


def test_a_run_may_go_on_with_brief_rows():
    watched(simulation := tethered.simulation(), 40, run=10)
    simulation.reporters = [
        RefinedEnergyReporter("run.csv", 10, append=True, extraEvaluations=False)
    ]
    simulation.step(40)
    assert [state.isCorrected for state in readRun("run.csv", discard=0).states] == [True, True]


def test_brief_rows_need_the_plugin():
    with pytest.warns(UserWarning, match="whole rows are written"):
        watched(zoo().simulation(openmm.VerletIntegrator(0.002)), 40, brief=10)
