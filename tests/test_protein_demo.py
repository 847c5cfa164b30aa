"""`openmm-refined demo --protein`."""

import re
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pytest

import openmm_refined as refined
from openmm_refined.cli._main import main
from openmm_refined.studies import _protein


def test_the_protein_demo_prints_speeds_and_temperatures(tmp_path, capsys, monkeypatch):
    """On a smaller solute, since the examples run villin."""
    path = Path(find_spec("openmmtools").origin).parent / "data" / "alanine-dipeptide-explicit"
    monkeypatch.setattr(_protein, "VILLIN", path / "alanine-dipeptide.pdb")
    assert main(["demo", "--protein", "--length", "0.16", "--out", str(tmp_path)]) == 0
    pattern = r"(\w+Integrator) +([\d.]+) +([\d.]+) +([\d.]+) ± [\d.]+[ ?]+([\d.]+) ±"
    ours, peer = re.findall(pattern, capsys.readouterr().out)
    assert (ours[0], *peer[:2]) == ("RefinedLangevinIntegrator", "LangevinMiddleIntegrator", "4")
    table = refined.readRun(tmp_path / "villin.csv").table
    assert float(ours[1]) == pytest.approx(1000 * table["Step Size (ps)"].iloc[0])
    means = table[["Solute Temperature (K)", "Solvent Temperature (K)"]].mean().tolist()
    assert np.array(ours[3:], dtype=float) == pytest.approx(means, abs=0.5)
    assert float(peer[4]) == pytest.approx(float(ours[4]), rel=0.1)
