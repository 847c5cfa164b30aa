"""OpenFE's Boresch restraint under our integrator, between two molecules that do not interact."""

import numpy as np
import openmm
import pytest

from openmm_refined import LongStepIntegrator
from support import chance
from support.systems import K_B, REFERENCE

pytest.importorskip("openfe")

from openfe.protocols.restraint_utils.geometry.boresch import BoreschRestraintGeometry
from openfe.protocols.restraint_utils.openmm.omm_restraints import BoreschRestraint
from openfe.protocols.restraint_utils.settings import BoreschRestraintSettings
from openff.toolkit import ForceField, Topology
from openff.units import unit
from openmmtools.states import ThermodynamicState

from support.openfe_systems import benzenes

T, DISTANCE, ANGLES = 298.15, 0.6, (1.2, 1.9)
RADIAL, ANGULAR = 4184.0, 334.72  # OpenFE's default constants


def restrained():
    """Two benzenes, with three carbons of each as anchors. The restraint is off, as in window 0."""
    molecule = next(benzenes("benzene")).to_openff()
    bonded = ForceField("openff-2.1.0.offxml").create_openmm_system(
        Topology.from_molecules([molecule] * 2), charge_from_molecules=[molecule]
    )
    for index in reversed(range(bonded.getNumForces())):
        if isinstance(bonded.getForce(index), openmm.NonbondedForce | openmm.CMMotionRemover):
            bonded.removeForce(index)
    carbons = [atom.molecule_atom_index for atom in molecule.atoms if atom.symbol == "C"][:3]
    geometry = BoreschRestraintGeometry(
        host_atoms=carbons,
        guest_atoms=[molecule.n_atoms + atom for atom in carbons],
        r_aA0=DISTANCE * unit.nanometer,
        **dict(zip(("theta_A0", "theta_B0"), ANGLES * unit.radian, strict=True)),
        **dict.fromkeys(("phi_A0", "phi_B0", "phi_C0"), 1 * unit.radian),
    )
    state = ThermodynamicState(bonded, T * openmm.unit.kelvin)
    BoreschRestraint(BoreschRestraintSettings()).add_force(state, geometry, "strength")
    system = state.get_system(remove_thermostat=True)
    (force,) = (each for each in system.getForces() if each.getName() == "Boresch-like")
    force.setGlobalParameterDefaultValue(0, 0)
    x = molecule.conformers[0].m_as("nm")
    return system, np.vstack([x, x + 0.35]), force.getForceGroup()


def exact_energy(strength):
    """In kT. Its six coordinates are independent, each with its own Jacobian."""

    def mean(x, centre, constant, jacobian):
        energy = strength * constant / 2 * (x - centre) ** 2 / (K_B * T)
        return np.average(energy, weights=jacobian * np.exp(-energy))

    grid = np.linspace(0, 1, 20001)
    r, theta, phi = 3 * grid, np.pi * grid, np.pi * (2 * grid - 1)
    angles = sum(mean(theta, each, ANGULAR, np.sin(theta)) for each in ANGLES)
    return mean(r, DISTANCE, RADIAL, r**2) + angles + 3 * mean(phi, 0, ANGULAR, 1)


@pytest.mark.parametrize("strength", [0.05, 0.3, 1])  # 0.05 is the least in OpenFE's schedules
def test_the_restraint_has_its_exact_mean_energy_at_10_fs(strength):
    system, positions, group = restrained()
    integrator = LongStepIntegrator(T, 1, 0.01)
    context = openmm.Context(system, integrator, *REFERENCE.arguments())
    context.setPositions(positions)
    context.setParameter("strength", strength)
    openmm.LocalEnergyMinimizer.minimize(context)
    integrator.step(2000)
    energies = []
    for _ in range(3200):
        integrator.step(50)
        energy = context.getState(getEnergy=True, groups={group}).getPotentialEnergy()
        energies.append(energy / openmm.unit.kilojoule_per_mole)
    found = chance.mean_of(np.array(energies) / (K_B * T))
    assert chance.agrees(found, exact_energy(strength))
    assert found.error < 0.1  # so an error of a sixth would show
