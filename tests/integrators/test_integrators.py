"""One list of tests, run on every platform and in every precision."""

import numpy as np
import openmm
import pytest

import openmm_refined as refined
from openmm_refined.model._states import positions_of
from openmm_refined.snapshots._plugin_snapshot import PluginSnapshot
from support.numpy_twin import NumpyTwin
from support.systems import (
    K_B,
    bare,
    bonded_zoo,
    distances,
    make,
    network,
    positions,
    ps,
    tight,
    velocities,
    zoo,
)

BODIES = [range(0, 3), range(3, 6), range(6, 10), range(10, 14), range(14, 16)]
VARIANTS = [
    ("verlet", {}),
    ("nose-hoover", {}),
    ("nose-hoover", {"thermometer": "symmetric", "rotation": "no-squish"}),
    ("csvr", {"thermometer": "force"}),
    ("nose-hoover-langevin", {"thermometer": "plain", "bodies": BODIES}),
    ("kln", {}),
    ("langevin", {}),
    ("langevin", {"innerSteps": 3}),
    ("csvr", {"thermometer": "force", "innerSteps": 2}),
]


def all_variants(setup, target):
    """A CompoundIntegrator of them all, since a Context on a device is slow to make."""
    members = [tight(make(kind, **options), target) for kind, options in VARIANTS]
    compound = openmm.CompoundIntegrator()
    for member in members:
        compound.addIntegrator(member)
    return members, compound, setup.context(compound, target)


def test_every_integrator_follows_reference(target):
    setup = bonded_zoo()
    _, compound, context = all_variants(setup, target)
    for index, (kind, options) in enumerate(VARIANTS):
        alone = setup.context(tight(make(kind, **options)))
        alone.getIntegrator().step(30)
        compound.setCurrentIntegrator(index)
        context.setPositions(setup.x)
        context.setVelocities(setup.v)
        compound.step(13)
        compound.step(17)
        assert positions(context) == pytest.approx(
            positions(alone), abs=target.pick(1e-9, 2e-6, 1e-4)
        )
        assert velocities(context) == pytest.approx(
            velocities(alone), abs=target.pick(1e-7, 1e-4, 1e-2)
        )


def test_plugin_and_numpy_agree_on_the_refined_energies(target):
    members, compound, context = all_variants(bonded_zoo(), target)
    for index, member in enumerate(members):
        if member.getInnerSteps() > 1:
            continue
        compound.setCurrentIntegrator(index)
        for steps in (0, 5):
            compound.step(steps)
            expected = bare(refined.computeRefinedEnergies(context))
            assert bare(member.getRefinedEnergies()) == pytest.approx(
                expected, abs=target.pick(1e-6, 1e-3, 0.05)
            )
            assert abs(expected["refinedKinetic"] - expected["kinetic"]) > 1e-3


@pytest.mark.parametrize("build", [bonded_zoo, network])
def test_plugin_and_numpy_agree_with_inner_steps(target, build):
    integrator = tight(make("langevin", 0.006, innerSteps=3), target)
    context = build().context(integrator, target)
    integrator.step(5)
    ours, theirs = PluginSnapshot(context), NumpyTwin(context)
    tolerance = target.pick(1e-6, 1e-3, 0.05)
    assert ours.kinetic() == pytest.approx(theirs.kinetic(), abs=tolerance)
    assert sum(ours.kinetic()) - sum(ours.kinetic("plain")) > tolerance
    assert integrator.computeSystemTemperature()._value == pytest.approx(ours.temperature())
    found, expected = (each.read(np.arange(1)).temperatures for each in (ours, theirs))
    assert found == pytest.approx(expected, abs=50 * tolerance)
    assert ours.processed_energies() == pytest.approx(theirs.processed_energies(), abs=tolerance)
    assert ours.processed_positions == pytest.approx(
        positions_of(theirs.processed_state(positions=True)), abs=target.pick(1e-9, 1e-7, 2e-6)
    )


@pytest.mark.parametrize("options", [{}, {"thermometer": "force", "innerSteps": 3}], ids=["1", "3"])
def test_reversed_velocities_retrace_the_run(target, options):
    setup = bonded_zoo() if options else zoo()
    integrator = tight(make("verlet", 0.004, **options), target)
    context = setup.context(integrator, target)
    integrator.step(100)
    assert np.abs(positions(context) - setup.x).max() > 0.02
    context.setVelocities(-velocities(context))
    integrator.step(100)
    assert positions(context) == pytest.approx(setup.x, abs=target.pick(1e-10, 1e-6, 2e-3))


