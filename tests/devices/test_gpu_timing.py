"""`info --check` times a real GPU. Here a dry peptide on the stand-in has to play that part."""

import itertools
import json
import random
from types import SimpleNamespace

import numpy as np
import openmm
import pytest
from openmm import app, unit
from scipy.spatial import cKDTree

from openmm_refined.cli import _info
from openmm_refined.cli._main import main
from openmm_refined.workflows import _platforms, _race
from openmm_refined.workflows._platforms import Comparison
from support.places import SAMPLES
from support.systems import REFERENCE, tripeptide

SAMPLE = SAMPLES / "info-1.json"


@pytest.mark.parametrize(
    ("device", "expected"),
    [
        ("NVIDIA GeForce RTX 4090", True),
        ("NVIDIA A100-SXM4-80GB, NVIDIA CUDA", True),
        ("gfx90a:sramecc+:xnack-, AMD Accelerated Parallel Processing", True),
        ("Intel(R) Xeon(R) CPU E5-2680 v4 @ 2.40GHz, Intel(R) OpenCL", False),
        ("pthread-znver3-AMD EPYC, Portable Computing Language", False),
    ],
)
def test_a_cpu_that_acts_as_a_device_is_no_gpu(device, expected):
    assert _platforms.is_gpu(device) == expected


def test_the_timed_box_has_villins_density_and_no_clash_at_its_seams():
    model, single = _race.protein_box(), app.PDBFile(str(_race.VILLIN)).topology
    box = np.array(model.topology.getUnitCellDimensions() / unit.nanometer)
    assert model.topology.getNumAtoms() == 26_601
    assert box.prod() == pytest.approx(3 * np.prod(single.getUnitCellDimensions() / unit.nanometer))
    x = np.array(model.positions / unit.nanometer) % box
    assert not cKDTree(x, boxsize=box).query_pairs(0.09)  # O-H is the shortest bond


@pytest.fixture
def small_gpu(quirks, monkeypatch):
    """CUDA has passed in single precision alone. The clock gives us 1 or 3 s a turn, and them 5."""
    model = tripeptide()
    random.seed(1)  # addHydrogens draws from it
    model.addHydrogens(platform=REFERENCE.arguments()[0])
    model.topology.setUnitCellDimensions((2, 2, 2))
    results = [Comparison("CUDA", "single", True, ""), Comparison("CUDA", "mixed", False, "")]
    monkeypatch.setattr(_info, "compare_platforms", lambda: results)
    clock = itertools.accumulate(itertools.cycle([0, 1, 0, 5, 0, 3, 0, 5]))
    for name, value in {
        "protein_box": lambda: model,
        "time": SimpleNamespace(perf_counter=lambda: next(clock)),
        "_MOVE": 0.02,
        "_ROW": 0.02,
        "_WARMING_TURNS": 0,
        "_LEAST_TURNS": 2,
    }.items():
        monkeypatch.setattr(_race, name, value)
    return lambda: monkeypatch.setattr(_info, "is_gpu", lambda device: True)


def test_info_times_a_gpu_in_a_precision_that_has_passed(small_gpu, capsys):
    main(["info", "--check"])
    assert "CUDA is not timed, since its device is no GPU" in capsys.readouterr().out
    small_gpu()
    main(["info", "--check", "--precision", "mixed"])
    assert "ns/day" not in capsys.readouterr().out
    assert main(["info", "--check"]) == 1
    out = capsys.readouterr().out
    assert out.count("precision:") == out.count("in single precision:") == 1
    assert "LongStepIntegrator at 10 fs: 0.864 ns/day" in out  # 0.02 ps in 2 s
    assert "LangevinMiddleIntegrator at 4 fs: 0.3456 ns/day" in out
    assert "2.5 ± 1.2 times as fast" in out


def test_the_json_has_the_fields_of_its_sample(small_gpu, capfd):
    small_gpu()
    main(["info", "--check", "--json"])
    found, sample = json.loads(capfd.readouterr().out), json.loads(SAMPLE.read_text())
    assert found["format"] == sample["format"]
    assert found.keys() == sample.keys()
    for part in ("checks", "timings"):
        kinds = [{k: type(v) for k, v in each[part][0].items()} for each in (found, sample)]
        assert kinds[0] == kinds[1]
    assert found["timings"][0]["speedup"] == 2.5


def test_a_timing_that_fails_loses_no_check(small_gpu, monkeypatch, capsys):
    def fail(*_):
        raise openmm.OpenMMException("out of memory")

    small_gpu()
    monkeypatch.setattr(_info, "time_protein", fail)
    monkeypatch.setattr(_info, "compare_platforms", lambda: [Comparison("CUDA", "mixed", True, "")])
    assert main(["info", "--check", "--json"]) == 1
    found = json.loads(capsys.readouterr().out)
    assert found["checks"][0]["passed"]
    assert found["timings"][0]["problem"] == "out of memory"


def test_a_precision_without_a_check_is_refused(capsys):
    assert main(["info", "--precision", "mixed"]) == 1
    assert "give --check too" in capsys.readouterr().err


def test_the_check_finds_a_fault_in_the_long_steps_kernel_alone(monkeypatch):
    """Here the fault is one of 10% in the friction, and so of 5% in the noise."""
    frictions, make = iter([1, 1.1]), _platforms.LongStepIntegrator
    monkeypatch.setattr(
        _platforms, "LongStepIntegrator", lambda t, _, h: make(t, next(frictions), h)
    )
    monkeypatch.setattr(_platforms, "platform_names", lambda: ["CPU"])
    (result,) = _platforms.compare_platforms()
    assert not result.passed
