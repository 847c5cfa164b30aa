"""`info --check` times a real GPU. Here a small box on the stand-in has to play that part."""

import re

import pytest

from openmm_refined.cli import _info
from openmm_refined.cli._main import main
from openmm_refined.studies import _gpu_timing
from openmm_refined.studies._platforms import Comparison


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
    assert _gpu_timing.is_gpu(device) == expected


@pytest.mark.usefixtures("quirks")
def test_info_times_a_gpu_in_a_precision_that_has_passed(monkeypatch, capsys):
    results = [Comparison("CUDA", "single", True, ""), Comparison("CUDA", "mixed", False, "")]
    monkeypatch.setattr(_info, "compare_platforms", lambda: results)
    main(["info", "--check"])
    assert "CUDA is not timed, since its device is no GPU" in capsys.readouterr().out

    monkeypatch.setattr(_info, "is_gpu", lambda device: True)
    for name, value in {"_BOX": 343, "_COPIES": 1, "_STEPS_A_TURN": 2, "_SECONDS": 1e-9}.items():
        monkeypatch.setattr(_gpu_timing, name, value)
    assert main(["info", "--check"]) == 1
    out = capsys.readouterr().out
    assert "1,029 atoms of water with PME, in single precision" in out
    peer = float(re.search(r"LangevinMiddleIntegrator: (\S+) ms", out)[1])
    ours, ratio = re.search(r"RefinedCSVRIntegrator: (\S+) ms, (\S+) times", out).groups()
    assert float(ratio) == pytest.approx(float(ours) / peer, abs=0.01)