@pytest.mark.parametrize("kind", ["csvr", "langevin"])
def test_shapes_sites_and_frozen_atoms_hold(target, kind):
    setup = zoo()
    integrator = make(kind, 0.004)
    context = setup.context(integrator, target)
    integrator.step(200)
    x, tolerance = positions(context), target.pick(1e-14, 1e-12, 1e-6)
    for body in BODIES:
        assert distances(x[body]) == pytest.approx(distances(setup.x[body]), abs=tolerance)
    for body in BODIES[2:4]:
        volumes = [np.linalg.det(each[body][1:] - each[body][0]) for each in (x, setup.x)]
        assert volumes[0] == pytest.approx(volumes[1], rel=1e-4)
    assert distances(x[17:21])[0, 1:] == pytest.approx(0.125, rel=1e-5)
    assert x[21] == pytest.approx(setup.x[21], abs=tolerance)
    assert x[22] == pytest.approx([0.6, 0.2, 0.2] @ x[:3], abs=1e-7)
    state = context.getState(energy=True)
    kinetic = setup.masses @ np.sum(velocities(context) ** 2, axis=1) / 2
    assert state.getKineticEnergy()._value == pytest.approx(
        kinetic, rel=target.pick(1e-12, 1e-12, 1e-6)
    )
    assert integrator.getNumDegreesOfFreedom() == 4 * 6 + 5 + 3 + (12 - 3)
    assert (state.getStepCount(), state.getTime()._value) == (200, pytest.approx(0.8))


@pytest.mark.parametrize("options", [{}, {"thermometer": "force", "innerSteps": 2}], ids=["1", "2"])
def test_the_next_step_uses_fresh_forces_after_any_change(target, options):
    setup = bonded_zoo()
    spring = setup.system.getForce(0)
    extra = openmm.CustomExternalForce("300*sin(periodicdistance(x, y, z, 0, 0, 0))")
    extra.addParticle(12)
    extra.setForceGroup(1)
    setup.system.addForce(extra)
    integrator = tight(make("verlet", **options), target)
    context = setup.context(integrator, target)
    fresh = tight(make("verlet", **options))

    def move_spring():
        spring.setParticleParameters(0, 0, (0.25, 0, 0))
        spring.updateParametersInContext(context)

    def set_groups():
        for each in (integrator, fresh):
            each.setIntegrationForceGroups({0, 31})

    changes = [
        lambda: context.getState(forces=True, groups={1}),
        lambda: [context.getState(forces=True, groups={1}), context.getState(energy=True)],
        lambda: context.setParameter("k", 500),
        move_spring,
        lambda: context.setPeriodicBoxVectors(*(5 * np.eye(3))),
        lambda: context.setPositions(setup.x),
        lambda: NumpyTwin(context).temperature(),
        lambda: refined.computeProcessedPositions(context, 300),
        lambda: [extra.setEnergyFunction("500*x"), context.reinitialize(preserveState=True)],
        set_groups,
    ]
    if target.name != "OpenCL":  # OpenMM's minimizer crashes on PoCL
        changes.append(lambda: openmm.LocalEnergyMinimizer.minimize(context, maxIterations=3))
    for change in changes:
        integrator.step(2)
        change()
        other = setup.context(fresh)
        other.setState(context.getState(positions=True, velocities=True, parameters=True))
        integrator.step(1)
        fresh.step(1)
        assert velocities(context) == pytest.approx(
            velocities(other), abs=target.pick(1e-8, 1e-5, 2e-3)
        ), changes.index(change)
        del other


@pytest.mark.parametrize("kind", ["csvr", "langevin"])
def test_a_checkpoint_restarts_the_thermostat(target, kind):
    integrator = make(kind, bodies=BODIES)
    context = zoo().context(integrator, target)
    integrator.step(10)
    checkpoint = context.createCheckpoint()
    integrator.step(10)
    expected = velocities(context), integrator.getGlobalVariableByName("refined_heatBathEnergy")
    context.loadCheckpoint(checkpoint)
    integrator.step(10)
    assert velocities(context) == pytest.approx(expected[0], abs=1e-12)
    heat = integrator.getGlobalVariableByName("refined_heatBathEnergy")
    assert heat == pytest.approx(expected[1], abs=1e-12)


@pytest.mark.parametrize(
    ("kind", "rotation"),
    [("nose-hoover", "exact"), ("kln", "exact"), ("nose-hoover", "constraints")],
)
def test_too_large_a_step_is_an_error_that_names_it(target, kind, rotation):
    setup = zoo(sites=rotation == "exact")
    integrator = make(kind, ps(0.25), 300, 0.1, rotation=rotation, system=setup.system)
    _context = setup.context(integrator, target)
    with pytest.raises(openmm.OpenMMException, match=r"Step \d+ .*failed.*step size of 0.25 ps"):
        integrator.step(200)


def test_the_route_without_the_plugin_runs_here_too(target):
    setup = zoo(sites=False)
    results = []
    for where in {target, type(target)("Reference")}:
        stock = tight(make("nose-hoover", rotation="constraints", system=setup.system), where)
        context = setup.context(stock, where)
        stock.step(20)
        results.append(positions(context))
        assert stock.computeSystemTemperature()._value == pytest.approx(
            2 * stock.getGlobalVariableByName("refined_kinetic") / (41 * K_B), rel=1e-3
        )
    assert np.abs(results[0] - setup.x).max() > 0.02
    assert results[0] == pytest.approx(results[-1], abs=target.pick(1e-8, 2e-6, 1e-4))
