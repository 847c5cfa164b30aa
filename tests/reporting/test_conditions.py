"""The one description of a run, and what can be done with it without a file."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from openmm_refined import Run, readRun
from openmm_refined.analysis._run import samples_of
from openmm_refined.estimators._samples import Samples
from openmm_refined.estimators._summary import summarize
from openmm_refined.io import _columns as c
from openmm_refined.model._conditions import SETTINGS, Conditions
from support.made_up import SOUND
from support.places import SAMPLES

PLAIN = samples_of(Run(SOUND, 0)).conditions


@pytest.mark.parametrize("name", SETTINGS)
def test_each_setting_reaches_the_table_and_divides_it(name, tmp_path):
    first = replace(PLAIN, state=0, states=9) if name in ("state", "states") else PLAIN
    old, kind = getattr(first, name), SETTINGS[name].kind
    changed = replace(first, **{name: not old if kind is bool else kind(7)})
    rows = [SOUND.iloc[i].to_dict() | (first, changed)[i // 4].cells() for i in range(8)]
    pd.DataFrame(rows).to_csv(tmp_path / "run.csv", index=False)
    states = readRun(tmp_path / "run.csv").states
    assert [samples_of(state).conditions for state in states] == [first, changed]


def test_a_thermostats_name_counts_only_where_an_older_table_says_no_more():
    cells = {name: cell for name, cell in PLAIN.cells().items() if name != "Canonical"}
    assert Conditions.from_cells(cells).is_canonical
    assert not Conditions.from_cells(cells | {"Canonical": "no"}).is_canonical
    assert not Conditions.from_cells(cells | {c.THERMOSTAT: "Mine"}).is_canonical
    assert Run(SOUND.assign(**{c.THERMOSTAT: "Mine", "Canonical": "yes"})).isReliable


def test_averages_need_only_arrays_and_conditions():
    series = {name: np.array([1.0, 2, 3, 6]) for name in (c.POTENTIAL, c.KINETIC, c.TEMPERATURE)}
    found = summarize(Samples(PLAIN, series), has_weights=False)
    assert found["potentialEnergyPerMolecule"].raw.value == pytest.approx(0.03)


@pytest.mark.parametrize(
    ("frozen", "density"),
    [({c.FREE_MOLECULES: 100}, 1.660539), ({"Frozen Mass (Da)": 500.0}, 2.490809), ({}, None)],
    ids=["none frozen", "of known mass", "of unknown mass"],
)
def test_a_density_counts_frozen_atoms_or_is_not_given(frozen, density):
    """1,000 Da in a nm³ are 1.66 g/mL."""
    columns = {c.ENSEMBLE: "NPT", c.VOLUME: 1.0, "Mass (Da)": 1000.0, c.FREE_MOLECULES: 99} | frozen
    run = Run(SOUND.assign(**columns), 0)
    found = run.summary.get("density")
    assert (found and found.raw.value) == pytest.approx(density)
    assert ("no density, since some atoms are frozen" in run.verdict[0]) == (density is None)


@pytest.mark.parametrize("start", [0, 3, -6])
def test_a_run_is_made_from_a_dataframe_as_in_the_first_release(start):
    table = pd.read_csv(SAMPLES / "plugin-1.csv").assign(mine=np.nan, label="a")
    run = Run(table=table, start=start, is_settled=True)
    assert list(run.production.index) == list(table.index[start:])
    assert list(run.production.columns[-2:]) == ["mine", "label"]
    assert run.summary["potentialEnergy"].raw.value == pytest.approx(
        table[c.POTENTIAL][start:].mean()
    )


def test_rows_that_are_said_not_to_have_settled_are_not_approved():
    assert Run(SOUND, 0, True).table is SOUND
    assert Run(SOUND, 0, True).isReliable
    assert "still drifting" in Run(SOUND, 0, False).verdict[0]
    assert not Run(SOUND, 0, False).isReliable


@pytest.mark.parametrize(
    ("table", "start", "message"),
    [
        ("run.csv", 0, "must be a pandas DataFrame.*readRun"),
        (SOUND.drop(columns=c.FREEDOM), 0, "Degrees of Freedom"),
        (SOUND[:0], 0, "needs rows"),
        (SOUND[::-1], 0, "steps must rise"),
        (SOUND, 2000, "start leaves none"),
    ],
)
def test_a_dataframe_that_is_no_table_is_refused(table, start, message):
    with pytest.raises((TypeError, ValueError), match=message):
        Run(table, start, True)
