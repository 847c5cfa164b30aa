"""What the runs of `long_run.py` show: temperatures, diffusion, and how fast side chains move.

python benchmarks/long_results.py runs
"""

import argparse
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import mdtraj
import numpy as np
import pandas as pd
from long_run import FRAME
from scipy import constants, stats
from solvated import equilibrated, system_of

BOLTZMANN = constants.R / 1000  # kJ/mol/K
SETTLING = 10  # ps, which are left out
BLOCKS = 10  # for errors
DIFFUSION_LAGS = (2, 10)  # ps: the slope of the mean square displacement is taken between these
TORSION_LAGS = (1, 10, 50)  # ps
WELL = np.radians(30)  # a torsion is in a rotamer when it is this near to 60°, 180° or 300°


def in_blocks(series: np.ndarray) -> tuple[float, float]:
    """The mean, and its standard error."""
    means = [block.mean() for block in np.array_split(series, BLOCKS)]
    return float(np.mean(means)), float(stats.sem(means))


def change(series: np.ndarray, lag: float) -> np.ndarray:
    """Over this many ps, from each frame."""
    frames = round(lag / FRAME)
    return series[frames:] - series[:-frames]


class LongRun:
    """The finished parts of one run."""

    def __init__(self, folder: Path) -> None:
        self.name, self.box = folder.name, folder.name.split("_")[0]
        self.parts = sorted(folder.glob("*.xml"))
        self.topology = equilibrated(self.box, folder.parent).topology

    def frames(self, key: str) -> np.ndarray:
        parts = [np.load(part.with_suffix(".npz"))[key] for part in self.parts]
        return np.concatenate(parts)[round(SETTLING / FRAME) :]

    def table(self) -> pd.DataFrame | None:
        """Ours, once the run has settled."""
        if not self.parts[0].with_suffix(".csv").exists():
            return None
        table = pd.concat(pd.read_csv(part.with_suffix(".csv")) for part in self.parts)
        return table[round(SETTLING / FRAME) :].dropna(axis=1, how="all")

    def temperatures(self) -> dict[str, np.ndarray]:
        """By the run's own thermometer: the table's, or OpenMM's kinetic energy."""
        if (table := self.table()) is not None:
            names = [name for name in table if name.endswith("Temperature (K)")]
            return {name: table[name].dropna().to_numpy() for name in names if "Target" not in name}
        system = system_of(self.box, self.topology)
        whole = 3 * system.getNumParticles() - system.getNumConstraints()
        water = 6 * sum(residue.name == "HOH" for residue in self.topology.residues())
        shares = {"solute (K)": whole - water, "water (K)": water}
        shares[max(shares, key=shares.get)] -= 3  # for the centre of mass
        both = zip(shares.items(), self.frames("kinetic").T, strict=True)
        return {name: 2 * K / (count * BOLTZMANN) for (name, count), K in both if count}

    def solute(self) -> mdtraj.Trajectory:
        topology = mdtraj.Topology.from_openmm(self.topology)
        return mdtraj.Trajectory(self.frames("solute"), topology.subset(topology.select("!water")))

    def diffusion(self) -> tuple[float, float]:
        """Of water's oxygens or of hexane's centres, in nm²/ns, with its standard error."""
        if self.box == "hexane":
            masses = [atom.element.mass._value for atom in next(self.topology.residues()).atoms()]
            x = self.frames("solute")
            x = np.average(x.reshape(len(x), -1, len(masses), 3), axis=2, weights=masses)
        else:
            x = self.frames("oxygens")
        near, far = ((change(x, lag) ** 2).sum(axis=2).mean(axis=1) for lag in DIFFUSION_LAGS)
        return in_blocks(1000 / 6 * (far - near[: len(far)]) / np.ptp(DIFFUSION_LAGS))


def methyl_torsions(protein: mdtraj.Trajectory) -> np.ndarray:
    """One for each methyl group."""
    graph, quartets = defaultdict(list), []
    for one, other in protein.topology.bonds:
        graph[one].append(other)
        graph[other].append(one)
    for carbon in (atom for atom in graph if atom.element.symbol == "C"):
        hydrogens = [atom for atom in graph[carbon] if atom.element.symbol == "H"]
        if len(hydrogens) == 3:
            (stem,) = set(graph[carbon]) - set(hydrogens)
            root = next(a for a in graph[stem] if a != carbon and a.element.symbol != "H")
            quartets.append([atom.index for atom in (root, stem, carbon, hydrogens[0])])
    return mdtraj.compute_dihedrals(protein, quartets)


def jumps(torsions: np.ndarray) -> np.ndarray:
    """In each frame, the share of the torsions that have just reached another rotamer."""
    wells, offsets = np.divmod(torsions % (2 * np.pi), 2 * np.pi / 3)
    visited = pd.DataFrame(np.where(np.abs(offsets - np.pi / 3) < WELL, wells, np.nan)).ffill()
    return (visited.diff().abs() > 0).mean(axis=1).to_numpy()


def motions(protein: mdtraj.Trajectory) -> Iterator[tuple[str, np.ndarray]]:
    """Series whose means grow with the speed of the side chains."""
    first, second = mdtraj.compute_chi1(protein)[1], mdtraj.compute_chi2(protein)[1]
    for lag in TORSION_LAGS:
        turns = change(np.hstack([first, second]), lag)
        yield f"1 - cos of the change of χ1 and χ2 in {lag} ps", 1 - np.cos(turns).mean(axis=1)
    yield "jumps of a χ1 in a ns", 1000 / FRAME * jumps(first)
    yield "jumps of a methyl group in a ns", 1000 / FRAME * jumps(methyl_torsions(protein))


def describe(run: LongRun) -> None:
    print(f"{run.name}: {run.frames('time')[-1] / 1000:.3f} ns")
    for name, series in run.temperatures().items():
        print("  {}: {:.2f} ± {:.2f}".format(name, *in_blocks(series)))
    if (table := run.table()) is not None:
        W = table["Mean Processed Log Weight"] * BOLTZMANN * table["Target Temperature (K)"]
        print("  mean of kT log ŵ: {:.3f} ± {:.3f} kJ/mol".format(*in_blocks(W.dropna())))
    if run.box in ("water", "hexane"):
        print("  diffusion constant: {:.3f} ± {:.3f} nm²/ns".format(*run.diffusion()))
    if run.box == "villin":
        protein = run.solute()
        for name, series in motions(protein):
            print("  {}: {:.4f} ± {:.4f}".format(name, *in_blocks(series)))
        rmsd = mdtraj.rmsd(protein, protein, atom_indices=protein.topology.select("name CA"))
        print(f"  RMSD of the alpha carbons: mean {rmsd.mean():.3f}, largest {rmsd.max():.3f} nm")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--only", default="*fs", help="a pattern for the runs' names")
    args = parser.parse_args()
    for folder in sorted(args.folder.glob(args.only)):
        if (failure := folder / "failure.txt").exists():
            print(f"{folder.name}: failed {failure.read_text()}")
        elif any(folder.glob("*.xml")):
            describe(LongRun(folder))


if __name__ == "__main__":
    main()
