"""Starts from 0 K and from XML, and starts that cannot run."""

import io
import pickle
import re

import numpy as np
import openmm
import pytest
from openmm import app

import openmm_refined as refined
from openmm_refined.integrators._base import CLASSES
from support.long_step_systems import long_step
from support.systems import (
    K_B,
    THERMOSTATS,
    Setup,
    Target,
    liquid,
    make,
    molecule,
    positions,
    ps,
    tether,
    velocities,
    zoo,
)

ROUTES = ["exact", "constraints"]
SCHEMES = [(k, r) for k in THERMOSTATS for r in ROUTES if (k, r) != ("kln", "constraints")]


def oscillators():
    """At rest, and all but at their minimum."""
    setup, force = Setup(), openmm.CustomExternalForce("500*(x^2 + y^2 + z^2)")
    sites = np.random.default_rng(1).normal(0, 1e-7, (30, 3))
    for atom in setup.add(np.linspace(5, 20, 30), sites, []):
        force.addParticle(atom)
    setup.system.addForce(force)
    return setup


def mean_temperature(setup, context, steps):
    kinetic = []
    for _ in range(steps // 10):
        context.getIntegrator().step(10)
        kinetic.append(np.sum(setup.masses @ velocities(context) ** 2))
    return np.mean(kinetic) / (3 * len(setup.x) * K_B)


@pytest.mark.parametrize(("kind", "rotation"), SCHEMES)
def test_a_ramp_from_rest_at_0_K_heats_and_a_quench_cools(kind, rotation):
    setup = oscillators()
    integrator = make(kind, 0.01, 0, rotation=rotation, system=setup.system)
    context = setup.context(integrator)
    for _ in range(2):  # the second ramp follows a quench
        integrator.setTemperature(0)
        integrator.step(400)
        assert mean_temperature(setup, context, 10) < 0.003
        for temperature in np.linspace(0, 300, 31):
            integrator.setTemperature(temperature)
            integrator.step(5)
        integrator.step(300)
        assert mean_temperature(setup, context, 2400) == pytest.approx(300, rel=0.1)  # 6 errors


@pytest.mark.parametrize("kind", THERMOSTATS)
@pytest.mark.parametrize("cold", [0, 1e-4])
def test_a_bath_near_0_K_takes_kinetic_energy_at_the_collision_frequency(kind, cold):
    setup = Setup()
    for index in range(20):
        setup.add(*molecule("water", (index, 0, 0), index))
    context = setup.thermalize().context(integrator := make(kind, 0.001))
    integrator.step(20)
    before = integrator.computeSystemTemperature()
    integrator.setTemperature(cold)
    integrator.step(200)
    assert integrator.computeSystemTemperature() / before == pytest.approx(np.exp(-2), rel=0.01)
    del context


@pytest.mark.parametrize("kind", THERMOSTATS)
def test_a_bath_may_jump_to_and_fro_while_the_atoms_are_still_cold(kind):
    setup = oscillators()
    context = setup.context(integrator := make(kind))
    for temperature in (300, 0, 300, 1e-9, 300, 0.01, 0):
        integrator.setTemperature(temperature)
        integrator.step(3)
    assert mean_temperature(setup, context, 10) < 300


def through_xml(thing):
    return openmm.XmlSerializer.deserialize(openmm.XmlSerializer.serialize(thing))


def logged_temperatures(simulation, steps):
    simulation.reporters[:] = [app.StateDataReporter(log := io.StringIO(), 1, temperature=True)]
    simulation.step(steps)
    return np.loadtxt(io.StringIO(log.getvalue()))


@pytest.mark.parametrize(("kind", "rotation"), [*SCHEMES, *(("verlet", r) for r in ROUTES)])
def test_an_integrator_from_xml_gets_its_class_back(kind, rotation):
    original = make(kind, rotation=rotation, system=zoo(sites=False).system)
    wrapper = through_xml(original)
    assert refined.restoreIntegrator(wrapper) is wrapper
    assert type(wrapper) is type(original)
    assert wrapper.getRotation() == rotation


@pytest.mark.parametrize("rotation", ROUTES)
def test_a_restart_from_xml_logs_the_unbroken_runs_temperatures(rotation):
    setup = zoo(sites=False)
    options = {"rotation": rotation, "system": setup.system, "thermometer": "force"}
    unbroken = setup.simulation(make("nose-hoover", 0.007, **options))
    unbroken.step(20)
    restarted = setup.simulation(through_xml(unbroken.integrator))
    unbroken.saveState(state := io.StringIO())
    restarted.loadState(io.StringIO(state.getvalue()))
    refined.restoreIntegrator(restarted.integrator)
    assert logged_temperatures(restarted, 20) == pytest.approx(
        logged_temperatures(unbroken, 20), rel=1e-9
    )


def test_a_state_without_velocities_brings_no_temperature():
    source = zoo().context(make("nose-hoover"))
    source.getIntegrator().step(5)
    setup = zoo().thermalize(30)
    context = setup.context(integrator := make("nose-hoover"))
    expected = integrator.computeSystemTemperature()._value
    context.setState(source.getState(integratorParameters=True))
    assert integrator.computeSystemTemperature()._value == pytest.approx(expected)


@pytest.mark.parametrize("rotation", ROUTES)
def test_a_restored_compound_logs_as_the_member_in_use_does_alone(rotation):
    setup = zoo(sites=False)
    members = [
        lambda: make("nose-hoover", 0.007, rotation=rotation, system=setup.system),
        lambda: openmm.VerletIntegrator(0.002),
    ]
    for index, member in enumerate(members):
        compound = openmm.CompoundIntegrator()
        for each in members:
            compound.addIntegrator(each())
        assert refined.restoreIntegrator(compound.getIntegrator(0)).getChainLength() == 3
        compound = refined.restoreIntegrator(through_xml(compound))
        simulation = setup.simulation(compound)
        compound.setCurrentIntegrator(index)
        alone = logged_temperatures(setup.simulation(member()), 5)
        assert logged_temperatures(simulation, 5) == pytest.approx(alone, rel=1e-6)
    compound.setCurrentIntegrator(0)
    compound.getIntegrator(0).setStepSize(ps(0.25))
    with pytest.raises(refined.BlowUpError):
        simulation.step(200)


def test_a_users_class_joins_by_naming_its_thermostat():
    class Idle(refined.RescalingIntegrator, thermostat="Idle"):
        def addThermostatSteps(self, program):
            program.addComputeGlobal("scale", "1")

    idle = Idle(300, 1, 0.001)
    assert type(refined.restoreIntegrator(through_xml(idle))) is Idle
    del CLASSES["Idle"]
    with pytest.raises(ValueError, match="thermostat 'Idle'"):
        refined.restoreIntegrator(through_xml(idle))
    with pytest.raises(ValueError, match="belongs to RefinedCSVRIntegrator"):
        type("Other", (refined.RescalingIntegrator,), {}, thermostat="CSVR")


def test_other_integrators_are_left_alone():
    for other in (openmm.VerletIntegrator(0.001), openmm.CustomIntegrator(0.001)):
        kind = type(other)
        assert type(refined.restoreIntegrator(other)) is kind
    with pytest.raises(TypeError, match="not System"):
        refined.restoreIntegrator(openmm.System())


def waters(rigid=True):
    """Four TIP3P molecules, far apart in a box."""
    topology = app.Topology()
    topology.setUnitCellDimensions([3, 3, 3])
    chain = topology.addChain()
    for _ in range(4):
        residue = topology.addResidue("HOH", chain)
        oxygen = topology.addAtom("O", app.element.oxygen, residue)
        for name in ("H1", "H2"):
            topology.addBond(oxygen, topology.addAtom(name, app.element.hydrogen, residue))
    system = app.ForceField("tip3p.xml").createSystem(
        topology, app.CutoffPeriodic, rigidWater=rigid
    )
    x = np.vstack([molecule("water", (0.6 * i, 0.5, 0.5), i)[1] for i in range(4)])
    return Setup(system, x).thermalize(), topology


def start(setup, topology, rotation, step=0.002):
    integrator = make("verlet", step, rotation=rotation, system=setup.system)
    simulation = setup.simulation(integrator)
    simulation.topology = topology
    return simulation


def cause_of_failure(simulation, steps=2000, at_once=False):
    with pytest.raises(refined.BlowUpError) as caught:
        (simulation.integrator if at_once else simulation).step(steps)
    assert re.search(r"Step \d+ .*failed", str(caught.value))
    return str(caught.value).splitlines()[0]


@pytest.mark.parametrize("rotation", ROUTES)
@pytest.mark.parametrize(("gap", "advice"), [(0.03, "Minimize"), (0, "Remove the duplicate")])
def test_a_clash_names_its_atoms_even_across_the_box(rotation, gap, advice):
    setup, topology = waters()
    simulation = start(setup, topology, rotation)
    simulation.step(300)  # the start is the last setPositions, not the first
    setup.x[9:] += setup.x[3] - setup.x[9] + (0, gap, 3 * bool(gap))
    simulation.context.setPositions(setup.x)
    cause = cause_of_failure(simulation, at_once=bool(gap))
    assert f"clash: atoms 3 (O of HOH 2) and 9 (O of HOH 4) started {gap} nm apart" in cause
    assert advice in cause


@pytest.mark.parametrize(
    ("rotation", "rigid"), [("exact", 0), ("constraints", 0), ("constraints", 1)]
)
def test_a_split_molecule_names_its_bond(rotation, rigid):
    setup, topology = waters(bool(rigid))
    setup.x[7, 1] += 3
    cause = cause_of_failure(start(setup, topology, rotation, 0.004))
    assert "split across the periodic box" in cause
    assert "7 (H1 of HOH 3)" in cause


@pytest.mark.parametrize("rotation", ROUTES)
def test_flexible_water_at_too_long_a_step_is_told_a_step_that_runs(rotation):
    setup, topology = waters(rigid=False)
    cause = cause_of_failure(start(setup, topology, rotation, 0.004))
    assert re.search(r"4 fs is too long .* \(H. of HOH (\d)\) and \d+ \(O of HOH \1\)", cause)
    assert "rigidWater=True" in cause
    # The antisymmetric stretch of a bent XY₂, with TIP3P's bond constant.
    omega = np.sqrt(462750.4 * (1 / 1.008 + (1 - np.cos(1.8242)) / 15.999))
    assert float(re.search(r"period is (\S+) fs", cause)[1]) == pytest.approx(
        2000 * np.pi / omega, rel=0.02
    )
    advised = float(re.search(r"or take a step of (\S+) fs", cause)[1])
    start(setup, topology, rotation, advised / 1000).step(500)


@pytest.mark.parametrize("rotation", ROUTES)
def test_a_flexible_solute_is_named_among_rigid_molecules(rotation):
    setup, _ = waters()
    pair = setup.add([12, 16], [[0, 2, 2], [0.125, 2, 2]], [])
    setup.v = None
    forces = {type(force): force for force in setup.system.getForces()}
    forces[openmm.HarmonicBondForce].addBond(*pair, 0.123, 5e5)
    forces[openmm.HarmonicBondForce].addBond(0, 1, 0.09572, 5e6)  # stiffer, but constrained
    for _ in pair:
        forces[openmm.NonbondedForce].addParticle(0, 1, 0)
    cause = cause_of_failure(start(setup.thermalize(), app.Topology(), rotation, 0.008))
    period = 2000 * np.pi / np.sqrt(5e5 * (1 / 12 + 1 / 16))
    assert f"vibration of atoms 12 and 13, whose period is {period:.3g} fs" in cause


@pytest.mark.parametrize("rotation", ROUTES)
@pytest.mark.parametrize("at_once", [False, True])
def test_a_late_failure_is_not_blamed_on_a_rough_start(rotation, at_once):
    """The start has a force that counts as a clash. It then coasts for 0.3 ps, onto a cliff."""
    setup, force = Setup(), openmm.CustomExternalForce("3e4*max(0.001 - x, 0) + sqrt(1 - x)")
    force.addParticle(*setup.add([30], [[0, 0, 0]]))
    setup.system.addForce(force)
    cause = cause_of_failure(start(setup, app.Topology(), rotation, 0.001), at_once=at_once)
    assert "so its start is not to blame" in cause
    assert "look for a force that has no bound" in cause


def test_only_a_blow_up_is_a_blow_up_error():
    setup = Setup()
    setup.add([1], [[0, 0, 0]])
    setup.system.addForce(openmm.CMMotionRemover())
    context = setup.context(make("csvr"))
    with pytest.raises(openmm.OpenMMException, match="no degrees of freedom") as caught:
        context.getIntegrator().step(1)
    assert not isinstance(caught.value, refined.BlowUpError)
    assert type(pickle.loads(pickle.dumps(refined.BlowUpError("x")))) is refined.BlowUpError


@pytest.mark.parametrize("rotation", ROUTES)
def test_a_measurement_of_lost_atoms_is_a_blow_up_too_and_new_ones_run(rotation):
    setup, topology = waters()
    simulation = start(setup, topology, rotation)
    simulation.context.setPositions(np.vstack([setup.x[:9], setup.x[:3]]))
    with pytest.raises(refined.BlowUpError):
        simulation.integrator.getRefinedEnergies()
    cause_of_failure(simulation)
    simulation.context.setPositions(setup.x)
    simulation.context.setVelocities(setup.v)
    simulation.step(10)
    assert np.abs(positions(simulation.context) - setup.x).max() < 0.1


def cliff():
    """Atom 1 coasts for 400 steps of 2 fs, into a wall around atom 2 that is far too steep."""
    setup, wall = Setup(), openmm.CustomBondForce("exp(3000*(0.2 - r))")
    setup.add([12] * 3, [[0, 5, 0], [0, 0, 0], [1.8, 0, 0]], [])
    setup.v = np.array([[0, 0, 0], [2.0, 0, 0], [0, 0, 0]])
    wall.addBond(1, 2)
    wall.setName("Wall")
    tether(setup, 1e-3)
    setup.system.addForce(wall)
    return setup


def test_a_late_blow_up_names_its_step_its_atoms_and_their_force():
    setup = cliff()
    setup.system.getForce(0).setEnergyFunction("k*sqrt(20 - x)")  # where the thrown atom is lost
    cause = cause_of_failure(start(setup, app.Topology(), "exact"), at_once=True)
    assert re.search(r"began in step 40\d, which gave atoms [12] and [12] too much energy", cause)
    assert re.search(r"Wall \(force 1\) pushed atom [12] .* 0\.\d+ nm from atom [12]", cause)
    assert "a step of 1.4 fs" in cause


def test_rescues_that_come_too_often_end_the_run_with_a_step_that_works():
    setup = liquid()
    context = setup.context(integrator := long_step(0.025, 1, rescue=True), Target("CPU"))
    with pytest.raises(refined.BlowUpError, match="for a rescue") as caught:
        integrator.step(2000)
    advice = re.search(r"25 fs is too long for .* Take a step of (\S+) fs", str(caught.value))
    integrator.setStepSize(float(advice[1]) / 1000)
    context.setPositions(setup.x)
    context.setVelocities(setup.v)
    rescues = len(integrator.getRescues())
    integrator.step(200)
    assert len(integrator.getRescues()) == rescues
