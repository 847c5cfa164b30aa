"""The table counts rescues, and the verdict and `analyze` weigh them."""

import json
import re

import numpy as np
import pytest
from made_up import SOUND, canonical

from openmm_refined import readRun
from openmm_refined.cli._main import main
from openmm_refined.io import _columns as c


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


@pytest.mark.parametrize(
    ("counts", "words"),
    [
        ([], "^Reliable"),
        ([1], "1 rescue in 100,000 steps.*no sign of too long a step"),
        ([3, 3, 3], "9 rescues in 100,000 steps.*no sign"),
        ([30, 30], "60 rescues in 100,000 steps.*no sign"),
        ([3, 3, 4], "step of 4 fs is too long: .* 10 rescues in 100,000 steps"),
    ],
)
def test_a_rescue_in_every_10000_steps_shows_too_long_a_step(counts, words):
    run = saved(counts)
    assert len(run.production) == len(SOUND)  # a rescue is no change of conditions
    assert re.search(words, run.verdict[0])
    assert run.isReliable == ("4 fs" not in words)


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
    assert re.search(r"friction of 1/ps(?s:.*)count 2 rescues in 15,000", capsys.readouterr().out)
    main(["analyze", *names, "--discard", "0", "--pool", "--json"])
    found = json.loads(capsys.readouterr().out)
    assert [run["rescues"] for run in found["runs"]] == [{"count": 2, "steps": 15_000}] * 2
    (pool,) = found["pools"]
    assert (pool["rescues"], pool["isReliable"]) == ({"count": 4, "steps": 30_000}, False)
    assert "too long: the integrator made 4 rescues" in pool["verdict"][0]
