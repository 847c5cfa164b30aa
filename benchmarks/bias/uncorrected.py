"""What a run without our reporter gets wrong in water, beside OpenMM's integrator at 4 fs.

All averages are over plain frames of TIP3P at 1 bar and 300 K. The free energy is that of turning
on the charges of a tenth of the molecules, by integration with Simpson's rule. Stop
it at any time: the same command goes on with the runs that are missing.

python -m benchmarks.bias.uncorrected run plain --runs 7
python -m benchmarks.bias.uncorrected show plain
"""

import json
from pathlib import Path

import numpy as np
import openmm
from openmm import app, unit
from scipy import stats
from scipy.spatial import KDTree

from benchmarks.shared.contenders import CONTENDERS, PEER, Contender, on_one_thread
from benchmarks.shared.repeats import run_or_show
from benchmarks.shared.solvated import TEMPERATURE
from openmm_refined.workflows._minimize import minimize

SMALL_STEP = "middle-2"
METHODS = {SMALL_STEP: Contender(2), PEER: CONTENDERS[PEER], "long-step": CONTENDERS["long-step"]}
MOLECULES, CHANGED, CUTOFF = 160, 16, 0.75  # nm
PEAK = np.array([0.27, 0.285])  # nm, the first of the oxygens' g(r)
FRAME_TIME, SETTLING_TIME = 0.2, 10  # ps
WINDOWS = {1: (1 / 6, 200), 0.5: (4 / 6, 60), 0: (1 / 6, 30)}  # each scale's weight, and its ps
DENSITY = 1.66053907  # kg/m³ for each amu/nm³


def simulation_of(contender: Contender, seed: int) -> app.Simulation:
    field, box = app.ForceField("tip3p.xml"), app.Modeller(app.Topology(), [])
    box.addSolvent(field, numAdded=MOLECULES)
    system = field.createSystem(box.topology, app.CutoffPeriodic, CUTOFF, app.HBonds)
    (pairs,) = (f for f in system.getForces() if isinstance(f, openmm.NonbondedForce))
    pairs.addGlobalParameter("scale", 1)
    for atom in range(3 * CHANGED):
        charge, *others = pairs.getParticleParameters(atom)
        pairs.setParticleParameters(atom, 0, *others)
        pairs.addParticleParameterOffset("scale", atom, charge / unit.elementary_charge, 0, 0)
    system.addForce(openmm.MonteCarloBarostat(1, TEMPERATURE, round(100 / contender.step)))
    integrator = contender.integrator(TEMPERATURE)
    integrator.setRandomNumberSeed(seed)
    simulation = on_one_thread(box.topology, system, integrator, box.positions)
    minimize(simulation.context, 100)
    simulation.context.setVelocitiesToTemperature(2 * TEMPERATURE, seed)  # half goes into U
    return simulation


def frame(context: openmm.Context, scale: float) -> dict[str, float]:
    """The energy is quadratic in the scale, so a central difference is its slope."""

    def energy(at: float) -> float:
        context.setParameter("scale", at)
        return context.getState(energy=True).getPotentialEnergy() / unit.kilojoule_per_mole

    found = {"slope": (energy(scale + 0.5) - energy(scale - 0.5)) / CHANGED}
    found["energy (kJ/mol)"] = energy(scale) / MOLECULES
    state = context.getState(positions=True)
    edge = state.getPeriodicBoxVectors()[0][0] / unit.nanometer
    oxygens = KDTree(state.getPositions(asNumpy=True)[::3] / unit.nanometer % edge, boxsize=edge)
    (pairs,) = np.diff(oxygens.count_neighbors(oxygens, PEAK))
    (shell,) = np.diff(4 / 3 * np.pi * PEAK**3)
    found["g(r) at its peak"] = pairs / shell * edge**3 / MOLECULES / (MOLECULES - 1)
    found["density (kg/m³)"] = DENSITY * 18.015 * MOLECULES / edge**3
    return found


def run(method: str, seed: int, path: Path) -> None:
    contender = METHODS[method]
    simulation, interval = simulation_of(contender, seed), round(1000 * FRAME_TIME / contender.step)
    means = {}
    for scale, (_, time) in WINDOWS.items():
        simulation.context.setParameter("scale", scale)
        simulation.step(round(SETTLING_TIME / FRAME_TIME) * interval)
        frames = []
        for _ in range(round(time / FRAME_TIME)):
            simulation.step(interval)
            frames.append(frame(simulation.context, scale))
        means[scale] = {name: np.mean([each[name] for each in frames]) for name in frames[0]}
    work = sum(weight * means[scale].pop("slope") for scale, (weight, _) in WINDOWS.items())
    path.write_text(json.dumps(means[1] | {"free energy (kJ/mol)": work}))


def show(folder: Path) -> None:
    """Energies are for each molecule. Standard errors are from the independent runs."""
    runs = {m: [json.loads(p.read_text()) for p in folder.glob(f"{m}_*.json")] for m in METHODS}
    print("| |", " | ".join(f"{method}, {len(each)} runs" for method, each in runs.items()), "|")
    for name in runs[SMALL_STEP][0]:
        small, *others = ([each[name] for each in runs[method]] for method in METHODS)
        cells = [f"{np.mean(small):.3f} ± {stats.sem(small):.3f}"]
        for values in others:
            error = np.hypot(stats.sem(values), stats.sem(small))
            cells.append(f"{np.mean(values) - np.mean(small):+.3f} ± {error:.3f}")
        print(f"| {name} |", " | ".join(cells), "|")


if __name__ == "__main__":
    run_or_show(__doc__, METHODS, 7, ".json", run, show)
