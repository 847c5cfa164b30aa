"""LongStepIntegrator's bias, raw and corrected, on Systems whose answers are known exactly.

`movers` is the mean energy of rods and of spheres. `parameter` is a free energy along a stiffness
in the inner forces, and `restraint` the volume of restrained atoms under a barostat. `bond` is the
size of the inner term for a bond that lengthens in water. `thermostats` is the energy of atoms on
springs, under the paper's thermostats with the same inertia.

python -m benchmarks.bias.exact movers --steps 400000
"""

import argparse

import numpy as np
import openmm
from openmm import app
from scipy import special

import openmm_refined as refined
from openmm_refined.io import _columns as c
from openmm_refined.model._numbers import BAR, BOLTZMANN
from openmm_refined.workflows._minimize import minimize
from tests.support.exact_energies import (
    FAST,
    KT,
    SHAPES,
    SLOW,
    T,
    energy_biases,
    sampled,
    spring_biases,
    springs,
)
from tests.support.systems import THERMOSTATS


def without(run: refined.Run, *columns: str) -> refined.Run:
    """As if these terms were 0."""
    table = run.table.assign(**dict.fromkeys(columns, 0.0))
    return refined.Run(table, 0)


def free_energy_biases(step: float, steps: int, count: int = 200) -> np.ndarray:
    """Rows for ΔF from lam = 0 to 1: raw, without the inner term, and corrected. Relative."""
    slow, lams = SLOW, np.linspace(0, 1, 5)
    runs = [
        sampled(*springs(count, str(slow)), step, steps, 20, seed=seed, lam=lam)
        for seed, lam in enumerate(lams, start=1)
    ]
    # ∂U/∂lam is a fixed share of U. Simpson's rule is off by 3e-5.
    weights = np.array([1, 4, 2, 4, 1]) / 12 * FAST / (slow + lams * FAST)
    means = [run.summary["potentialEnergy"].raw for run in runs]
    raw = weights @ [mean.value for mean in means]
    error = np.linalg.norm(weights * [mean.error for mean in means])
    rows = [[raw, error]]
    for start, *through, end in ([without(run, c.INNER_TERM + "lam") for run in runs], runs):
        correction = refined.freeEnergyCorrection(start, end, through=through)
        rows.append([raw + correction.value, np.hypot(error, correction.error)])
    return np.array(rows) / (1.5 * count * KT * np.log(1 + FAST / slow)) - [1, 0]


def volume_biases(step: float, steps: int, count: int = 200) -> np.ndarray:
    """Rows for the raw and the corrected ⟨V⟩, where the slow springs soften as 1/L. Relative."""
    slow = SLOW / 2
    system, x = springs(count, f"{slow}/(0.7 + periodicdistance(0.7, 0, 0, 0, 0, 0))")
    work = count / 2 * slow / (slow + FAST)  # βPV, which gives about 1 nm³
    system.addForce(barostat := openmm.MonteCarloBarostat(work * KT * BAR, T, 2))
    barostat.setRandomNumberSeed(1)
    V = np.linspace(0.05, 3, 10_000)
    exact = V @ special.softmax(-work * V - 1.5 * count * np.log(slow / np.cbrt(V) + FAST))
    found = sampled(system, x, step, steps).summary["volume"]
    both = np.array([[each.value, each.error] for each in (found.raw, found.corrected)])
    return both / exact - [1, 0]


def bond_terms(steps: int) -> np.ndarray:
    """kT times the inner term at lam = 0, ½ and 1, for a neutral C–C bond that gains 0.02 nm."""
    field, water = app.ForceField("tip3p.xml"), app.Modeller(app.Topology(), [])
    water.addSolvent(field, boxSize=openmm.Vec3(1.9, 1.9, 1.9))
    water.delete(list(water.topology.residues())[:2])
    system = field.createSystem(water.topology, app.CutoffPeriodic, 0.8, switchDistance=0.7)
    (pairs,) = (f for f in system.getForces() if isinstance(f, openmm.NonbondedForce))
    atoms = [system.addParticle(15) for _ in range(2)]
    for _ in atoms:
        pairs.addParticle(0, 0.375, 0.815)  # a united methyl group
    pairs.addException(*atoms, 0, 1, 0)
    bond = openmm.CustomBondForce("1.3e5*(r - 0.134 - 0.02*lam)^2")
    bond.addGlobalParameter("lam", 0)
    bond.addBond(*atoms)
    system.addForce(bond)
    context = openmm.Context(system, openmm.VerletIntegrator(0.001))
    context.setPositions([*water.positions._value, (0.95, 0, 0), (0.95, 0, 0.134)])
    minimize(context, 100)
    x = context.getState(positions=True).getPositions()
    runs = [sampled(system, x, 0.01, steps, 2, 300, lam=lam) for lam in (0, 0.5, 1)]
    terms = [run.table[c.INNER_TERM + "lam"].to_numpy() * BOLTZMANN * 300 for run in runs]
    means = [refined.reweight(term, 0 * term) for term in terms]
    return np.array([[mean.value, mean.error] for mean in means])


def show(label: str, rows: np.ndarray) -> None:
    print(f"{label:16}", *(f"{value:9.5f} ± {error:.5f}" for value, error in rows), flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("what", choices=("movers", "parameter", "restraint", "bond", "thermostats"))
    parser.add_argument("--steps", type=int, default=40_000, help="of each run")
    args = parser.parse_args()
    if args.what == "bond":
        return show("kJ/mol", bond_terms(args.steps))
    for step in (0.01, 0.00707, 0.005):
        label = f"{1000 * step:g} fs"
        if args.what == "movers":
            for kind in SHAPES:
                show(f"{label}, {kind}", energy_biases(kind, step, args.steps))
        elif args.what == "thermostats":
            for kind in sorted(THERMOSTATS.keys() - {"kln"}):
                show(f"{label}, {kind}", spring_biases(kind, step, args.steps))
        else:
            measure = free_energy_biases if args.what == "parameter" else volume_biases
            show(label, measure(step, args.steps))


if __name__ == "__main__":
    main()
