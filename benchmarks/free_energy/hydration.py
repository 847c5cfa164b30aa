"""The hydration free energy of methanol by OpenFE, under its own protocol or under ours.

Both have OpenFE's default settings, but for a small box, short runs and the CPU. A call with --run
adds one repeat to the folder. Every call prints all that the folder holds, in kJ/mol.
"""

import argparse
import json
import tempfile
import time
from importlib import import_module
from pathlib import Path

import numpy as np
import openfe
from gufe.protocols import execute_DAG
from openff.toolkit import Molecule
from openff.units import unit
from openmmtools.multistate import MultiStateReporter
from pymbar import MBAR
from scipy import stats

from openmm_refined.model._numbers import BOLTZMANN

HOMES = {"stock": "openfe.protocols.openmm_afe", "ours": "openmm_refined.openfe"}
KT = BOLTZMANN * 298.15  # kJ/mol
BLOCKS = 10  # of which the first is left out


def ligand(smiles: str, name: str) -> openfe.SmallMoleculeComponent:
    molecule = Molecule.from_smiles(smiles)
    molecule.generate_conformers(n_conformers=1)
    molecule.assign_partial_charges("am1bcc")
    return openfe.SmallMoleculeComponent.from_openff(molecule, name=name)


def protocol_of(kind: str, length: float) -> openfe.Protocol:
    """The length is that of each window in water, in ps."""
    protocol = import_module(HOMES[kind]).AbsoluteSolvationProtocol
    settings, ps = protocol.default_settings(), unit.picosecond
    settings.protocol_repeats = 1
    settings.solvation_settings.solvent_padding = None
    settings.solvation_settings.box_shape = None
    settings.solvation_settings.box_size = [2.05, 2.05, 2.05] * unit.nanometer
    settings.solvent_equil_simulation_settings.equilibration_length_nvt = 5 * ps
    for leg in ("solvent", "vacuum"):
        getattr(settings, f"{leg}_engine_settings").compute_platform = "CPU"
        before = getattr(settings, f"{leg}_equil_simulation_settings")
        before.equilibration_length, before.production_length = 20 * ps, 5 * ps
        windows = getattr(settings, f"{leg}_simulation_settings")
        windows.minimization_steps, windows.real_time_analysis_interval = 100, None
        windows.equilibration_length = 10 * ps
        windows.production_length = (length if leg == "solvent" else min(length, 100)) * ps
    return protocol(settings)


def run(kind: str, length: float, folder: Path) -> None:
    water = openfe.SolventComponent(ion_concentration=0 * unit.molar)
    start = openfe.ChemicalSystem({"ligand": ligand("CO", "methanol"), "solvent": water})
    protocol = protocol_of(kind, length)
    dag = protocol.create(
        stateA=start, stateB=openfe.ChemicalSystem({"solvent": water}), mapping=None
    )
    work, began = Path(tempfile.mkdtemp(prefix=f"{kind}-", dir=folder)), time.process_time()
    done = execute_DAG(dag, shared_basedir=work, scratch_basedir=work, keep_shared=True)
    record = {"kind": kind, "length": length, "seconds": time.process_time() - began}
    for leg, (repeat,) in protocol.gather([done]).data.items():
        (analysis,) = protocol.gather([done]).data[leg][repeat]
        record[leg] = {
            name: value.m_as("kJ/mol")
            for name, value in analysis.outputs.items()
            if "estimate" in name or name in ("correction", "correction_error")
        }
    (work / "result.json").write_text(json.dumps(record))


def by_blocks(work: Path, leg: str, checkpoint: str) -> tuple[float, float]:
    """MBAR's raw free energy from all frames, and its error from blocks of iterations."""
    (file,) = work.glob(f"*/{leg}.nc")
    reporter = MultiStateReporter(file, "r", checkpoint_storage=checkpoint)
    blocks = np.array_split(np.asarray(reporter.read_energies()[0][1:]), BLOCKS)[1:]
    reporter.close()

    def free_energy(energies: np.ndarray) -> float:
        iterations, _, windows = energies.shape  # each iteration has a frame of each window
        found = MBAR(energies.reshape(-1, windows).T, [iterations] * windows)
        return KT * (found.f_k[-1] - found.f_k[0])

    return free_energy(np.concatenate(blocks)), stats.sem(list(map(free_energy, blocks)))


def describe(work: Path) -> None:
    record = json.loads((work / "result.json").read_text())
    print(f"{record['kind']}: {record['length']:g} ps a window, {record['seconds']:.0f} s")
    rows = {}
    for leg in ("vacuum", "solvent"):
        outputs, (raw, error) = record[leg], by_blocks(work, leg, f"{leg}_checkpoint.nc")
        shift, spread = (outputs.get(name, 0) for name in ("correction", "correction_error"))
        rows[leg] = {
            "the protocol's estimate": (outputs["unit_estimate"], outputs["unit_estimate_error"]),
            "from all frames": (raw + shift, np.hypot(error, spread)),
            "its correction": (shift, spread),
        }
    for name, (a, error_a) in rows["vacuum"].items():
        b, error_b = rows["solvent"][name]
        legs = f"{a:.3f} ± {error_a:.3f} in vacuum, {b:.3f} ± {error_b:.3f} in water"
        print(f"  {name}: {a - b:.2f} ± {np.hypot(error_a, error_b):.2f} ({legs})")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--run", choices=HOMES)
    parser.add_argument("--length", type=float, default=500, help="of a window, in ps")
    options = parser.parse_args()
    options.folder.mkdir(exist_ok=True)
    if options.run:
        run(options.run, options.length, options.folder)
    for path in sorted(options.folder.glob("*/result.json")):
        describe(path.parent)


if __name__ == "__main__":
    main()
