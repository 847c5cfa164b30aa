"""KLN against LAMMPS's `fix rigid/nvt`, which follows the same scheme."""

import shutil

import numpy as np
import pytest

from support.lammps import both_runs
from support.native_tools import needed


def test_kln_follows_lammps_from_the_same_start():
    needed(shutil.which("lmp"), "LAMMPS")
    ours, theirs = both_runs(60).values()
    assert np.ptp(ours[:, 0]) > 10
    assert ours[:, 0] == pytest.approx(theirs[:, 0], abs=2e-3)  # K
    assert ours[:, 1] == pytest.approx(theirs[:, 1], abs=2e-5)  # kcal/mol for each molecule
