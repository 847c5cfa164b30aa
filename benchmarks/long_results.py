"""What the runs of `long_run.py` show: temperatures, diffusion, the solute's shape, and ψ.

python benchmarks/long_results.py runs
"""

import argparse
from itertools import combinations
from pathlib import Path

import mdtraj
import numpy as np
import pandas as pd
from scipy import signal, stats
from solvated import system_of

from openmm_refined import reweight
from openmm_refined.mechanics._energies import temperature_of
from openmm_refined.mechanics._partition import Partition

LAGS = (1.0, 5.0)  # ps: the slope of the mean square displacement is taken between these
BLOCKS = 10  # for errors
PSI_EDGES = np.array([-120, -60, -30, 0, 30, 60, 120, 150, 180, 240])  # degrees
PSI_WINDOW = 100  # ps, over which ψ's correlation is integrated


class LongRun:
    """The finished parts of one run. Its first 5 ps are left out."""

    def __init__(self, folder: Path) -> None:
        self.name, self.box = folder.name, folder.name.split("_")[0]
        self.parts = sorted(folder.glob("*.xml"))
        self.start = mdtraj.load(folder.parent / f"{self.box}.pdb")
        self.time = self.frames("time")
        self.interval = self.time[1] - self.time[0]

    def frames(self, key: str) -> np.ndarray:
        return np.concatenate([np.load(part.with_suffix(".npz"))[key] for part in self.parts])[10:]

    def temperatures(self) -> dict[str, np.ndarray]:
        """By the run's own thermometer: the table's, or OpenMM's kinetic energy."""
        if self.parts[0].with_suffix(".csv").exists():
            table = pd.concat(pd.read_csv(part.with_suffix(".csv")) for part in self.parts)[10:]
            names = [name for name in table if name.endswith("Temperature (K)")]
            return {name: table[name].dropna().to_numpy() for name in names if "Target" not in name}
        topology = self.start.topology.to_openmm()
        topology.setPeriodicBoxVectors(self.start.unitcell_vectors[0])
        partition = Partition.of(system_of(self.box, topology, None))
        water = 2 * len(self.start.topology.select("water"))
        solute = 3 * len(partition.masses) - len(partition.pairs) - water
        shares = {"solute": solute, "water": water - 3}
        both = zip(shares.items(), self.frames("kinetic").T, strict=True)
        return {name: K * temperature_of(1, count) for (name, count), K in both if count}

    def diffusion(self) -> tuple[float, float]:
        """Water's diffusion constant in nm²/ns, and its standard error."""
        x, (near, far) = self.frames("oxygens"), (round(lag / self.interval) for lag in LAGS)
        squares = [((x[lag:] - x[:-lag]) ** 2).sum(axis=2).mean(axis=1) for lag in (near, far)]
        slopes = (squares[1] - squares[0][: near - far]) / ((far - near) * self.interval)
        means = [1000 / 6 * block.mean() for block in np.array_split(slopes, BLOCKS)]
        return float(np.mean(means)), float(stats.sem(means))

    def solute(self) -> mdtraj.Trajectory:
        topology = self.start.topology.subset(self.start.topology.select("not water"))
        return mdtraj.Trajectory(self.frames("solute"), topology)

    def psi(self) -> np.ndarray:
        """In degrees from −120 to 240, in the frames with φ < 0."""
        solute = self.solute()
        phi, psi = mdtraj.compute_phi(solute)[1][:, 0], mdtraj.compute_psi(solute)[1][:, 0]
        return (np.degrees(psi[phi < 0]) + 120) % 360 - 120


def jackknife(statistic, series: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A statistic of a list of blocks, and its standard error."""
    blocks = np.array_split(series, 2 * BLOCKS)
    others = np.array([statistic(blocks[:i] + blocks[i + 1 :]) for i in range(len(blocks))])
    return statistic(blocks), others.std(axis=0) * np.sqrt(len(blocks) - 1)


def shares(blocks: list[np.ndarray]) -> np.ndarray:
    psi = np.concatenate(blocks)
    return np.histogram(psi, PSI_EDGES)[0] / len(psi)


def correlation_time(blocks: list[np.ndarray], interval: float) -> float:
    """The integral of the autocorrelation of exp(iψ), in ps."""
    turns = np.exp(1j * np.radians(np.concatenate(blocks)))
    turns -= turns.mean()
    sums = signal.correlate(turns, turns).real[len(turns) - 1 :][: round(PSI_WINDOW / interval)]
    return np.trapezoid(sums / sums[0], dx=interval)


def compare_psi(runs: list[LongRun]) -> None:
    found = {}
    print(f"\nThe share of ψ between {PSI_EDGES.tolist()} degrees, at φ < 0, in %")
    for run in runs:
        psi = run.psi()
        found[run.name] = values, errors = jackknife(shares, psi)
        cells = (f"{100 * v:.1f} ± {100 * e:.1f}" for v, e in zip(values, errors, strict=True))
        tau, error = jackknife(lambda blocks, run=run: correlation_time(blocks, run.interval), psi)
        print(f"  {run.name}, {len(psi) * run.interval / 1000:.2f} ns:", " | ".join(cells))
        print(f"    correlation time: {tau:.1f} ± {error:.1f} ps")
    for (one, first), (other, second) in combinations(found.items(), 2):
        scores = (first[0] - second[0]) / np.hypot(first[1], second[1])
        print(f"  {one} less {other}, in standard errors: {scores.round(1).tolist()}")


def describe(run: LongRun) -> None:
    print(f"{run.name}: {run.time[-1] / 1000:.3f} ns")
    for name, series in run.temperatures().items():
        mean = reweight(series, np.zeros(len(series)))
        length = len(series) * run.interval / 1000
        print(f"  {name}: {mean.value:.2f} ± {mean.error:.2f}, over {length:.2f} ns")
    print("  water's diffusion constant: {:.3f} ± {:.3f} nm²/ns".format(*run.diffusion()))
    if run.box.startswith("villin"):
        solute = run.solute()
        rmsd = mdtraj.rmsd(solute, solute, atom_indices=solute.topology.select("name CA"))
        print(f"  RMSD of the alpha carbons: mean {rmsd.mean():.3f}, largest {rmsd.max():.3f} nm")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--only", default="*fs", help="a pattern for the runs' names")
    args = parser.parse_args()
    runs = []
    for folder in sorted(args.folder.glob(args.only)):
        if (failure := folder / "failure.txt").exists():
            print(f"{folder.name}: failed {failure.read_text()}")
        elif any(folder.glob("*.xml")):
            runs.append(LongRun(folder))
            describe(runs[-1])
    if dipeptides := [run for run in runs if run.box == "alanine"]:
        compare_psi(dipeptides)


if __name__ == "__main__":
    main()
