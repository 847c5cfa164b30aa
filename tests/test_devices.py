"""What only the GPU platforms do: sorting atoms, wrapping molecules, and single precision."""

from functools import cache

import numpy as np
import openmm
import pytest
from systems import REFERENCE, Setup, distances, liquid, make, molecule, positions, velocities


def after(setup, integrator, steps, *target):
    context = setup.context(integrator, *target)
    integrator.step(steps)
    return positions(context)


@cache
def smooth_water_after_100_steps(kind, target):
    setup = liquid()
    assert len(setup.x) == 3 * 216
    # With a jump in the force, chance would decide: a pair may cross the cutoff a step apart.
    (pairs,) = (f for f in setup.system.getForces() if isinstance(f, openmm.NonbondedForce))
    pairs.setReactionFieldDielectric(1e15)
    for oxygen in range(0, len(setup.x), 3):  # a device keeps σ/2 and 2√ε in single precision
        pairs.setParticleParameters(oxygen, pairs.getParticleParameters(oxygen)[0], 5 / 16, 9 / 16)
    integrator = openmm.VerletIntegrator(0.002) if kind == "OpenMM's" else make(kind)
    return after(setup, integrator, 100, target)


def test_water_follows_reference_as_well_as_openmms_verlet_does(device):
    def errors(kind):
        found, expected = (smooth_water_after_100_steps(kind, each) for each in (device, REFERENCE))
        return np.abs(found - expected)

    ours = errors("nose-hoover")
    if device.precision == "double":
        assert ours.max() < 1e-6
    else:
        assert np.median(ours) < 2 * np.median(errors("OpenMM's"))


@pytest.mark.parametrize("constrained", [True, False], ids=["constraints", "named"])
def test_bodies_survive_the_sorting_of_atoms(device, constrained):
    """Molecules that look alike to OpenMM differ in hand and, if unconstrained, in size."""
    setup, bodies = Setup(), []
    pairs = openmm.NonbondedForce()
    pairs.setNonbondedMethod(pairs.CutoffPeriodic)
    pairs.setCutoffDistance(0.8)
    for index, cell in enumerate(np.ndindex(3, 3, 3)):
        masses, x = molecule("chiral", seed=index)
        x = x * (1, 1, (-1) ** index) * (1 if constrained else 1 + index / 100)
        bodies.append(setup.add(masses, x + 0.7 * np.array(cell), "all" if constrained else []))
        for epsilon in (0.5, 0, 0, 0):
            pairs.addParticle(0, 0.3, epsilon)
    setup.system.addForce(pairs)
    setup.system.setDefaultPeriodicBoxVectors((2.1, 0, 0), (0.3, 2.1, 0), (0.2, -0.4, 2.1))
    named = None if constrained else bodies
    integrator = make("nose-hoover", 0.005, bodies=named)
    context = setup.thermalize(bodies=named).context(integrator, device)

    def conserved():
        energies = integrator.getRefinedEnergies()
        bath = integrator.computeHeatBathEnergy()
        return (energies.refinedKinetic + energies.refinedPotential + bath)._value

    start = conserved()
    integrator.step(2000)
    x = positions(context)
    assert np.abs(x - setup.x).max() > 2  # they have left their places, and the box
    for body in bodies:
        assert distances(x[body]) == pytest.approx(distances(setup.x[body]), abs=2e-6)
        volumes = [np.linalg.det(each[body][1:] - each[body][0]) for each in (x, setup.x)]
        assert volumes[0] == pytest.approx(volumes[1], rel=1e-3)
    assert conserved() == pytest.approx(start, abs=0.5)  # of a kinetic energy of 200 kJ/mol


def test_shapes_hold_far_from_the_origin_in_single_precision(device):
    if device.precision != "single":
        pytest.skip("a fault of single precision")
    setup = Setup()
    setup.add(*molecule("water", (100, 100, 100)))
    setup.thermalize()
    setup.v -= setup.masses @ setup.v / setup.masses.sum()
    integrator = make("verlet", thermometer="plain")
    context = setup.context(integrator, device)
    integrator.step(100_000)
    assert distances(positions(context)) == pytest.approx(
        distances(setup.x), abs=2 * float(np.spacing(np.float32(100)))
    )
    assert np.abs(velocities(context)).max() < 3 * np.abs(setup.v).max()


def test_sums_are_deterministic(device):
    setup = liquid()
    for index in reversed(range(setup.system.getNumForces())):
        setup.system.removeForce(index)
    runs = [after(setup, make("nose-hoover"), 50, device) for _ in range(2)]
    assert np.array_equal(*runs)
