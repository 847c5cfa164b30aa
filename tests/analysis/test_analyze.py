"""What `analyze` prints and draws, and how it pools replicas."""

import json
import re
from importlib import metadata
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure

from openmm_refined import Run
from openmm_refined.analysis._pool import Pool
from openmm_refined.cli._main import main
from openmm_refined.io import _columns as c
from support.made_up import ENERGIES, FREEDOM, KT, SOUND, canonical, shifted, two_scales


@pytest.fixture
def analyze(capsys, tmp_path, monkeypatch):
    """Saves tables by name, and analyzes. Returns the output, parsed if it is JSON, and errors."""
    monkeypatch.chdir(tmp_path)

    def run(tables, *words):
        for name, table in tables.items():
            Path(name).parent.mkdir(exist_ok=True)
            table.to_csv(name, index=False)
        status = main(["analyze", *map(str, words)])
        out, err = capsys.readouterr()
        assert (status == 0) == bool(out)
        return json.loads(out) if out and "--json" in words else out, err

    return run


def test_version(capsys):
    with pytest.raises(SystemExit, match="0"):
        main(["--version"])
    assert capsys.readouterr().out == f"openmm-refined {metadata.version('openmm-refined')}\n"


def test_the_answer_comes_first_in_plain_words_and_the_verdict_last(analyze):
    table = shifted(SOUND, -4000, *ENERGIES)
    out, _ = analyze({"a.csv": table}, "a.csv")
    assert out.splitlines()[-1].startswith("Reliable")
    (energy,) = re.findall(r"potential energy per molecule +(\S+) ± (\S+) +kJ/mol", out)
    assert float(energy[0]) == pytest.approx(-40, abs=3 * float(energy[1]))
    assert not re.search(r"thermometer|stencil|processed|recipe|weights|\?", out)
    details, _ = analyze({}, "a.csv", "--details")
    assert re.search(r"(?m)^ temperature +\S+ ± \S+ +K ", details)  # and no corrected one
    assert details.splitlines()[-1].startswith("Reliable")


def test_a_run_that_is_not_reliable_has_every_answer_marked(analyze):
    out, _ = analyze({"a.csv": shifted(SOUND, 8, c.TRANSLATIONAL)}, "a.csv")
    assert len(re.findall(r"± [\d.]+ \?", out)) == len(re.findall(r"\d ± ", out)) == 3


def test_kilocalories_change_energies_and_nothing_else(analyze):
    joules = analyze({"a.csv": SOUND}, "a.csv", "--json")[0]["runs"][0]["averages"]
    calories = analyze({}, "a.csv", "--json", "--units", "kcal/mol")[0]["runs"][0]["averages"]
    for key, unit, size in (
        ("potentialEnergy", "kcal/mol", 4.184),
        ("heatCapacityPerMolecule", "cal/mol/K", 4.184),
        ("temperature", "K", 1),
    ):
        assert calories[key]["unit"] == unit
        interval = np.array(calories[key]["corrected"]["interval"])
        assert size * interval == pytest.approx(joules[key]["corrected"]["interval"])
    assert "J/mol" not in analyze({}, "a.csv", "--details", "--units", "kcal")[0]


HEATED = SOUND.assign(**{c.TARGET: np.where(SOUND.index < 1000, 300.0, 301.0)})


@pytest.mark.parametrize(
    ("table", "panels"),
    [
        (SOUND, 3),
        (SOUND.assign(**{c.CONSERVED: SOUND[c.KINETIC]}), 4),
        (SOUND.assign(**{c.TARGET: SOUND[c.TIME]}), 2),
    ],
    ids=["no conserved energy", "with one", "a ramp, which has no averages"],
)
def test_no_panel_is_empty(analyze, monkeypatch, table, panels):
    drawn = []
    monkeypatch.setattr(Figure, "savefig", lambda figure, _: drawn.extend(figure.axes))
    assert analyze({"a.csv": table}, "a.csv", "--plot", "a.png")[0]
    assert [bool(axes.lines) for axes in drawn] == [True] * panels


def test_states_gives_each_set_of_conditions(analyze):
    (entry,) = analyze({"a.csv": HEATED}, "a.csv", "--states", "--json", "--discard", 0)[0]["runs"]
    assert entry["conditions"][c.TARGET] == 301
    found = [state["averages"]["potentialEnergy"]["raw"]["value"] for state in entry["states"]]
    assert found == pytest.approx(HEATED.groupby(c.TARGET)[c.POTENTIAL].mean().tolist())
    names = re.findall(r"a.csv \((.*)\):", analyze({}, "a.csv", "--states")[0])
    assert names == [f"{c.TARGET} = 300.0", f"{c.TARGET} = 301.0"]


