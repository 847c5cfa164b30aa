"""The time that our relative protocol needs for the same error bar, over that of OpenFE's.

Benzene becomes benzonitrile in a small box of water, on one core of the CPU. The time for an error
bar goes as the cost of a repeat times the variance between repeats. The cost is that of production,
with its exchanges, energies and files. Free energies are in kJ/mol.
"""

import argparse
from pathlib import Path
from typing import Any

import numpy as np
import openfe
from kartograf import align_mol_shape
from openff.units import unit
from scipy import stats

from benchmarks.free_energy.hydration import ligand
from benchmarks.free_energy.relative_repeats import describe, repeats


def adjust(settings: Any) -> None:
    box, windows = settings.solvation_settings, settings.simulation_settings
    box.solvent_padding, box.box_shape, box.box_size = None, None, [2.05] * 3 * unit.nanometer
    settings.lambda_settings.lambda_windows = windows.n_replicas = 6
    windows.equilibration_length = 5 * unit.picosecond
    windows.production_length = 15 * unit.picosecond


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", type=Path, help="which keeps the repeats")
    parser.add_argument("--repeats", type=int, default=20, help="of each protocol")
    options = parser.parse_args()
    first = ligand("c1ccccc1", "benzene")
    second = align_mol_shape(ligand("N#Cc1ccccc1", "benzonitrile"), first)
    water = openfe.SolventComponent(ion_concentration=0 * unit.molar)
    edge = {
        "stateA": openfe.ChemicalSystem({"ligand": first, "solvent": water}),
        "stateB": openfe.ChemicalSystem({"ligand": second, "solvent": water}),
        "mapping": next(openfe.LomapAtomMapper().suggest_mappings(first, second)),
    }
    describe(found := repeats(options.file, options.repeats, adjust, edge))

    ours, stock = (found[found["kind"] == kind] for kind in ("ours", "stock"))
    cost = ours["seconds"].mean() / stock["seconds"].mean()
    error = np.hypot(*(runs["seconds"].sem() / runs["seconds"].mean() for runs in (ours, stock)))
    print(f"ours over stock, for a nanosecond: {cost:.3f} ± {cost * error:.3f}")
    print(f"spread of a repeat: {ours['estimate'].std():.2f} and {stock['estimate'].std():.2f}")
    ratio = cost * ours["estimate"].var() / stock["estimate"].var()
    high, low = ratio / np.array(stats.f.interval(0.95, len(ours) - 1, len(stock) - 1))
    print(f"for the same error bar: {ratio:.2f}, and with 95% confidence {low:.2f} to {high:.2f}")


if __name__ == "__main__":
    main()
