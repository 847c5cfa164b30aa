"""The command line, on runs of a few steps."""

import gzip
import io
import json
import os
import re
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import openmm
import pandas as pd
import pytest
from openmm import app

from openmm_refined import readRun
from openmm_refined.cli._main import main
from openmm_refined.io.structures._building import Options
from openmm_refined.systems._model import file_model, with_barostat
from support.places import SAMPLES
from support.systems import available_devices

SAMPLE = SAMPLES / "plugin-1.csv"
COMMAND = [
    sys.executable,
    "-c",
    "import sys; from openmm_refined.cli._main import main; sys.exit(main())",
]
PDB = """\
HETATM    1  O   HOH A   1       0.000   0.000   0.000  1.00  0.00           O
HETATM    2  H1  HOH A   1       0.957   0.000   0.000  1.00  0.00           H
HETATM    3  H2  HOH A   1      -0.240   0.927   0.000  1.00  0.00           H
HETATM    4  O   HOH A   2       2.800   0.000   0.000  1.00  0.00           O
HETATM    5  H1  HOH A   2       3.386   0.000   0.757  1.00  0.00           H
HETATM    6  H2  HOH A   2       3.386   0.000  -0.757  1.00  0.00           H
END
"""


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Runs a command in an empty folder, and returns its status, output and errors."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "dimer.pdb").write_text(PDB)

    def run(*words):
        try:
            status = main([str(word) for word in words])
        except SystemExit as stop:
            status = stop.code
        return status, *capsys.readouterr()

    return run


DIMER = ["--pdb", "dimer.pdb", "--forcefield", "tip4pew.xml", "--platform", "Reference"]


def is_png(path):
    return Path(path).read_bytes().startswith(b"\x89PNG")


def wait_for(condition, process):
    deadline = time.monotonic() + 200
    while not condition():
        assert process.poll() is None
        assert time.monotonic() < deadline
        time.sleep(0.05)


@pytest.mark.parametrize("command", ["demo", "info", "analyze", "run", "scan", "paper"])
def test_each_help_has_an_example_that_parses(cli, command):
    from openmm_refined.cli._parser import make_parser

    status, out, _ = cli(command, "--help")
    assert status == 0
    assert make_parser().parse_args(out.split("example:")[1].split()[1:]).command == command


def test_analyze_gives_strict_json_that_does_not_depend_on_the_name(cli):
    Path("other.csv").write_bytes(SAMPLE.read_bytes())
    status, out, _ = cli("analyze", SAMPLE, "--json", "--discard", 0.04)
    assert (status, out) == cli("analyze", "other.csv", "--json", "--discard", 0.04)[:2]
    (result,) = json.loads(out, parse_constant=pytest.fail)["runs"]
    expected = pd.read_csv(SAMPLE)["Potential Energy (kJ/mole)"][1:].mean()
    assert result["averages"]["potentialEnergy"]["raw"]["value"] == pytest.approx(expected)
    assert result["isReliable"] is False
    assert "has not yet reached its target" in " ".join(result["verdict"])
    assert "exponential" not in " ".join(result["verdict"])  # the weights are not to blame


def test_names_stay_text(cli):
    name = r"_[bold]$\frac$ :smile: [_red].csv"
    Path(name).write_text(SAMPLE.read_text().replace("CSVR", "[/oops]"))
    status, out, _ = cli("analyze", name, SAMPLE, "--plot", "plot.png")
    assert status == 0
    assert name in out
    assert "[/oops]" in out
    assert is_png("plot.png")


