"""`run` and `scan` with the method `long-step`."""

import importlib.util
import shutil
from pathlib import Path

import pytest

from openmm_refined import readRun
from openmm_refined.cli._inputs import model_of, specs_of
from openmm_refined.cli._main import main
from openmm_refined.cli._parser import make_parser
from support.places import SAMPLES

DATA = Path(importlib.util.find_spec("openmmtools").origin).with_name("data")
PEPTIDE = DATA / "alanine-dipeptide-gbsa" / "alanine-dipeptide"
FILES = ["--coordinates", f"{PEPTIDE}.crd", "--topology", f"{PEPTIDE}.prmtop"]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def command(name, line):
    return [name, *FILES, "--platform", "Reference", *line.split()]


def test_run_takes_10_fs_and_three_inner_steps_and_resumes_as_if_unbroken():
    for length, table in ((1, "run.csv"), (2, "run.csv"), (2, "whole.csv")):
        assert main(command("run", f"--method long-step --length {length} --out {table}")) == 0
    resumed, whole = (readRun(name, discard=0).table for name in ("run.csv", "whole.csv"))
    settings = resumed.iloc[-1][["Thermostat", "Step", "Step Size (ps)", "Inner Steps"]]
    assert settings.tolist() == ["LongStep", 200, 0.01, 3]
    energy = "Potential Energy (kJ/mole)"
    assert resumed[energy].tolist() == pytest.approx(whole[energy].tolist(), abs=1e-3)


def test_the_inertia_is_made_for_the_temperature_unless_it_is_given():
    for line, expected in (("--temperature 400", 400), ("--max-temperature 350", 350), ("", 310)):
        main(command("run", f"--method long-step --length 0.8 --out {expected}.csv {line}"))
        assert readRun(f"{expected}.csv").conditions["Max Temperature (K)"] == expected


@pytest.mark.parametrize(("version", "highest"), [(3, set()), (4, {350})])
def test_a_stored_run_goes_on_with_its_own_inertia(version, highest, capsys):
    for path in SAMPLES.glob(f"run-{version}-long-step.*"):
        shutil.copy(path, f"run{path.suffix}")
    assert main(command("run", "--method long-step --length 1.2 --max-temperature 300")) == 1
    assert "holds a run with another max temperature" in capsys.readouterr().err
    assert main(command("run", "--method long-step --length 1.2")) == 0
    run = readRun("run.csv", discard=0)
    assert (len(run.production), set(run.table.get("Max Temperature (K)", ()))) == (6, highest)


def test_new_steps_of_a_scan_have_the_inertia_of_its_stored_ones():
    line = "--methods long-step --length 0.2 --interval 0.02 --workers 1 --steps 1 2"
    assert main(command("scan", f"{line} --max-temperature 420")) == 0
    assert main(command("scan", f"{line} 4")) == 0
    assert readRun("scan/long-step_4fs_inner3_seed1.csv").conditions["Max Temperature (K)"] == 420


def test_no_other_method_takes_a_max_temperature(capsys):
    assert main(command("run", "--method langevin --max-temperature 400")) == 1
    assert "--max-temperature is for the method long-step" in capsys.readouterr().err


def test_its_inner_steps_leave_the_system_as_it_was():
    lines = ("--method langevin-middle", "--method long-step --inner-steps 2")
    plain, ours = (model_of(make_parser().parse_args(command("run", line))) for line in lines)
    assert ours.system_xml == plain.system_xml


@pytest.mark.parametrize(
    ("line", "expected"),
    [("", [3, 1, 1]), ("--inner-steps 1", [1, 1, 1]), ("--inner-steps 2", [2, 2, 1])],
)
def test_each_method_of_a_scan_has_its_own_default_of_inner_steps(line, expected):
    args = make_parser().parse_args(command("scan", line))
    methods = ("long-step", "langevin", "langevin-middle")
    assert [specs_of(args, None, m, [4], [1])[0].inner_steps for m in methods] == expected


def test_a_scan_fits_it_beside_a_peer(capsys):
    line = "--methods long-step langevin-middle --steps 1 2 --length 0.5 --interval 0.02"
    assert main(command("scan", f"{line} --workers 1")) == 0
    assert capsys.readouterr().out.count("long-step, corrected") == 2
    assert readRun("scan/long-step_2fs_inner3_seed1.csv").table.Thermostat.iloc[0] == "LongStep"


@pytest.mark.parametrize(
    ("name", "line"), [("run", "--method long-step"), ("scan", "--methods langevin long-step")]
)
def test_prepared_masses_are_refused(name, line, capsys):
    assert main(command(name, f"{line} --prepare")) == 1
    assert "--prepare cannot go with long-step" in capsys.readouterr().err


def test_it_takes_no_thermometer_or_rotation(capsys):
    with pytest.raises(SystemExit):
        make_parser().parse_args(["run", "--method", "long-step:no-squish"])
    assert "cannot take the option 'no-squish'" in capsys.readouterr().err
