"""The potential of mean force along φ of alanine dipeptide, under ff99SB and OBC at 300 K.

The barrier at φ = 0 has two passes, at ψ = ±90°, and no window crosses from one to the other. So a
soft restraint on ψ favours the first, in all methods alike. A run sweeps once through the windows,
and runs differ in their seeds and directions. Stop it at any time: the same command goes on with
the runs that are missing.

python -m benchmarks.free_energy.umbrella run pmf --runs 4
python -m benchmarks.free_energy.umbrella show pmf
"""

from functools import partial
from pathlib import Path

import numpy as np
import openmm
from openmm import app
from openmmtools.testsystems import AlanineDipeptideVacuum
from pymbar import MBAR
from scipy import stats

import openmm_refined as refined
from benchmarks.shared.contenders import CONTENDERS, PEER, Contender
from benchmarks.shared.repeats import run_or_show
from openmm_refined.model._numbers import BOLTZMANN

SMALL_STEP, OURS = "middle-2", "long-step"
METHODS = {SMALL_STEP: Contender(2), PEER: CONTENDERS[PEER], OURS: CONTENDERS[OURS]}
TEMPERATURE, STIFFNESS = 300, 250  # K, and kJ/mol/rad²
KT = BOLTZMANN * TEMPERATURE
CENTRES = np.radians(np.arange(-180, 97, 12))
EDGES = np.radians(np.arange(-170, 81, 10))
# Frames come several times in a period of φ, whose swings then cancel in a window's mean.
FRAME_TIME, ROW_TIME, SETTLING_TIME, WINDOW_TIME = 0.02, 0.1, 5, 80  # ps


def umbrella() -> openmm.CustomCVForce:
    phi = openmm.CustomTorsionForce("theta")
    phi.addTorsion(4, 6, 8, 14)
    force = openmm.CustomCVForce(f"{STIFFNESS}*(1 - cos(phi - centre))")
    force.addCollectiveVariable("phi", phi)
    force.addGlobalParameter("centre", CENTRES[0])
    return force


def restraint() -> openmm.CustomTorsionForce:
    force = openmm.CustomTorsionForce("10*(1 - sin(theta))")
    force.addTorsion(6, 8, 14, 16)
    return force


def sweep(method: str, seed: int, path: Path) -> None:
    """Saves a row of φ for each window. Our integrator writes its table beside that."""
    contender = METHODS[method]
    peptide, field = AlanineDipeptideVacuum(), app.ForceField("amber99sb.xml", "amber99_obc.xml")
    system = contender.system(partial(field.createSystem, peptide.topology, constraints=app.HBonds))
    system.addForce(force := umbrella())
    system.addForce(restraint())
    integrator = contender.integrator(TEMPERATURE)
    integrator.setRandomNumberSeed(seed)
    reference = openmm.Platform.getPlatformByName("Reference")
    simulation = app.Simulation(peptide.topology, system, integrator, reference)
    context, interval = simulation.context, round(1000 * FRAME_TIME / contender.step)
    context.setPositions(peptide.positions)
    simulation.minimizeEnergy()
    context.setVelocitiesToTemperature(TEMPERATURE, seed)
    order = range(len(CENTRES))
    if seed % 2 == 0:
        for window in order:
            context.setParameter("centre", CENTRES[window])
            integrator.step(50 * interval)
        order = order[::-1]
    if method == OURS:
        rows = round(ROW_TIME / FRAME_TIME) * interval
        simulation.reporters.append(refined.RefinedEnergyReporter(path.with_suffix(".csv"), rows))
    angles = np.empty((len(CENTRES), round(WINDOW_TIME / FRAME_TIME)))
    for window in order:
        context.setParameter("centre", CENTRES[window])
        integrator.step(round(SETTLING_TIME / FRAME_TIME) * interval)
        for frame in range(angles.shape[1]):
            simulation.step(interval)
            (angles[window, frame],) = force.getCollectiveVariableValues(context)
    np.save(path, angles)


def raw_pmf(angles: np.ndarray) -> np.ndarray:
    """By MBAR, in kJ/mol for each bin."""
    biases = STIFFNESS * (1 - np.cos(angles.ravel() - CENTRES[:, None])) / KT
    counts = [angles.shape[1]] * len(CENTRES)
    weights = MBAR(np.vstack([biases, 0 * biases[0]]), [*counts, 0]).weights()[:, -1]
    return -KT * np.log(np.histogram(angles.ravel(), EDGES, weights=weights)[0])


def correction(angles: np.ndarray, table: Path) -> np.ndarray:
    """Each window's holds at its mean φ."""
    states = refined.readRun(table).states
    states = sorted(states, key=lambda state: state.conditions["Parameter: centre"])
    shifts = [
        refined.freeEnergyCorrection(states[0], state, through=states[1:i]).value
        for i, state in enumerate(states)
    ]
    means = CENTRES + stats.circmean(angles - CENTRES[:, None], np.pi, -np.pi, axis=1)
    return np.interp((EDGES[1:] + EDGES[:-1]) / 2, means, shifts)


def show(folder: Path) -> None:
    """Each run's PMF counts from the free energy of all bins together."""
    found: dict[str, list[np.ndarray]] = {}
    for method in METHODS:
        for path in sorted(folder.glob(f"{method}_*.npy")):
            found.setdefault(method, []).append(pmf := raw_pmf(angles := np.load(path)))
            if method == OURS:
                shift = correction(angles, path.with_suffix(".csv"))
                found.setdefault("corrected", []).append(pmf + shift)
    means, errors = {}, {}
    for name, runs in found.items():
        pmfs = [pmf + KT * np.log(np.exp(-pmf / KT).sum()) for pmf in runs]
        means[name], errors[name] = np.mean(pmfs, axis=0), stats.sem(pmfs)
    print("| φ |", " | ".join(f"{name}, {len(runs)} runs" for name, runs in found.items()), "|")
    for i, phi in enumerate(np.degrees(EDGES[1:] + EDGES[:-1]) / 2):
        cells = (f"{means[name][i]:.2f} ± {errors[name][i]:.2f}" for name in found)
        print(f"| {phi:.0f} |", " | ".join(cells), "|")
    for name in [name for name in found if name != SMALL_STEP]:
        miss, error = means[name] - means[SMALL_STEP], np.hypot(errors[name], errors[SMALL_STEP])
        worst = np.abs(miss).argmax()
        print(
            f"{name}: off by {miss[worst]:+.2f} ± {error[worst]:.2f} kJ/mol at most, and by "
            f"{np.abs(miss / error).max():.1f} standard errors at most. The root mean squares are "
            f"{np.mean(miss**2) ** 0.5:.2f} ± {np.mean(error**2) ** 0.5:.2f} kJ/mol."
        )


if __name__ == "__main__":
    run_or_show(__doc__, METHODS, 4, ".npy", sweep, show)