def test_control_characters_in_a_name_or_a_table_are_escaped(cli):
    Path("good\x1b[2J.csv").write_text(SAMPLE.read_text().replace("CSVR", "a\x1b[1mb"))
    Path("bad\x1b[2J.csv").write_text(PDB)
    out, err = cli("analyze", "good\x1b[2J.csv")[1], cli("analyze", "bad\x1b[2J.csv")[2]
    assert "\x1b" not in out + err
    assert r"good\x1b[2J.csv" in out
    assert r"a\x1b[1mb" in out
    assert r"bad\x1b[2J.csv has no header" in err


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["analyze", "absent.csv"], "absent.csv"),
        (["analyze", SAMPLE, "dimer.pdb", "--json"], "dimer.pdb has no header"),
        (["analyze", SAMPLE, "--discard", 99], "leaves 0 rows"),
        (["analyze", SAMPLE, "--discard", -1], "discard"),
        (["analyze", SAMPLE, "--units", "eV"], "kJ/mol or kcal/mol"),
        (["scan", "--tolerance", "1keV"], "kJ/mol or kcal/mol"),
        (["analyze", SAMPLE, "--plot", "no/folder/a.png"], "a.png"),
        (["run", "--molecules", 100], "at least 262"),
        (["run", "--step", 0], "--step"),
        (["run", "--method", "csvr:hot"], "'hot'"),
        (["run", "--pdb", "dimer.pdb"], "--forcefield"),
        (["run", "--pdb", "dimer.pdb", "--forcefield", "absent.xml"], "absent.xml"),
        (["run", "--pdb", SAMPLE, "--system", "dimer.pdb"], "plugin-1.csv: it has no atoms"),
        (["run", "--pdb", "dimer.pdb", "--system", SAMPLE.with_name("system.xml")], "has 6 atoms"),
        (["run", *DIMER, "--out", "dimer.pdb"], "did not make it"),
        (["run", "--molecules", 343, "--step", 40], "step size of 0.04 ps"),
        (["scan", *DIMER, "--steps", 2], "at least two"),
    ],
)
def test_an_error_names_its_cause_on_standard_error(cli, words, message):
    status, out, err = cli(*words)
    assert status != 0
    assert out == ""
    assert message in err
    assert Path("dimer.pdb").read_text() == PDB


def test_run_takes_a_serialized_system_and_refuses_to_mix_runs(cli):
    system = app.ForceField("tip3p.xml").createSystem(app.PDBFile("dimer.pdb").topology)
    Path("system.xml").write_text(openmm.XmlSerializer.serialize(system))
    words = ["run", "--pdb", "dimer.pdb", "--system", "system.xml", "--thermostat", "nose-hoover"]
    assert cli(*words, "--length", 1)[0] == cli(*words, "--length", 2)[0] == 0
    assert list(readRun("run.csv").table.Step) == list(range(50, 501, 50))
    assert "another seed (1, not 2)" in cli(*words, "--seed", 2)[2]
    assert "another model" in cli("run", "--molecules", 343, "--thermostat", "nose-hoover")[2]


@pytest.mark.parametrize("writer", [app.PDBFile, app.PDBxFile])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252", "gzip"])
def test_a_structure_and_a_system_read_the_same_however_they_were_saved(tmp_path, writer, encoding):
    def save(name, text):
        data = gzip.compress(text.encode()) if encoding == "gzip" else text.encode(encoding)
        (tmp_path / name).write_bytes(data)
        return tmp_path / name

    pdb, text = app.PDBFile(io.StringIO(PDB)), io.StringIO()
    writer.writeFile(pdb.topology, pdb.positions, text)
    xml = openmm.XmlSerializer.serialize(app.ForceField("tip3p.xml").createSystem(pdb.topology))
    remark = "REMARK in Å\r\n" if writer is app.PDBFile else "# in Å\r\n"
    model = file_model(
        save("structure", remark + text.getvalue()), Options(system=save("system", xml))
    )
    assert model.system_xml == xml
    assert model.positions[4] == pytest.approx([0.3386, 0, 0.0757])


def test_run_spares_a_users_checkpoint(cli):
    Path("run.chk").write_text("mine")
    assert "run.chk exists" in cli("run", *DIMER)[2]
    assert Path("run.chk").read_text() == "mine"


def test_a_serialized_system_takes_the_pdbs_box_and_the_runs_temperature(cli):
    Path("boxed.pdb").write_text(
        f"CRYST1   25.000   25.000   25.000  90.00  90.00  90.00 P 1\n{PDB}"
    )
    topology = app.PDBFile("dimer.pdb").topology
    topology.setUnitCellDimensions((3, 3, 3))
    system = app.ForceField("tip3p.xml").createSystem(topology, app.CutoffPeriodic)
    system.addForce(openmm.MonteCarloBarostat(1, 300, 0))
    Path("system.xml").write_text(openmm.XmlSerializer.serialize(system))
    words = ["run", "--pdb", "boxed.pdb", "--system", "system.xml", "--length", 1]
    assert "drop --pressure" in cli(*words, "--pressure", 1)[2]
    assert cli(*words, "--temperature", 350)[0] == 0
    assert readRun("run.csv").table["Box Volume (nm^3)"].iloc[0] == pytest.approx(2.5**3)
    model = with_barostat(
        file_model(Path("boxed.pdb"), Options(system=Path("system.xml"))), None, 350
    )
    *_, barostat = (stored := openmm.XmlSerializer.deserialize(model.system_xml)).getForces()
    assert (stored.getNumParticles(), barostat.getDefaultTemperature()._value) == (6, 350)


