"""Copies, restarts, and changes between steps."""

import copy
import io
import pickle
import subprocess
import sys

import numpy as np
import openmm
import pytest

import openmm_refined as refined
from support.places import TESTS
from support.systems import (
    THERMOSTATS,
    Target,
    bonded_zoo,
    liquid,
    make,
    positions,
    velocities,
    zoo,
)

NAMED = [range(0, 3), range(6, 10), [16, 17, 18, 19, 20]]
KINDS = ["verlet", "langevin", *THERMOSTATS]


def end_of(context, steps=20):
    context.getIntegrator().step(steps)
    return np.array([positions(context), velocities(context)])


RESUME = """
import pickle, sys
from pathlib import Path
from integrators.test_state import *
folder = Path(sys.argv[1])
for name, (system, integrator, checkpoint) in pickle.loads((folder / "runs").read_bytes()).items():
    context = openmm.Context(system, integrator, openmm.Platform.getPlatformByName("Reference"))
    context.loadCheckpoint(checkpoint)
    np.save(folder / name, end_of(context))
"""


def test_a_checkpoint_resumes_bit_for_bit_in_a_new_process(tmp_path):
    setup, runs, expected = bonded_zoo(sites=False), {}, {}
    setup.system.addForce(openmm.CMMotionRemover())
    variants = [(kind, options) for kind in KINDS for options in ({}, {"bodies": NAMED})]
    variants += [("csvr", {"thermometer": name}) for name in ("symmetric", "force", "plain")]
    variants += [
        ("langevin", {"innerSteps": 3}),
        ("csvr", {"thermometer": "force", "innerSteps": 2}),
    ]
    variants += [("csvr", {"rotation": "constraints", "system": setup.system})]
    for name, (kind, options) in enumerate(variants):
        context = setup.context(make(kind, **options))
        end_of(context)
        runs[str(name)] = (setup.system, make(kind, **options), context.createCheckpoint())
        expected[name] = end_of(context)
    (tmp_path / "runs").write_bytes(pickle.dumps(runs))
    subprocess.run([sys.executable, "-c", RESUME, tmp_path], cwd=TESTS, check=True)
    for name, end in expected.items():
        assert np.array_equal(np.load(tmp_path / f"{name}.npy"), end), variants[name]


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    "duplicate",
    [
        copy.copy,
        copy.deepcopy,
        lambda it: pickle.loads(pickle.dumps(it)),
        lambda it: openmm.XmlSerializer.deserialize(openmm.XmlSerializer.serialize(it)),
    ],
    ids=["copy", "deepcopy", "pickle", "xml"],
)
def test_a_copy_has_the_same_settings_and_trajectory(kind, duplicate):
    original = make(kind, 0.003, 350, 7, bodies=NAMED, rotation="no-squish")
    original.setConstraintTolerance(1e-7)
    original.setIntegrationForceGroups({0, 3})
    twin, setup = duplicate(original), zoo()
    assert openmm.XmlSerializer.serialize(twin) == openmm.XmlSerializer.serialize(original)
    contexts = setup.context(twin), setup.context(original)
    assert np.array_equal(*map(end_of, contexts))
    assert refined.computeRefinedEnergies(contexts[0]) == refined.computeRefinedEnergies(
        contexts[1]
    )
    if type(twin) is not openmm.CustomIntegrator:
        assert (twin.getRotation(), twin.getBodies()) == ("no-squish", list(map(list, NAMED)))


def saved_state(simulation):
    text = io.StringIO()
    simulation.saveState(text)
    return io.StringIO(text.getvalue())


@pytest.mark.parametrize(
    "other",
    [
        lambda: openmm.LangevinMiddleIntegrator(300, 1, 0.002),
        lambda: openmm.NoseHooverIntegrator(300, 1, 0.002),
        lambda: openmm.MTSIntegrator(0.002, [(0, 1)]),
        lambda: make("csvr"),
        lambda: make("nose-hoover", chainLength=2),
    ],
)
def test_the_state_of_another_integrator_starts_a_fresh_thermostat(other):
    setup = zoo()
    source = setup.simulation(other())
    source.step(10)
    loaded = setup.simulation(make("nose-hoover"))
    loaded.loadState(saved_state(source))
    setup.x, setup.v = positions(source.context), velocities(source.context)
    assert end_of(loaded.context) == pytest.approx(
        end_of(setup.context(make("nose-hoover"))), abs=1e-11
    )


