"""Frames meet their weights, whatever the format and the intervals."""

import ctypes
import json

import mdtraj
import numpy as np
import pytest
from mdtraj import reporters
from openmm import app
from systems import make, paper_water, positions

import openmm_refined as refined
from openmm_refined.cli._main import main
from openmm_refined.studies._water import water_topology

TOPOLOGY = mdtraj.Topology.from_openmm(water_topology(343))
pytestmark = pytest.mark.xdist_group("trajectories")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """After 24 steps, a run of 120 with a row every 4, and frames at other intervals."""
    folder, setup = tmp_path_factory.mktemp("run"), paper_water()
    simulation = setup.simulation(make("csvr", 0.005, thermometer="force"))
    simulation.topology = water_topology(343)
    simulation.step(24)
    timed = [
        reporters.DCDReporter(str(folder / "mdtraj.dcd"), 6),
        reporters.NetCDFReporter(str(folder / "run.nc"), 2),
        reporters.HDF5Reporter(str(folder / "run.h5"), 8),
    ]
    simulation.reporters += [
        refined.RefinedEnergyReporter(folder / "run.csv", 4),
        app.DCDReporter(str(folder / "run.dcd"), 8),
        app.XTCReporter(str(folder / "run.xtc"), 6),
        refined.ProcessedReporter(app.DCDReporter(str(folder / "processed.dcd"), 8)),
        refined.ProcessedReporter(
            saved := reporters.NetCDFReporter(str(folder / "processed.nc"), 8)
        ),
        *timed,
    ]
    truth = {}
    for step in range(28, 148, 4):
        simulation.step(4)
        moved = refined.computeProcessedPositions(simulation.context).positions._value
        truth[step] = [
            np.linalg.norm(x[0] - x[1] + x[4] - x[3])
            for x in (positions(simulation.context), moved)
        ]
    for reporter in (*timed, saved):
        reporter.close()
    simulation.reporters.clear()
    np.save(folder / "truth", [[step, *values] for step, values in truth.items()])
    mdtraj.load(folder / "run.h5")[0].save(folder / "top.pdb")
    return folder


def probe(frames):
    x = frames.xyz.astype(float)
    return np.linalg.norm(x[:, 0] - x[:, 1] + x[:, 4] - x[:, 3], axis=1)


def expected(folder, every, processed):
    steps, *values = np.load(folder / "truth.npy").T
    A = values[processed][steps % every == 0]
    column = "Processed Log Weight" if processed else "Log Weight"
    logs = refined.readRun(folder / "run.csv").table[column].to_numpy()[steps % every == 0]
    return A.mean() + np.cov(A, logs, bias=True)[0, 1]


@pytest.mark.parametrize(
    ("name", "options", "every", "tolerance"),
    [
        ("run.dcd", {}, 8, 2e-6),
        ("mdtraj.dcd", {"interval": 6}, 12, 2e-6),
        ("mdtraj.dcd", {"interval": 6, "firstStep": 30}, 12, 2e-6),
        ("run.nc", {"interval": 2}, 4, 2e-6),
        ("run.xtc", {}, 12, 1e-3),
        ("run.nc", {}, 4, 2e-6),
        ("run.h5", {}, 8, 2e-6),
        ("processed.dcd", {"processed": True}, 8, 2e-6),
        ("processed.nc", {"processed": True}, 8, 2e-6),
    ],
)
def test_each_frame_gets_the_weight_of_its_step(
    folder, monkeypatch, name, options, every, tolerance
):
    monkeypatch.setattr("openmm_refined.analysis._frames._CHUNK", 7)
    run = refined.readRun(folder / "run.csv", discard=0)
    top = None if name.endswith("h5") else TOPOLOGY
    estimate = run.average(folder / name, probe, top=top, **options)
    assert estimate.value == pytest.approx(
        expected(folder, every, "processed" in name), abs=tolerance
    )


def test_frames_can_be_processed_afterwards(folder):
    run = refined.readRun(folder / "run.csv", discard=0)
    estimate = run.average(folder / "run.dcd", probe, top=TOPOLOGY, system=paper_water().system)
    assert estimate.value == pytest.approx(expected(folder, 8, True), abs=2e-6)
    assert abs(expected(folder, 8, True) - expected(folder, 8, False)) > 1e-4


def test_a_frame_with_a_split_molecule_is_named(folder, tmp_path):
    frames = mdtraj.load(folder / "run.h5")
    frames.xyz[2, 0] += frames.unitcell_vectors[2, 0]
    frames.save(tmp_path / "split.h5")
    run = refined.readRun(folder / "run.csv", discard=0)
    step = round(frames.time[2] / run.table["Step Size (ps)"].iloc[0])
    with pytest.raises(ValueError, match=f"frame of step {step}: The rigid body"):
        run.average(tmp_path / "split.h5", probe, system=paper_water().system)


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("mdtraj.dcd", {}, "pass its interval"),
        ("mdtraj.dcd", {"interval": 12}, "span 228 steps"),
        (
            "mdtraj.dcd",
            {"interval": 12, "firstStep": 36},
            "frame 10 lies past the table's last step",
        ),
        ("mdtraj.dcd", {"interval": 4}, "span 76 steps"),
        ("absent.dcd", {}, "absent.dcd"),
    ],
)
def test_a_mismatch_is_an_error(folder, name, options, message):
    with pytest.raises((ValueError, OSError), match=message):
        refined.readRun(folder / "run.csv").average(folder / name, probe, top=TOPOLOGY, **options)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda t: setattr(t, "time", t.time + 0.002), "not at a whole number of steps"),
        (lambda t: setattr(t, "time", t.time - 0.005), "fewer than 4 frames"),
        (lambda t: setattr(t, "time", t.time[::-1]), "not clearly later"),
        (lambda t: setattr(t, "unitcell_lengths", t.unitcell_lengths * 1.01), "its box has"),
    ],
)
def test_the_frames_of_another_run_are_an_error(folder, tmp_path, spoil, message):
    spoil(frames := mdtraj.load(folder / "run.h5"))
    frames.save(tmp_path / "other.h5")
    with pytest.raises(ValueError, match=message):
        refined.readRun(folder / "run.csv", discard=0).average(tmp_path / "other.h5", probe)


def test_the_radial_distribution_is_mdtrajs(folder, capfd):
    frames = mdtraj.load(folder / "run.h5")
    pairs = frames.topology.select_pairs("name O", "name O")
    centres, theirs = mdtraj.compute_rdf(frames, pairs, r_range=(0, 0.8), n_bins=80)
    run = refined.readRun(folder / "run.csv", discard=0)
    r, raw = run.radialDistribution(folder / "run.h5", method=None)
    assert r == pytest.approx(centres)
    assert raw.value == pytest.approx(theirs, abs=2e-3)
    options = [
        "--trajectory",
        folder / "run.dcd",
        "--top",
        folder / "top.pdb",
        "--rdf",
        folder / "g.png",
    ]
    ctypes.CDLL(None).fflush(None)
    capfd.readouterr()
    assert main(["analyze", *map(str, [folder / "run.csv", *options]), "--json"]) == 0
    ctypes.CDLL(None).fflush(None)
    (result,) = json.loads(capfd.readouterr().out)["runs"]
    assert 2 < max(result["radialDistribution"]["corrected"]["value"]) < 4
    assert main(["analyze", *map(str, [folder / "run.csv", *options[:2], *options[4:]])]) == 1
    assert "--top" in capfd.readouterr().err
    assert (folder / "g.png").read_bytes().startswith(b"\x89PNG")