def test_a_folder_gives_what_its_tables_give(analyze):
    tables = {"runs/b.csv": canonical(seed=1), "runs/a.csv.gz": SOUND}
    named, _ = analyze(tables, *sorted(tables), "--json")
    Path("runs/notes.csv").write_text("day,mood\n")
    Path("runs/b.csv.replaced").write_text(Path("runs/b.csv").read_text())
    found, err = analyze({}, "runs", "--json")
    assert found == named | {"tables": sorted(tables)}
    assert "notes.csv is left out" in err
    Path("empty").mkdir()
    assert "empty has no .csv" in analyze({}, "empty")[1]


def test_only_tables_of_the_same_conditions_are_pooled_each_by_its_length(analyze):
    tables = {
        "runs/a.csv": SOUND,
        "runs/b.csv": canonical(6000, seed=1),
        "runs/hot.csv": canonical(seed=2).assign(**{c.TARGET: 300.5}),
        "runs/wide.csv": canonical(seed=3).assign(**{c.VOLUME: 4.0}),
    }
    found, _ = analyze(tables, "runs", "--pool", "--json", "--discard", 0)
    (pool,) = found["pools"]
    assert (pool["tables"], pool["isReliable"]) == (["runs/a.csv", "runs/b.csv"], True)
    U = np.concatenate([tables[name][c.POTENTIAL] for name in pool["tables"]])
    pooled = pool["averages"]["potentialEnergy"]
    assert pooled["raw"]["value"] == pytest.approx(U.mean())
    assert pooled["raw"]["error"] == pytest.approx(U.std() / np.sqrt(len(U)), rel=0.3)
    each = [run["averages"]["potentialEnergy"]["corrected"]["value"] for run in found["runs"][:2]]
    assert pooled["spread"] == pytest.approx(abs(each[0] - each[1]) / np.sqrt(2))
    assert len(re.findall("(?m)^(Reliable|Not reliable)", analyze({}, "runs", "--pool")[0])) == 3


@pytest.mark.parametrize(
    ("other", "message"),
    [
        (shifted(canonical(seed=1), 10, *ENERGIES), "disagree on the potential.*b.csv highest"),
        (shifted(canonical(seed=1), 8, c.TRANSLATIONAL), "b.csv: The step of 4 fs is too long"),
        (canonical(50, seed=1), "replicas are too short"),
    ],
)
def test_a_pool_is_refused_for_a_replica_that_disagrees_or_is_unsound(analyze, other, message):
    out, _ = analyze({"a.csv": SOUND, "b.csv": other}, "a.csv", "b.csv", "--pool")
    assert re.search(message, out)
    assert out.splitlines()[-1].startswith("Not reliable")


def test_a_copy_is_no_replica(analyze):
    _, err = analyze({"a.csv": SOUND, "b.csv": SOUND[:1500]}, "a.csv", "b.csv", "--pool")
    assert "b.csv repeats rows" in err


def test_many_short_replicas_give_intervals_that_cover():
    """Each is 20 correlation times long: too short alone, and its variance is 10% low."""
    rng, covered, capacities = np.random.default_rng(3), [], []
    for _ in range(25):
        tables = [canonical(400, rng, two_scales(rng, 20, 1)) for _ in range(16)]
        pool = Pool({str(i): Run(table, 0) for i, table in enumerate(tables)})
        low, high = pool.summary["potentialEnergy"].corrected.interval
        covered.append(low < 0 < high)
        capacities.append(pool.summary["heatCapacityPerMolecule"].corrected.value)
    assert np.mean(covered) >= 0.9
    exact = 1000 * FREEDOM * KT / 300 / 100  # k/2 for each momentum, and as much from U
    assert np.mean(capacities) == pytest.approx(exact, abs=3 * np.std(capacities) / 5)


def test_five_replicas_vouch_for_error_bars_that_none_supports_alone(analyze):
    tables = {f"runs/{seed}.csv": canonical(60, seed) for seed in range(5)}
    found, _ = analyze(tables, "runs", "--pool", "--json")
    assert not any(run["isReliable"] for run in found["runs"])
    assert found["pools"][0]["isReliable"]
