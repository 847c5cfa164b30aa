"""OpenFE's relative protocol and ours, for an edge that lengthens a bond, in a vacuum.

Fluorobenzene becomes chlorobenzene, and the halogens are mapped onto each other. The molecules are
rigid, so the free energy has little noise, and the correction is mostly the inner term.
"""

import argparse
import tempfile
from importlib import import_module
from pathlib import Path

import openfe
from gufe.protocols import execute_DAG
from openff.units import unit
from rdkit.Chem import rdMolAlign

from benchmarks.free_energy.hydration import by_blocks, ligand
from benchmarks.free_energy.relative_leg import HOMES


def free_energy(kind: str, length: float, folder: Path) -> str:
    """In kJ/mol, from all frames. The length is that of each window, in ps."""
    first, second = ligand("Fc1ccccc1", "fluorobenzene"), ligand("Clc1ccccc1", "chlorobenzene")
    same = {atom: atom for atom in range(first.to_rdkit().GetNumAtoms())}
    rdMolAlign.AlignMol(drawn := second.to_rdkit(), first.to_rdkit(), atomMap=list(same.items()))
    second = openfe.SmallMoleculeComponent(drawn)

    protocol = import_module(HOMES[kind]).RelativeHybridTopologyProtocol
    settings, ps = protocol.default_settings(), unit.picosecond
    settings.protocol_repeats, settings.engine_settings.compute_platform = 1, "CPU"
    settings.forcefield_settings.nonbonded_method = "nocutoff"
    windows = settings.simulation_settings
    windows.time_per_iteration, windows.real_time_analysis_interval = 1 * ps, None
    windows.equilibration_length, windows.production_length = 10 * ps, length * ps
    dag = protocol(settings).create(
        stateA=openfe.ChemicalSystem({"ligand": first}),
        stateB=openfe.ChemicalSystem({"ligand": second}),
        mapping=openfe.LigandAtomMapping(first, second, same),
    )
    done = execute_DAG(dag, shared_basedir=folder, scratch_basedir=folder, keep_shared=True)
    outputs = done.protocol_unit_results[-1].outputs
    raw, error = by_blocks(folder, "simulation", "checkpoint.chk")
    text = f"{kind}: {raw:.2f} ± {error:.2f}"
    if kind == "ours":
        shift, spread = (
            outputs[name].m_as("kJ/mol") for name in ("correction", "correction_error")
        )
        text += f" raw, and its correction is {shift:.2f} ± {spread:.2f}"
    return text


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--length", type=float, default=1000, help="of a window, in ps")
    length, lines = parser.parse_args().length, []
    for kind in HOMES:
        with tempfile.TemporaryDirectory() as folder:
            lines.append(free_energy(kind, length, Path(folder)))
    print(*lines, sep="\n")


if __name__ == "__main__":
    main()
