"""Villin in water: the temperatures of protein and water, the constraints, and the drift.

python benchmarks/villin.py --step 2
python benchmarks/villin.py --step 4 --hydrogen-mass 3 --integrator openmm
"""

import argparse

import numpy as np
import openmm
from openmm import unit
from scipy.stats import linregress
from timing import villin

from openmm_refined import RefinedNoseHooverIntegrator, reweight
from openmm_refined.model._energies import temperature_of
from openmm_refined.model._partition import Partition
from openmm_refined.model.snapshots._numpy_snapshot import NumpySnapshot

TEMPERATURE = 300


def equilibrate(positions: np.ndarray, system: openmm.System, step: float) -> openmm.State:
    """Friction on every atom warms the fast vibrations sooner than a global thermostat can."""
    integrator = openmm.LangevinMiddleIntegrator(TEMPERATURE, 20, step)
    integrator.setRandomNumberSeed(1)
    context = openmm.Context(system, integrator, openmm.Platform.getPlatformByName("CPU"))
    context.setPositions(positions)
    openmm.LocalEnergyMinimizer.minimize(context, maxIterations=10)
    context.setVelocitiesToTemperature(TEMPERATURE, 1)
    integrator.step(round(1 / step))
    return context.getState(positions=True, velocities=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--step", type=float, default=2, help="fs")
    parser.add_argument("--length", type=float, default=20, help="ps")
    parser.add_argument("--hydrogen-mass", type=float)
    parser.add_argument("--integrator", choices=("refined", "openmm"), default="refined")
    parser.add_argument("--platform", default="CPU")
    args = parser.parse_args()

    step, is_ours = args.step / 1000, args.integrator == "refined"
    system, positions = villin(args.hydrogen_mass)
    kind = RefinedNoseHooverIntegrator if is_ours else openmm.NoseHooverIntegrator
    integrator = kind(TEMPERATURE, 10, step)
    context = openmm.Context(system, integrator, openmm.Platform.getPlatformByName(args.platform))
    context.setState(equilibrate(positions, system, step))
    partition = Partition.of(system)
    # The protein's lone X-H bonds are bodies too, of two atoms.
    water_group = [bodies.shape[1] for bodies in partition.bodies_by_size()].index(3)
    water_freedom = 6 * len(partition.bodies_by_size()[water_group]) - 3

    rows, violation = [], 0.0
    for _ in range(round(args.length / 0.1)):
        integrator.step(round(0.1 / step))
        snapshot = NumpySnapshot(context)
        bonds = np.subtract(*snapshot.positions[partition.pairs.T])
        errors = np.linalg.norm(bonds, axis=1) / partition.distances - 1
        violation = max(violation, np.abs(errors).max())
        if is_ours:
            energies = snapshot.energies()
            energy = energies.refinedPotential + energies.refinedKinetic
            water = snapshot.group_terms[water_group].stencil.sum()
            rest = snapshot.terms.stencil.sum() - water, sum(snapshot.freedom) - water_freedom
            temperatures = [temperature_of(water, water_freedom), temperature_of(*rest)]
        else:
            energy = snapshot.state.getPotentialEnergy() + snapshot.state.getKineticEnergy()
            temperatures = []
        conserved = (energy + integrator.computeHeatBathEnergy()) / unit.kilojoule_per_mole
        rows.append([snapshot.state.getTime() / unit.picosecond, conserved, *temperatures])

    times, conserved, *temperatures = np.array(rows).T
    print(f"{kind.__name__}, {args.step:g} fs, {args.length:g} ps")
    for name, series in zip(("water", "protein and ions"), temperatures, strict=False):
        estimate = reweight(series, np.zeros(len(series)))
        print(f"  {name}: {estimate.value:.1f} ± {estimate.error:.1f} K")
    print(f"  largest relative error of a constraint: {violation:.1e}")
    print(f"  drift: {linregress(times, conserved).slope:.2f} kJ/mol/ps")


if __name__ == "__main__":
    main()
