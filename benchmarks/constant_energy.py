"""The paper's 903 waters at constant energy, with the potential as a CustomNonbondedForce.

python benchmarks/constant_energy.py --step 2 --length 1
"""

import argparse

import numpy as np
from openmm import unit
from timing import simulation_of

from openmm_refined import RefinedCSVRIntegrator, RefinedVerletIntegrator
from openmm_refined.systems._water import equilibrated_positions, water_system


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--step", type=float, default=2, help="fs")
    parser.add_argument("--length", type=float, default=1, help="ps")
    parser.add_argument("--platform", default="CPU")
    args = parser.parse_args()
    h, x = args.step / 1000, equilibrated_positions(903)
    warm = simulation_of(water_system(903), x, RefinedCSVRIntegrator(298, 50, h), "Reference")
    warm.step(round(1 / h))
    integrator = RefinedVerletIntegrator(h)
    simulation = simulation_of(water_system(903, "custom"), x, integrator, args.platform)
    simulation.context.setState(warm.context.getState(positions=True, velocities=True))
    rows = []
    for _ in range(round(args.length / h / 8)):
        simulation.step(8)
        e = integrator.getRefinedEnergies()
        both = e.kinetic + e.potential, e.refinedKinetic + e.refinedPotential
        rows.append([energy / unit.kilocalorie_per_mole for energy in both])
    plain, refined = np.array(rows).T
    print(f"sd(H) {plain.std():.3f}, sd(H̃) {refined.std():.3f} kcal/mol")
    print(f"mean(H̃ − H) {np.mean(refined - plain):.3f} kcal/mol")


if __name__ == "__main__":
    main()
