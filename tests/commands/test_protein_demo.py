"""`openmm-refined demo --protein`."""

import re
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pytest

import openmm_refined as refined
from openmm_refined.cli._main import main
from openmm_refined.workflows import _platforms, _race


def test_the_protein_demo_prints_speeds_and_temperatures(tmp_path, capsys, monkeypatch):
    """On a smaller solute, since the examples run villin."""
    path = Path(find_spec("openmmtools").origin).parent / "data" / "alanine-dipeptide-explicit"
    monkeypatch.setattr(_race, "VILLIN", path / "alanine-dipeptide.pdb")
    monkeypatch.setattr(_platforms, "default_platform", lambda: "Reference")
    line = ["demo", "--protein", "--platform", "CPU", "--length", "0.16", "--out", str(tmp_path)]
    assert main(line) == 0
    pattern = r"(\w+Integrator) +([\d.]+) +([\d.]+) +([\d.]+) ± [\d.]+[ ?]+([\d.]+) ±"
    out = capsys.readouterr().out
    assert "The platform is CPU" in out
    ours, peer = re.findall(pattern, out)
    assert (*ours[:2], *peer[:2]) == ("LongStepIntegrator", "10", "LangevinMiddleIntegrator", "4")
    table = refined.readRun(tmp_path / "villin.csv").table
    assert float(ours[1]) == pytest.approx(1000 * table["Step Size (ps)"].iloc[0])
    means = table[["Solute Temperature (K)", "Solvent Temperature (K)"]].mean().tolist()
    assert np.array(ours[3:], dtype=float) == pytest.approx(means, abs=0.5)
    assert float(peer[4]) == pytest.approx(float(ours[4]), rel=0.1)


@pytest.mark.parametrize(
    ("default", "device", "expected"),
    [
        ("OpenCL", "pthread-znver3-AMD EPYC, Portable Computing Language", "CPU"),
        ("OpenCL", "12th Gen Intel(R) Core(TM) i7-12700, Intel(R) OpenCL", "CPU"),
        ("OpenCL", "NVIDIA GeForce RTX 4090, NVIDIA CUDA", "OpenCL"),
        ("CUDA", "NVIDIA GeForce RTX 4090", "CUDA"),
    ],
)
def test_the_demo_chooses_no_opencl_device_that_is_a_cpu(default, device, expected, monkeypatch):
    monkeypatch.setattr(_platforms, "default_platform", lambda: default)
    monkeypatch.setattr(_platforms, "device_name", lambda platform: device)
    assert _platforms.fastest_platform() == expected
