"""The table counts rescues, and the verdict and `analyze` weigh them."""

import json
import re

import numpy as np
import pandas as pd
import pytest

from openmm_refined import readRun
from openmm_refined.cli._main import main
from openmm_refined.io import _columns as c
from support.made_up import ENERGIES, SOUND, canonical


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def saved(counts, table=SOUND, name="run.csv"):
    """SOUND has 100,000 steps. `counts` are those of every seventh row, as far as they go."""
    column = np.zeros(len(table))
    column[3::7][: len(counts)] = counts
    columns = {c.RESCUES: column, c.THERMOSTAT: "Langevin", c.FRICTION: 1.0}
    table.assign(**columns).to_csv(name, index=False)
    return readRun(name, discard=0)


def thousandfold() -> pd.DataFrame:
    """The table of a thousand copies of SOUND's System."""
    scale = {c.FREEDOM: 600_000, c.MOLECULES: 100_000, c.KINETIC: SOUND[c.KINETIC] * 1000}
    return SOUND.assign(**scale, **{name: SOUND[name] * 1000**0.5 for name in ENERGIES})


@pytest.mark.parametrize(
    ("counts", "words"),
    [
        ([], "^Reliable"),
        ([1], "1 rescue in 100,000 steps.*no sign of too long a step"),
        ([1, 1], "2 rescues in 100,000 steps.*no sign"),
        ([30, 30], "60 rescues in 100,000 steps.*no sign"),
        ([1, 1, 1], "step of 4 fs is too long: .* 3 rescues in 100,000 steps"),
    ],
)
def test_rescues_in_three_rows_show_too_long_a_step_and_one_or_two_accidents_do_not(counts, words):
    run = saved(counts)  # of 600 degrees of freedom
    assert len(run.production) == len(SOUND)  # a rescue is no change of conditions
    assert re.search(words, run.verdict[0])
    assert run.isReliable == ("4 fs" not in words)


@pytest.mark.parametrize(("heating", "is_reliable"), [(0.15, True), (0.35, False)])
def test_rescues_are_a_fault_once_they_could_heat_a_run_by_a_quarter_kelvin(heating, is_reliable):
    """In docs/rescue.md, one in 1,800 steps heats 300 degrees of freedom by 8.6 K."""
    count = round(heating / 8.6 * (100_000 / 1800) * (600_000 / 300))
    assert saved([count - 2, 1, 1], thousandfold()).isReliable == is_reliable


@pytest.mark.parametrize(
    ("each", "words", "is_reliable"),
    [
        (3, "no sign", True),
        (34, "do not harm .* but they cost time", True),
        (1000, "too long", False),
    ],
)
def test_a_large_system_is_not_faulted_for_its_size(each, words, is_reliable):
    """For SOUND itself, 9 rescues are too many."""
    run = saved(3 * [each], thousandfold())
    assert re.search(words, run.verdict[0])
    assert run.isReliable == is_reliable


@pytest.mark.parametrize(
    ("made_for", "way"),
    [(310, r"Make the integrator with maxTemperature=500\*kelvin, or take"), (np.nan, "Take")],
)
def test_heavier_rods_are_offered_before_a_shorter_step_if_there_are_any(made_for, way):
    table = SOUND.assign(**{"Own Inertia": "yes", "Max Temperature (K)": made_for})
    assert re.search(rf"steps\. {way} a smaller step", saved([9, 9, 9], table).verdict[0])


def test_only_the_rescues_of_the_averaged_rows_count():
    assert not saved([9, 9, 9]).isReliable
    assert len(readRun("run.csv", discard=4).verdict) == 1


def test_rows_that_could_have_no_rescue_count_as_having_none():
    run = saved([np.nan, np.nan, 2])
    assert len(run.production) == len(SOUND)
    assert "2 rescues in 100,000 steps" in run.verdict[0]


@pytest.mark.parametrize("cell", [-1, 0.5, np.inf])
def test_a_cell_that_is_no_count_is_named(cell):
    with pytest.raises(ValueError, match="row 5: Rescues is not a count"):
        saved([cell])


def test_analyze_shows_them_and_weighs_those_of_a_pool_together(capsys):
    names = ["a.csv", "b.csv"]
    for seed, name in enumerate(names):
        assert saved([1, 1], canonical(300, seed), name).isReliable
    main(["analyze", "a.csv", "--discard", "0"])
    assert re.search(r"friction of 1/ps(?s:.*)had 2 rescues in 15,000", capsys.readouterr().out)
    main(["analyze", *names, "--discard", "0", "--pool", "--json"])
    found = json.loads(capsys.readouterr().out)
    assert [run["rescues"] for run in found["runs"]] == [{"count": 2, "steps": 15_000}] * 2
    (pool,) = found["pools"]
    assert (pool["rescues"], pool["isReliable"]) == ({"count": 4, "steps": 30_000}, False)
    assert "too long: the integrator made 4 rescues" in pool["verdict"][0]