def test_a_state_carries_the_chain_but_not_the_settings():
    source = zoo().simulation(make("nose-hoover"))
    source.step(50)
    loaded = zoo().simulation(make("nose-hoover", temperature=310))
    loaded.loadState(saved_state(source))
    assert loaded.integrator.getTemperature()._value == 310
    bath = source.integrator.computeHeatBathEnergy()._value
    assert loaded.integrator.computeHeatBathEnergy()._value == pytest.approx(bath)
    assert abs(bath) > 0.1
    langevin = zoo().simulation(openmm.LangevinMiddleIntegrator(300, 1, 0.002))
    langevin.loadState(saved_state(source))
    assert langevin.currentStep == 50


@pytest.mark.parametrize("kind", KINDS[1:])
@pytest.mark.parametrize(
    ("setter", "option", "value"),
    [
        ("setTemperature", "temperature", 400),
        ("setStepSize", "step", 0.003),
        ("setCollisionFrequency", "frequency", 30),
    ],
)
def test_a_setting_changed_in_mid_run_acts_as_if_built_in(kind, setter, option, value):
    setup = zoo()
    changed = setup.context(make(kind))
    end_of(changed)
    if kind == "langevin":
        setter = setter.replace("CollisionFrequency", "Friction")
    getattr(changed.getIntegrator(), setter)(value)
    built = setup.context(make(kind, **{option: value}))
    built.setState(changed.getState(positions=True, velocities=True, integratorParameters=True))
    for context in (changed, built):
        context.getIntegrator().setRandomNumberSeed(11)
    assert np.array_equal(end_of(changed), end_of(built))


@pytest.mark.parametrize("kind", ["csvr", "nose-hoover-langevin", "langevin"])
def test_each_context_has_its_own_random_stream(kind):
    setup = zoo()
    first, second = (setup.context(make(kind)) for _ in range(2))
    for _ in range(5):
        assert np.array_equal(end_of(first, 3), end_of(second, 3))
    unseeded = (setup.context(type(make(kind))(300, 10, 0.002)) for _ in range(2))
    assert not np.allclose(*map(end_of, unseeded))


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("bodies", [None, NAMED])
def test_watching_a_run_does_not_change_it(kind, bodies):
    setup = zoo()
    setup.system.addForce(openmm.CMMotionRemover())
    setup.system.addForce(openmm.CustomExternalForce("periodicdistance(x, y, z, 0, 0, 0)"))
    setup.system.setDefaultPeriodicBoxVectors(*(9 * np.eye(3)))
    watched = setup.simulation(make(kind, bodies=bodies))
    watched.reporters.append(refined.RefinedEnergyReporter(io.StringIO(), 3, virial=True))
    watched.reporters.append(openmm.app.StateDataReporter(io.StringIO(), 4, temperature=True))
    for _ in range(4):
        watched.integrator.getRefinedEnergies()
        watched.integrator.computeSystemTemperature()
        watched.context.createCheckpoint()
        watched.step(5)
    assert np.array_equal(
        end_of(watched.context, 0), end_of(setup.context(make(kind, bodies=bodies)))
    )


def test_a_sibling_in_a_compound_integrator_leaves_no_stale_forces():
    setup = zoo(sites=False)
    stock = {"rotation": "constraints", "system": setup.system}
    builders = [
        lambda: make("verlet", thermometer="symmetric"),
        lambda: openmm.VerletIntegrator(0.002),
        lambda: make("verlet", **stock),
    ]
    compound = openmm.CompoundIntegrator()
    for build in builders:
        compound.addIntegrator(build())
    context = setup.context(compound)
    for index in (0, 1, 0, 2, 0, 2):
        setup.x, setup.v = end_of(context, 0)
        compound.setCurrentIntegrator(index)
        assert end_of(context, 5) == pytest.approx(
            end_of(setup.context(builders[index]()), 5), abs=1e-9
        )


def test_a_snapshot_under_openmms_verlet_takes_up_new_masses():
    setup = liquid()
    context = setup.context(openmm.VerletIntegrator(0.002), Target("CPU"))
    refined.computeRefinedEnergies(context)
    setup.system.setParticleMass(3, 500)
    context.reinitialize(preserveState=True)
    expected = context.getState(energy=True).getKineticEnergy()._value
    assert refined.computeRefinedEnergies(context).kinetic._value == pytest.approx(
        expected, rel=1e-5
    )


