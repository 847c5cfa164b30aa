"""openmm-refined openfe report, which needs no OpenFE. Its quickrun wrote the samples."""

import json
import shutil
from pathlib import Path

import matplotlib.image
import pandas as pd
import pytest

from openmm_refined.campaign._leg import judge_leg
from openmm_refined.cli._main import main
from openmm_refined.io import _columns as c
from support import made_up
from support.places import SAMPLES

OURS, STOCK, FAILED = (
    SAMPLES / f"openfe-3-quickrun-{n}.json" for n in ("result", "stock", "failed")
)
NETWORK = SAMPLES / "openfe-3-network.json"  # butane to two others, in water and in a vacuum


@pytest.fixture(autouse=True)
def _empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def report(*arguments):
    assert main(["openfe", "report", *map(str, arguments), "--csv", "report.csv"]) == 0
    return pd.read_csv("report.csv")


def listed(rows):
    return list(rows[["edge", "leg", "verdict"]].itertuples(index=False, name=None))


def edited(change, name="edited.json", source=OURS):
    """A result, in which `change` has been given the outputs of its analysis."""

    def visit(found):
        if "unit_estimate" in found:
            change(found)
        return found

    Path(name).write_text(json.dumps(json.loads(source.read_text(), object_hook=visit)))
    return name


def windows(rows, friction=1, **middle):
    """The table of a made-up, sound leg of three windows. `middle` changes the second one."""
    tables = [made_up.canonical(rows, seed) for seed in range(3)]
    for index, table in enumerate(tables):
        table[[c.STATE, c.STATES, c.RESCUES, c.RESONANCE]] = index, 3, 0, 0.5
        table[[c.THERMOSTAT, c.FRICTION]] = "Langevin", friction
        table[c.ITERATION] = range(1, rows + 1)
    tables[1] = tables[1].assign(**middle)
    pd.concat(tables).sort_values(c.ITERATION, kind="stable").to_csv("leg.csv", index=False)
    return Path("leg.csv")


def test_a_fault_in_any_window_is_told_apart_from_a_run_that_is_only_short():
    assert judge_leg(windows(2000)).verdict == "reliable"
    short = judge_leg(windows(30))
    assert (short.verdict, short.faults) == ("short", [])
    for rows in (30, 2000):
        leg = judge_leg(windows(rows, **{c.RESONANCE: 0.99}))
        assert (leg.verdict, leg.is_method_sound) == ("faulty", False)
        assert [fault.partition(":")[0] for fault in leg.faults] == ["In window 1"]


@pytest.mark.parametrize(("friction", "verdict"), [(1, "short"), (5, "faulty")])
def test_a_cold_window_is_at_fault_only_once_friction_has_had_time_to_warm_it(friction, verdict):
    """The 30 rows span 6 ps."""
    cold = {c.TEMPERATURE: lambda table: table[c.TEMPERATURE] - 100}
    leg = judge_leg(windows(30, friction, **cold))
    assert (leg.verdict, leg.is_method_sound) == (
        verdict,
        {"short": None, "faulty": False}[verdict],
    )


@pytest.mark.parametrize(("units", "size"), [("kcal/mol", 1), ("kJ/mol", 4.184)])
def test_a_row_has_the_numbers_that_its_file_holds(units, size, capsys):
    (row,) = report(OURS, "--units", units).query("leg == 'vacuum'").to_dict("records")
    stored = {"raw": -0.249872, "correction": 0.025401, "estimate": -0.224471}
    stored |= {"raw error": 0.343452, "correction error": 0.043428, "estimate error": 0.346187}
    found = {name: row[f"{name} ({units})"] / size for name in stored}
    assert found == pytest.approx(stored, abs=1e-6)
    assert (row["step (fs)"], row["rescues"], row["verdict"]) == (10, 0, "short")
    assert ("-0.22 ± 0.35" if size == 1 else "-0.9 ± 1.4") in capsys.readouterr().out


