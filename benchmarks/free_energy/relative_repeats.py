"""Independent repeats of one relative leg, under OpenFE's protocol and under ours in turn.

Each repeat is set up anew, and adds a line to a file, so a benchmark that was stopped goes on.
"""

import json
import tempfile
import time
from collections.abc import Callable
from importlib import import_module
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np
import pandas as pd
from gufe.protocols import Context
from openff.units import unit
from openmmtools.multistate import MultiStateReporter, MultiStateSampler
from pymbar import MBAR

from benchmarks.free_energy.hydration import KT
from openmm_refined.campaign._leg import judge_leg

HOMES = {"stock": "openfe.protocols.openmm_rfe", "ours": "openmm_refined.openfe"}


def one_repeat(kind: str, adjust: Callable[[Any], None], edge: dict, folder: Path) -> dict:
    """MBAR's free energy from all frames and its correction, in kJ/mol, and production's cost."""
    protocol = import_module(HOMES[kind]).RelativeHybridTopologyProtocol
    settings = protocol.default_settings()
    settings.protocol_repeats, settings.engine_settings.compute_platform = 1, "CPU"
    windows = settings.simulation_settings
    windows.time_per_iteration, windows.real_time_analysis_interval = 1 * unit.picosecond, None
    windows.minimization_steps = 100
    adjust(settings)
    set_up, simulation, _ = protocol(settings).create(**edge).protocol_units
    record, extend = {"kind": kind, "correction": 0.0, "verdict": "none"}, MultiStateSampler.extend

    def timed(sampler: MultiStateSampler, iterations: int) -> None:
        began = time.process_time()
        extend(sampler, iterations)
        record["seconds"] = time.process_time() - began
        record["atoms"] = sampler.sampler_states[0].n_particles

    where = {"context": Context(folder, folder), "raise_error": True}
    with patch.object(MultiStateSampler, "extend", timed):
        simulation.execute(setup_results=set_up.execute(**where), **where)
    reporter = MultiStateReporter(
        folder / "simulation.nc", "r", checkpoint_storage="checkpoint.chk"
    )
    energies = np.asarray(reporter.read_energies()[0][1:])
    reporter.close()
    iterations, _, count = energies.shape  # each iteration has a frame of each window
    record["raw"] = KT * MBAR(energies.reshape(-1, count).T, [iterations] * count).f_k[-1]
    if kind == "ours":
        leg = judge_leg(folder / "simulation.refined.csv")
        record |= {"correction": leg.correction.value, "verdict": leg.verdict}
    return record


def repeats(path: Path, count: int, adjust: Callable[[Any], None], edge: dict) -> pd.DataFrame:
    """All that the file holds, once that is `count` of each kind."""
    path.touch()
    while len(lines := path.read_text().splitlines()) < len(HOMES) * count:
        with tempfile.TemporaryDirectory() as folder:
            record = one_repeat(list(HOMES)[len(lines) % len(HOMES)], adjust, edge, Path(folder))
        with path.open("a") as file:
            print(json.dumps(record), file=file)
    found = pd.DataFrame(map(json.loads, lines))
    return found.assign(estimate=found["raw"] + found["correction"])


def describe(found: pd.DataFrame) -> None:
    """Each error is that of the mean of the repeats."""
    for kind, runs in found.groupby("kind"):
        print(f"{kind}: {len(runs)} repeats of {runs['atoms'].iloc[0]} atoms")
        print(f"  verdicts: {runs['verdict'].value_counts().to_dict()}")
        for name in ("raw", "correction", "estimate", "seconds"):
            print(f"  {name}: {runs[name].mean():.2f} ± {runs[name].sem():.2f}")