def test_a_run_of_format_1_still_resumes(cli):
    for path in SAMPLE.parent.glob("run-1.*"):
        Path(path.name).write_bytes(path.read_bytes())
    words = ["--pdb", "dimer.pdb", "--forcefield", "tip3p.xml", "--platform", "Reference"]
    assert cli("run", *words, "--length", 2, "--out", "run-1.csv")[0] == 0
    assert list(readRun("run-1.csv").table.Step) == list(range(50, 501, 50))
    assert (
        Path("run-1.csv").read_text().startswith(SAMPLE.with_name("run-1.csv").read_text()[:1200])
    )


@pytest.mark.parametrize("interruption", [signal.SIGINT, signal.SIGKILL])
def test_an_interrupted_run_resumes_to_the_same_table(cli, interruption):
    words = ["run", *DIMER, "--interval", "0.4"]
    record = Path("run.json")
    with subprocess.Popen(
        [*COMMAND, *words, "--length", "1e6"],
        stderr=subprocess.DEVNULL,
        # A suite that a script runs in the background ignores Ctrl-C, and its children would too.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as child:
        try:
            wait_for(lambda: record.exists() and json.loads(record.read_text())["steps"], child)
            assert "Another process" in cli(*words, "--length", 1e6)[2]
            child.send_signal(interruption)
            child.wait(120)
        finally:
            child.kill()
    assert child.returncode == (130 if interruption == signal.SIGINT else -9)
    length = 0.4 * len(Path("run.csv").read_text().splitlines()) + 2
    assert cli(*words, "--length", length)[0] == 0
    assert cli(*words, "--length", length, "--out", "whole.csv")[0] == 0
    assert Path("run.csv").read_text() == Path("whole.csv").read_text()


SCAN = ["scan", *DIMER, "--methods", "recipe", "langevin-middle", "--steps", 2, 4]


def test_a_scan_never_repeats_a_finished_run(cli):
    status, out, _ = cli(*SCAN, "--length", 4)
    assert status == 0
    assert re.search(r"very small step is \S+ ± [\d.]+ \? kJ/mol", out)  # from twenty rows
    assert len(re.findall(r"(?m)^ (?:recipe|langevin).* \? .* \? ", out)) == 4
    assert is_png("scan/scan.png")
    stamps = {path: path.stat().st_mtime_ns for path in Path("scan").glob("*seed1*")}
    assert len(stamps) == 4 * 3
    assert "within 0.0418 kJ/mol" in out  # the default, 0.01 kcal/mol
    options = ["--length", 4, "--units", "kcal/mol", "--tolerance", "4.184kJ"]
    status, out, _ = cli(*SCAN, 90, *options)
    assert status == 0
    assert "within 1 kcal/mol" in out
    assert "kJ" not in out
    assert "step size of 0.09 ps" in out
    assert {path: path.stat().st_mtime_ns for path in stamps} == stamps


def test_a_scan_survives_the_death_of_a_clusters_worker(cli, tmp_path):
    """A real scheduler and two workers on loopback, each with a folder of its own."""
    dask = [sys.executable, "-m", "dask"]
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    note = tmp_path / "scheduler.json"
    started = [
        subprocess.Popen(
            [*dask, "scheduler", *local, "--port", "0", "--scheduler-file", note], **quiet
        )
    ]
    try:
        wait_for(lambda: note.exists() and note.read_text().endswith("}"), started[0])
        address = json.loads(note.read_text())["address"]
        for name in ("first", "second"):
            (home := tmp_path / name).mkdir()
            worker = [*dask, "worker", address, *local, "--nthreads", "1", "--no-nanny"]
            environment = os.environ | {"TMPDIR": str(home)}
            started.append(subprocess.Popen(worker, cwd=home, env=environment, **quiet))
            wait_for(lambda home=home: any(home.glob("dask*/worker-*")), started[-1])
        words = [*map(str, SCAN), "--length", "60"]
        started.append(subprocess.Popen([*COMMAND, *words, "--scheduler", address], **quiet))
        wait_for(lambda: any((tmp_path / "first").glob("tmp*/*.json")), started[-1])
        started[1].kill()
        assert started[-1].wait(300) == 0
    finally:
        for process in started:
            process.kill()
            process.wait()
    (lost,) = (tmp_path / "first").glob("tmp*/*.csv")  # its task never finished there
    assert len(readRun(tmp_path / "scan" / lost.name).table) == 300
    assert cli(*words, "--out", "here")[0] == 0
    for table in Path("here").glob("recipe*.csv"):
        assert (Path("scan") / table.name).read_text() == table.read_text()


def test_the_demo_writes_its_tables_and_says_what_it_cannot_support(cli):
    status, out, _ = cli("demo", "--out", "demo", "--length", 0.2)
    assert status == 0
    assert len(re.findall(r"\d \?", out)) == 5 * 3 + 3  # each value of such short runs
    assert "too short for a conclusion" in out.splitlines()[-1]
    runs = {path.name.split("_")[0]: readRun(path) for path in Path("demo").glob("*.csv")}
    assert {name for name, run in runs.items() if not run.isCorrected} == {
        "plain",
        "langevin-middle",
    }
    for run in runs.values():
        assert run.table["Potential Energy (kJ/mole)"].mean() / 903 / 4.184 == pytest.approx(
            -9.1, abs=0.3
        )
    assert is_png("demo/demo.png")


def test_the_full_study_runs_end_to_end(cli):
    status, out, _ = cli("paper", "--full", "--molecules", 343, "--length", 0.05)
    assert status == 0
    table = pd.read_csv("paper/paper.csv").set_index(["method", "step", "quantity"])
    assert table.loc["plain", 5, "U"].paper == pytest.approx(9.1024 - 8.9672)
    assert len(list(Path("paper").glob("*.json"))) == 10 * 7 + 4 * 3
    assert f"[{4.184 * (9.1024 - 8.9672):.3f}]" in out
    assert not table.reliable.any()
    assert "kln ran for 0.05 ps at 10 fs without blowing up" in out
    assert "stable" not in out  # five steps cannot show that
    assert is_png("paper/paper.png")
    assert is_png("paper/conservation.png")


def test_water_at_constant_energy_keeps_its_temperature_at_4_fs_and_not_at_10(cli):
    """As in the paper, where such runs are unstable above 6 fs."""

    def status_and_peak(step):
        words = ["--method", "verlet", "--step", step, "--length", 8, "--out", f"{step}.csv"]
        status, _, errors = cli("run", "--molecules", 343, *words)
        return status, errors, pd.read_csv(f"{step}.csv")["Refined Temperature (K)"].max()

    status, _, peak = status_and_peak(4)
    assert (status, peak < 350) == (0, True)
    status, errors, peak = status_and_peak(10)
    assert peak > 350 or "failed, with a step size" in errors


def test_a_table_beyond_the_memory_gets_a_message(cli, monkeypatch):
    def exhaust(*_, **__):
        return np.empty(2**58, np.uint8)

    message = r"error: \S+plugin-1.csv is too large for the memory .* every tenth row"
    for name, stand_in in {
        "io._memory._physical_memory": lambda: 1000,
        "io._table._parse": exhaust,
        "analysis._run.summarize": exhaust,
    }.items():
        with monkeypatch.context() as patch:
            patch.setattr(f"openmm_refined.{name}", stand_in)
            status, out, err = cli("analyze", SAMPLE)
        assert (status, out) == (1, "")
        assert re.match(message, err), name


@pytest.mark.sees_devices
def test_info_checks_every_platform(cli, monkeypatch):
    status, out, _ = cli("info", "--check")
    assert status == 0
    assert out.count("ok: ") == 1 + 3 * len(available_devices())
    monkeypatch.setattr("openmm_refined.workflows._platforms._TOLERANCES", {"": 0.0})
    monkeypatch.setattr("openmm_refined.workflows._platforms.platform_names", lambda: ["CPU"])
    status, out, _ = cli("info", "--check")
    assert status == 1
    assert "FAILED: CPU" in out