def test_a_refused_reinitialize_leaves_exceptions_and_a_way_back():
    setup = zoo()
    context = setup.context(make("csvr"))
    checkpoint = context.createCheckpoint()
    index = setup.system.addForce(openmm.AndersenThermostat(300, 1))
    with pytest.raises(openmm.OpenMMException, match="AndersenThermostat"):
        context.reinitialize(preserveState=True)
    context.setPositions(setup.x)
    for action in (
        lambda: context.getState(energy=True),
        lambda: context.setVelocitiesToTemperature(300),
        lambda: context.loadCheckpoint(checkpoint),
    ):
        with pytest.raises(openmm.OpenMMException, match="call it again"):
            action()
    setup.system.removeForce(index)
    context.reinitialize()
    context.loadCheckpoint(checkpoint)
    assert np.array_equal(end_of(context), end_of(setup.context(make("csvr"))))


def test_reinitialize_takes_up_new_masses():
    setup = zoo()
    context = setup.context(make("verlet", bodies=NAMED))
    end_of(context)
    refined.computeRefinedEnergies(context)
    setup.system.setParticleMass(1, 3.0)
    context.reinitialize(preserveState=True)
    setup.x, setup.v = end_of(context, 0)
    fresh = setup.context(make("verlet", bodies=NAMED))
    assert refined.computeRefinedEnergies(context) == refined.computeRefinedEnergies(fresh)
    assert np.array_equal(end_of(context), end_of(fresh))


def test_a_damaged_checkpoint_is_an_exception():
    setup = zoo()
    context = setup.context(make("nose-hoover", bodies=NAMED))
    end_of(context)
    good = context.createCheckpoint()
    ours = good.index(b"REFINED\n")
    for place in range(ours, len(good), 7):
        for bad in (good[:place], good[:place] + bytes([good[place] ^ 0xFF]) + good[place + 1 :]):
            with pytest.raises(openmm.OpenMMException, match="damaged"):
                context.loadCheckpoint(bad)
    with pytest.raises(openmm.OpenMMException, match="another thermostat"):
        setup.context(make("csvr")).loadCheckpoint(good)
    langevin = setup.context(openmm.LangevinMiddleIntegrator(300, 1, 0.002))
    with pytest.raises(openmm.OpenMMException, match="loadState"):
        context.loadCheckpoint(langevin.createCheckpoint())


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ('RefinedIntegrator" version="4"', 'RefinedIntegrator" version="5"'),
        ('thermometer="stencil"', 'thermometer="x"'),
        ('scheme="global"', 'scheme="split"'),
        ('scheme="global"', 'scheme="langevin"'),
        ('innerSteps="1"', 'innerSteps="2"'),
        ('innerSteps="1"', 'innerSteps="0"'),
        ('numParameters="3"', 'numParameters="300"'),
        ('atoms="0 1 2"', 'atoms="0 1 x"'),
        ('atoms="0 1 2"', 'atoms="0 1 2 2"'),
        ('atoms="0 1 2"', 'atoms="0 1 2 -5"'),
        ('name="refined_kinetic"', 'name="other"'),
        ('computationType="8"', 'computationType="0"'),
        ('computationType="7"', 'computationType="1"'),
        ("repeat + 1", "repeat"),
        ("repeat + 1", "repeat +"),
        ('stepSize=".002"', 'stepSize="0"'),
        ("Program", "Other"),
    ],
)
def test_damaged_xml_is_an_exception(old, new):
    xml = openmm.XmlSerializer.serialize(make("nose-hoover", bodies=NAMED))
    assert old in xml
    with pytest.raises(openmm.OpenMMException):
        end_of(zoo().context(openmm.XmlSerializer.deserialize(xml.replace(old, new))))


def test_a_states_reading_is_not_kept_under_other_forces():
    setup = zoo()
    context = setup.context(integrator := make("csvr", 0.004, thermometer="force"))
    integrator.step(10)
    state = context.getState(positions=True, velocities=True, integratorParameters=True)
    context.setParameter("k", 20_000)
    fresh = integrator.computeSystemTemperature()
    context.setState(state)
    assert integrator.computeSystemTemperature() == fresh


def test_a_thermostats_variable_may_have_the_name_of_an_xml_attribute():
    class Counter(refined.RescalingIntegrator, thermostat="Counter"):
        thermostatVariables = ("value", "name")

        def addThermostatSteps(self, program):
            program.addComputeGlobal("scale", "1")
            program.addComputeGlobal("value", "value + span")

    _context = zoo().context(integrator := Counter(300, 1, 0.002))
    integrator.step(5)
    assert integrator.getGlobalVariableByName("refined_value") == pytest.approx(0.01)
