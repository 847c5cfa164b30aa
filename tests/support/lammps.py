"""The paper's water in LAMMPS (`lmp`), and KLNIntegrator beside its `fix rigid/nvt`."""

import re
import subprocess
import tempfile
from pathlib import Path

import numpy as np
import openmm
from scipy.special import erfc

from openmm_refined import KLNIntegrator
from openmm_refined.systems import _water as water

STEP, EVERY = 5.0, 10  # fs; steps between samples
GAS_CONSTANT = 0.0019872043  # kcal/mol/K


def pair_energy(r: np.ndarray, charges: float, oxygens: bool) -> np.ndarray:
    """In Å and kcal/mol."""
    u = (10 * water.SIGMA / r) ** 6
    energy = 332.063713 * charges * erfc(water.DAMPING * r / 10) / r
    energy += oxygens * 4 * water.EPSILON / water.KJ_PER_KCAL * u * (u - 1)
    x = np.clip((r / 10 - water.SWITCH) / (water.CUTOFF - water.SWITCH), 0, 1)
    return energy * (1 - 10 * x**3 + 15 * x**4 - 6 * x**5)


class Lammps:
    """Rigid waters at these positions and velocities, in nm and nm/ps."""

    def __init__(self, folder: Path, x: np.ndarray, v: np.ndarray) -> None:
        self._folder, edge = folder, 10 * water.box_edge(len(x) // 3)
        lines = ["water", f"{len(x)} atoms", "2 atom types"]
        lines += [f"0 {edge} {axis}lo {axis}hi" for axis in "xyz"]
        lines += ["", "Masses", "", f"1 {water.MASSES[0]}", f"2 {water.MASSES[1]}", "", "Atoms", ""]
        for i, site in enumerate(10 * x):
            cells = (*(site % edge), *(site // edge).astype(int))
            lines.append(f"{i + 1} {i // 3 + 1} {1 + bool(i % 3)} " + " ".join(map(str, cells)))
        lines += ["", "Velocities", ""]
        lines += [f"{i + 1} {a} {b} {c}" for i, (a, b, c) in enumerate(v / 100)]
        (folder / "data").write_text("\n".join(lines) + "\n")

    def _run(self, forces: str, fix: str, steps: int) -> str:
        script = f"""
            units real
            atom_style molecular
            read_data data
            {forces}
            timestep {STEP}
            fix 1 all {fix} molecule temp {water.TEMPERATURE} {water.TEMPERATURE} 100 tparam 3 1 3
            thermo_style custom step ke pe
            thermo_modify format float %.10g
            thermo {EVERY if "table" in forces else 0}
            run {steps}
        """
        options = {"input": script, "capture_output": True, "text": True, "check": True}
        return subprocess.run(["lmp", "-log", "none"], cwd=self._folder, **options).stdout

    def time_integrator(self, steps: int) -> float:
        """The seconds spent in `fix rigid/nvt/small`, with no forces and no neighbour lists."""
        idle = "pair_style zero 1.0\npair_coeff * *\nneigh_modify once yes"
        return float(
            re.search(r"Modify\s*\|\s*(\S+)", self._run(idle, "rigid/nvt/small", steps))[1]
        )

    def sample(self, steps: int) -> np.ndarray:
        """K and U in kcal/mol, under the paper's potential as tables."""
        r, forces = np.linspace(0.8, 10, 5000), ["pair_style table spline 5000"]
        for i, j in ((0, 0), (0, 1), (1, 1)):
            pair = (water.CHARGES[i] * water.CHARGES[j], j == 0)
            slope = (pair_energy(r + 1e-5, *pair) - pair_energy(r - 1e-5, *pair)) / 2e-5
            rows = np.column_stack([np.arange(len(r)) + 1, r, pair_energy(r, *pair), -slope])
            header = f"PAIR\nN {len(r)}\n"
            np.savetxt(
                self._folder / f"{i}{j}", rows, "%d %.12g %.12g %.12g", header=header, comments=""
            )
            forces.append(f"pair_coeff {i + 1} {j + 1} {i}{j} PAIR")
        forces.append("neigh_modify exclude molecule/intra all delay 0 every 1")
        output = self._run("\n".join(forces), "rigid/nvt", steps)
        return np.array(re.findall(r"(?m)^\s*\d+\s+([\d.]+)\s+(-[\d.]+)\s*$", output), float)


def both_runs(steps: int, molecules: int = 343) -> dict[str, np.ndarray]:
    """The temperature and U per molecule of each program, from one start."""
    system = water.water_system(molecules)
    system.removeForce(system.getNumForces() - 1)  # LAMMPS's thermostat counts the total momentum
    integrator = KLNIntegrator(water.TEMPERATURE, 10, STEP / 1000, rotation="no-squish")
    context = openmm.Context(system, integrator, openmm.Platform.getPlatformByName("Reference"))
    context.setPositions(water.equilibrated_positions(molecules))
    context.applyConstraints(1e-12)
    context.setVelocitiesToTemperature(water.TEMPERATURE, 1)
    start = context.getState(positions=True, velocities=True)
    x = start.getPositions(asNumpy=True).value_in_unit_system(openmm.unit.md_unit_system)
    v = start.getVelocities(asNumpy=True).value_in_unit_system(openmm.unit.md_unit_system)
    ours = []
    for _ in range(steps // EVERY + 1):
        state = context.getState(energy=True)
        energies = state.getKineticEnergy(), state.getPotentialEnergy()
        ours.append([energy / openmm.unit.kilocalorie_per_mole for energy in energies])
        integrator.step(EVERY)
    with tempfile.TemporaryDirectory() as folder:
        runs = {"KLNIntegrator": np.array(ours), "LAMMPS": Lammps(Path(folder), x, v).sample(steps)}
    return {name: run / (3 * molecules * GAS_CONSTANT, molecules) for name, run in runs.items()}
