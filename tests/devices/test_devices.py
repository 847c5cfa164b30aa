"""What only the GPU platforms do: sorting atoms, wrapping molecules, and single precision."""

from functools import cache

import numpy as np
import openmm
import pytest

import openmm_refined as refined
from support.systems import (
    REFERENCE,
    Setup,
    Target,
    bonded_zoo,
    distances,
    liquid,
    make,
    molecule,
    positions,
    ps,
    velocities,
    zoo,
)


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


@pytest.mark.parametrize("ulps", [0, 2, -2])
@pytest.mark.parametrize("name", ["water", "chiral", "nitrogen"])
def test_free_bodies_keep_their_energy_in_single_precision_however_roots_round(quirks, name, ulps):
    setup, steps = Setup(), 1500
    for index in range(64):
        setup.add(*molecule(name, (2, 2, 2), index))
    with quirks(rsqrt=ulps, sqrt=-ulps):
        integrator = make("verlet", 0.001, thermometer="plain")
        context = setup.thermalize().context(integrator, Target("CUDA", "single"))
        energies = []
        for count in (1, steps):
            integrator.step(count)
            energies.append(setup.masses @ np.sum(velocities(context) ** 2, axis=1))
    assert abs(energies[1] / energies[0] - 1) / steps < 1e-8


@pytest.mark.parametrize(
    "change",
    [
        lambda context: None,
        lambda context: context.setParameter("k", 2000),
        lambda context: context.reinitialize(preserveState=True),
        lambda context: context.loadCheckpoint(context.createCheckpoint()),
    ],
    ids=["nothing", "setParameter", "reinitialize", "loadCheckpoint"],
)
def test_a_minimization_is_noticed_whatever_came_before_it(cuda, change):
    setup, bond = Setup(), openmm.CustomBondForce("k*(r - 0.15)^2")
    bond.addGlobalParameter("k", 1000)
    bond.addBond(*setup.add([14, 14], [[0, 0, 0], [0.11, 0, 0]], []))
    setup.system.addForce(bond)
    context = setup.context(integrator := make("verlet", bodies=[[0, 1]]), cuda)
    integrator.step(1)
    change(context)
    openmm.LocalEnergyMinimizer.minimize(context, 1e-3)
    integrator.step(1)
    assert distances(positions(context))[0, 1] == pytest.approx(0.15, abs=1e-4)


@pytest.mark.parametrize(
    ("build", "kind", "options"), [(zoo, "csvr", {}), (bonded_zoo, "langevin", {"innerSteps": 2})]
)
def test_a_blow_up_names_references_step_and_leaves_a_way_back(device, build, kind, options):
    setup, failed = build(), []
    for where in (Target("Reference"), device):
        context = setup.context(integrator := make(kind, 0.002, 300, 0.1, **options), where)
        integrator.step(3)
        context.setParameter("k", 5e5)
        integrator.setStepSize(ps(0.008))
        with pytest.raises(refined.BlowUpError, match=r"Step \d+ failed") as error:
            integrator.step(10**9)  # it must not go on for all of these
        failed.append(context.getStepCount())
        assert f"Step {failed[-1]} failed" in str(error.value)
        assert context.getTime()._value == pytest.approx(0.006 + 0.008 * (failed[-1] - 3))
    assert 3 < failed[0] == failed[1] < 200
    context.setParameter("k", 2000)
    context.setPositions(setup.x)
    context.setVelocities(setup.v)
    integrator.step(5)
    assert 0.001 < np.abs(positions(context) - setup.x).max() < 0.3