def test_with_the_plan_failed_missing_and_stock_legs_are_listed_as_such(capsys):
    rows = report(OURS, STOCK, FAILED, NETWORK, "--plot", "report.png")
    assert listed(rows) == [
        ("butane to fluoropropane", "solvent", "missing"),
        ("butane to fluoropropane", "vacuum", "failed"),
        ("butane to propanol", "solvent", "missing"),
        ("butane to propanol", "vacuum", "short"),
        ("butane to propanol", "vacuum", "stock"),
    ]
    assert rows["estimate (kJ/mol)"].notna().tolist() == [False, False, False, True, True]
    assert rows["correction (kJ/mol)"].notna().tolist() == [False, False, False, True, False]
    assert 'no registered Platform called "CUDA"' in capsys.readouterr().out
    colours = matplotlib.image.imread("report.png")[..., :3].reshape(-1, 3)
    assert (0x00, 0x72, 0xB2) in set(map(tuple, (255 * colours).round()))  # that of a short run


def test_without_the_plan_a_lone_leg_lacks_its_partner_and_a_failure_its_leg():
    assert listed(report(OURS, FAILED)) == [
        ("butane to fluoropropane", "?", "failed"),
        ("butane to propanol", "solvent", "missing"),
        ("butane to propanol", "vacuum", "short"),
    ]


def test_a_stored_fault_is_printed_with_its_file(capsys):
    faults = [f"In window {index}: It is wrong." for index in range(3)]
    rows = report(edited(lambda out: out.update(verdict="faulty", faults=faults, rescues=7)))
    assert rows.iloc[-1][["verdict", "rescues", "notes"]].tolist() == [
        "faulty",
        7,
        " ".join(faults),
    ]
    printed = capsys.readouterr().out
    assert all(text in printed for text in ("1 faulty", "edited.json", faults[0], "1 more"))


def test_a_result_with_no_verdict_is_judged_by_its_table_where_that_is_found():
    def as_released(outputs):
        for name in ("verdict", "is_method_sound", "faults", "rescues", "step_in_fs"):
            del outputs[name]
        outputs["refined_table"]["path"] = "leg.csv"

    assert report(edited(as_released))["verdict"].iloc[-1] == "unjudged"
    windows(30, **{c.RESONANCE: 0.99, c.RESCUES: [2] + [0] * 29})
    assert report("edited.json").iloc[-1][["verdict", "rescues"]].tolist() == ["faulty", 2]


def test_results_that_were_saved_from_python_before_they_had_a_verdict_open():
    rows = report(*SAMPLES.glob("openfe-2-*-result.json"), "--units", "kcal/mol").dropna(
        subset="file"
    )
    assert listed(rows) == [
        ("ethanol", "solvent", "unjudged"),
        ("ethanol", "vacuum", "unjudged"),
        ("propane to propionitrile", "solvent", "unjudged"),
    ]
    expected = [3.353893, -1.341812, -3.429065]
    assert rows["estimate (kcal/mol)"].tolist() == pytest.approx(expected, abs=1e-6)


def test_a_folder_is_searched_but_for_a_jobs_own_files_and_a_copy_counts_once():
    (work := Path("results/work/shared_Unit-1_attempt_0")).mkdir(parents=True)
    (work / "db.json").touch()
    Path("results/notes.json").write_text('{"by": "me"}')
    shutil.copy(OURS, "results/work/a.json")
    Path("results/b.json").write_text(OURS.read_text(), "utf-8-sig")
    assert report("results")["verdict"].tolist() == ["missing", "short"]


def test_a_file_that_is_damaged_is_listed_and_the_others_are_still_read():
    Path("cut.json").write_text(OURS.read_text()[:5000])
    edited(lambda outputs: outputs.pop("unit_estimate_error"), "lacking.json")
    edited(lambda outputs: outputs["unit_estimate"].update(magnitude=float("nan")), "nan.json")
    rows = report("cut.json", "lacking.json", "nan.json", STOCK).set_index("file")
    assert rows["verdict"].tolist() == ["failed", "failed", "missing", "failed", "stock"]
    assert "cut short" in rows["notes"]["cut.json"]
    assert "unit_estimate_error" in rows["notes"]["lacking.json"]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["absent"], "no file or folder absent"),
        (["."], "nothing to report"),
        ([str(OURS), "--csv", "result.json"], "could be a result"),
    ],
)
def test_a_report_that_cannot_be_made_says_why(arguments, cause, capsys):
    assert main(["openfe", "report", *arguments]) == 1
    assert cause in capsys.readouterr().err


def test_convert_says_that_it_needs_openfe(monkeypatch, capsys):
    monkeypatch.setattr("importlib.util.find_spec", lambda name: None)
    assert main(["openfe", "convert", str(NETWORK), "--out", "ours"]) == 1
    assert "needs OpenFE" in capsys.readouterr().err
