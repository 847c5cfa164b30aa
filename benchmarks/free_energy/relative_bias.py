"""OpenFE's relative protocol and ours, for an edge that lengthens a bond, in a vacuum.

Fluorobenzene becomes chlorobenzene, and the halogens are mapped onto each other. The molecules are
rigid, so the correction is mostly the inner term. Free energies are in kJ/mol.
"""

import argparse
from pathlib import Path
from typing import Any

import openfe
from openff.units import unit
from rdkit.Chem import rdMolAlign

from benchmarks.free_energy.hydration import ligand
from benchmarks.free_energy.relative_repeats import describe, repeats


def adjust(settings: Any) -> None:
    settings.forcefield_settings.nonbonded_method = "nocutoff"
    settings.simulation_settings.equilibration_length = 5 * unit.picosecond
    settings.simulation_settings.production_length = 100 * unit.picosecond


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", type=Path, help="which keeps the repeats")
    parser.add_argument("--repeats", type=int, default=6, help="of each protocol")
    options = parser.parse_args()
    first, second = ligand("Fc1ccccc1", "fluorobenzene"), ligand("Clc1ccccc1", "chlorobenzene")
    same = {atom: atom for atom in range(first.to_rdkit().GetNumAtoms())}
    rdMolAlign.AlignMol(drawn := second.to_rdkit(), first.to_rdkit(), atomMap=list(same.items()))
    second = openfe.SmallMoleculeComponent(drawn)
    edge = {
        "stateA": openfe.ChemicalSystem({"ligand": first}),
        "stateB": openfe.ChemicalSystem({"ligand": second}),
        "mapping": openfe.LigandAtomMapping(first, second, same),
    }
    describe(repeats(options.file, options.repeats, adjust, edge))


if __name__ == "__main__":
    main()
