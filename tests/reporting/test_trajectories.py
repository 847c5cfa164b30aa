"""Frames meet their weights, whatever the format and the intervals."""

import ctypes
import json

import mdtraj
import numpy as np
import pandas as pd
import pytest
from mdtraj import reporters
from openmm import app

import openmm_refined as refined
from openmm_refined.cli._main import main
from openmm_refined.systems._water import water_topology
from support.systems import make, paper_water, positions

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
    table = pd.read_csv(folder / "run.csv", dtype=str)
    table.loc[:, :"Ensemble"].to_csv(folder / "format-1.csv", index=False)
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
@pytest.mark.parametrize("table", ["run.csv", "format-1.csv"])
def test_each_frame_gets_the_weight_of_its_step(
    folder, monkeypatch, table, name, options, every, tolerance
):
    monkeypatch.setattr("openmm_refined.io.frames._trajectory._CHUNK", 7)
    run = refined.readRun(folder / table, discard=0)
    top = None if name.endswith("h5") else TOPOLOGY
    estimate = run.average(folder / name, probe, top=top, **options)
    assert estimate.value == pytest.approx(
        expected(folder, every, "processed" in name), abs=tolerance
    )


@pytest.mark.parametrize("table", ["run.csv", "format-1.csv"])
def test_frames_can_be_processed_afterwards(folder, table):
    run = refined.readRun(folder / table, discard=0)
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
def test_frames_that_cannot_be_counted_are_an_error(folder, name, options, message):
    run = refined.readRun(folder / "format-1.csv", discard=0)
    with pytest.raises((ValueError, OSError), match=message):
        run.average(folder / name, probe, top=TOPOLOGY, **options)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda t: setattr(t, "time", t.time + 0.002), "not at a whole number of steps"),
        (lambda t: setattr(t, "time", t.time - 0.005), "fewer than 4 frames"),
        (lambda t: setattr(t, "time", t.time[::-1]), "not clearly later"),
        (lambda t: setattr(t, "unitcell_lengths", t.unitcell_lengths * 1.01), "its box has"),
    ],
)
def test_frames_at_other_times_are_an_error_without_fingerprints(folder, tmp_path, spoil, message):
    spoil(frames := mdtraj.load(folder / "run.h5"))
    frames.save(tmp_path / "other.h5")
    with pytest.raises(ValueError, match=message):
        refined.readRun(folder / "format-1.csv", discard=0).average(tmp_path / "other.h5", probe)


def rewritten(folder, path, change):
    """The average of the probe, for run.dcd's frames after a change."""
    frames = mdtraj.load(folder / "run.dcd", top=TOPOLOGY)
    frames = change(frames) or frames
    frames.save(path)
    run = refined.readRun(folder / "run.csv", discard=0)
    return run.average(path, probe, top=frames.topology).value


def shift_images(frames):
    shifts = np.random.default_rng(0).integers(-9, 9, (len(frames), 343, 3)).repeat(3, axis=1)
    shifts[:, 3:6] = shifts[:, :3]
    frames.xyz += shifts @ frames.unitcell_vectors


@pytest.mark.parametrize(
    "change",
    [
        lambda t: t[[0, 1, 2, 3, 2, *range(3, len(t))]],
        shift_images,
        lambda t: t.center_coordinates(),
        lambda t: t.atom_slice(range(30)),
        lambda t: t.atom_slice([*range(6), *range(40, 900)]),
    ],
    ids=["repeated", "other images", "centred", "the first atoms", "some atoms"],
)
def test_frames_are_known_by_their_atoms(folder, tmp_path, change):
    found = rewritten(folder, tmp_path / "new.dcd", change)
    assert found == pytest.approx(expected(folder, 8, False), abs=1e-5)


def test_a_subset_without_marked_atoms_is_counted_with_a_warning(folder, tmp_path):
    run = refined.readRun(folder / "run.csv", discard=0)
    frames = mdtraj.load(folder / "run.h5")
    frames.atom_slice([1, 2, 4]).save(tmp_path / "few.h5")
    with pytest.warns(UserWarning, match="none of the atoms 0, 3, .* counting"):
        found = run.average(tmp_path / "few.h5", lambda t: t.xyz[:, 2, 0])
    assert found.value == run.average(folder / "run.h5", lambda t: t.xyz[:, 4, 0]).value


def jostle(frames, start=0):
    frames.xyz[start:] += np.random.default_rng(0).normal(0, 0.01, frames.xyz[start:].shape)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (jostle, "atoms are not where the table's rows have them"),
        (lambda t: jostle(t, 5), "frames after step 64 .* another run's"),
        (lambda t: setattr(t, "unitcell_lengths", t.unitcell_lengths * 1.01), "its box has"),
        (lambda t: t.stack(t), "it has 2058 atoms, and the run had 1029"),
    ],
)
def test_the_frames_of_another_run_are_an_error(folder, tmp_path, change, message):
    with pytest.raises(ValueError, match=f"new.dcd does not match.*{message}"):
        rewritten(folder, tmp_path / "new.dcd", change)


@pytest.mark.parametrize("suffix", ["dcd", "xtc", "nc"])
def test_a_subset_with_the_full_topology_is_named(folder, tmp_path, suffix):
    mdtraj.load(folder / "run.h5").atom_slice(range(30)).save(tmp_path / f"few.{suffix}")
    with pytest.raises(ValueError, match="has 30 atoms, but the topology has 1029"):
        refined.readRun(folder / "run.csv").average(tmp_path / f"few.{suffix}", probe, top=TOPOLOGY)


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("processed.dcd", lambda: {}, "pass processed=True"),
        ("processed.dcd", lambda: {"system": paper_water().system}, "pass processed=True"),
        ("run.dcd", lambda: {"processed": True}, "drop processed=True"),
    ],
)
def test_frames_never_get_the_weights_of_the_other_kind(folder, name, options, message):
    run = refined.readRun(folder / "run.csv", discard=0)
    with pytest.raises(ValueError, match=message):
        run.average(folder / name, probe, top=TOPOLOGY, **options())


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
