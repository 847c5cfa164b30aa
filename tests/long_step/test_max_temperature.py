"""LongStepIntegrator's rods are as heavy as the run's highest temperature needs."""

import copy
import pickle
import shutil
import warnings

import numpy as np
import openmm
import pytest
from openmm import unit

import openmm_refined as refined
from openmm_refined import LongStepIntegrator
from support.long_step_systems import dry_peptide
from support.places import SAMPLES
from support.released import dry_villin
from support.systems import Setup, Target, molecule, positions, seeded, tether

COLUMN = "Max Temperature (K)"


def rod_mass(integrator):
    """From how far a sideways force turns the end of a rod whose parent is too heavy to move."""
    setup = Setup()
    setup.add([1e12, 1], [[0, 0, 0], [0.1, 0, 0]])
    setup.system.addForce(push := openmm.CustomExternalForce("-y"))
    push.addParticle(1)
    context = setup.context(integrator)
    integrator.setFriction(0)
    integrator.step(1)
    return integrator.getStepSize()._value ** 2 / 2 / positions(context)[1, 1]


@pytest.mark.filterwarnings("ignore:The bath is at")
@pytest.mark.parametrize(
    ("temperature", "options", "highest", "mass"),
    [
        (0, {}, 0, 8),
        (310, {}, 310, 8),
        (405, {}, 405, 19),
        (700, {}, 700, 30),
        (300, {"maxTemperature": 500 * unit.kelvin}, 500, 30),
        (600, {"maxTemperature": 300}, 300, 8),
        (300, {"rescue": False}, 500, 30),
        (300, {"rescue": False, "maxTemperature": 300}, 300, 8),
    ],
)
def test_a_rod_weighs_from_8_to_30_amu_as_the_manual_says(temperature, options, highest, mass):
    integrator = LongStepIntegrator(temperature, 1, 0.01, **options)
    integrator.setTemperature(320)
    for each in (copy.deepcopy(integrator), pickle.loads(pickle.dumps(integrator)), integrator):
        assert each.getMaxTemperature() == highest * unit.kelvin
        assert rod_mass(each) == pytest.approx(mass, rel=1e-6)


@pytest.mark.parametrize(("name", "mass"), [("plugin-3.xml", 30), ("plugin-4.xml", 19)])
def test_stored_xml_keeps_its_inertia(name, mass):
    stored = openmm.XmlSerializer.deserialize((SAMPLES / name).read_text())
    assert rod_mass(refined.restoreIntegrator(stored)) == pytest.approx(mass, rel=1e-6)


@pytest.mark.parametrize("value", [-1, np.inf, "hot", 3 * unit.picosecond])
def test_a_bad_value_is_named(value):
    with pytest.raises((TypeError, ValueError), match="maxTemperature"):
        LongStepIntegrator(300, 1, 0.01, maxTemperature=value)


def test_the_description_has_the_temperature_and_the_mass():
    context = dry_peptide().context(LongStepIntegrator(300, 1, 0.01, maxTemperature=405))
    text = context.getIntegrator().describeInertia()
    assert "made for temperatures of up to 405 K" in text
    assert "as if its end weighed 19 amu" in text


def water():
    setup = Setup()
    setup.add(*molecule("water"))
    tether(setup)
    return setup.thermalize()


@pytest.mark.parametrize(
    ("build", "options", "warned_at"),
    [(dry_peptide, {}, [350]), (dry_peptide, {"maxTemperature": 500}, []), (water, {}, [])],
)
def test_a_bath_that_is_too_hot_for_the_rods_gets_one_warning(build, options, warned_at):
    context, warned = build().context(LongStepIntegrator(50, 1, 0.002, **options)), []
    for temperature in (50, 300, 340, 350, 300, 600):
        context.getIntegrator().setGlobalVariableByName("temperature", temperature)  # as a sampler
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            context.getIntegrator().step(1)
        warned += [temperature for each in caught if "maxTemperature=350*kelvin" in str(each)]
        assert len(caught) <= (temperature in warned)
    assert warned == warned_at


def test_a_hot_run_is_first_offered_heavier_rods_and_then_a_shorter_step():
    setup, cpu = dry_villin(), Target("CPU")
    light = setup.context(LongStepIntegrator(300, 1, 0.01), cpu)
    heavy = setup.context(LongStepIntegrator(300, 1, 0.01, maxTemperature=450), cpu)
    assert refined.suggestStepSize(light) >= 10 * unit.femtosecond
    offer = r"Either make the integrator with maxTemperature=450\*kelvin, .* or take a step of"
    with pytest.warns(UserWarning, match=offer):
        short = refined.suggestStepSize(light, temperature=450)
    longer, reasons = refined.suggestStepSize(heavy, temperature=450, explain=True)
    assert short < 10 * unit.femtosecond <= longer
    assert "maxTemperature" not in reasons


def continued(tmp_path, setup, integrators):
    """The table of one run that each integrator takes up in turn."""
    table, checkpoint = tmp_path / "run.csv", None
    for integrator in integrators:
        simulation = setup.simulation(seeded(integrator))
        if checkpoint:
            simulation.context.loadCheckpoint(checkpoint)
        simulation.reporters.append(refined.RefinedEnergyReporter(table, 5, append=True))
        simulation.step(20)
        checkpoint = simulation.context.createCheckpoint()
        del simulation
    return refined.readRun(table, discard=0)


def test_a_table_starts_a_segment_only_where_the_inertia_changes(tmp_path):
    values = (500, 900, 300, 310, 400)
    integrators = [LongStepIntegrator(300, 1, 0.01, maxTemperature=value) for value in values]
    states = continued(tmp_path, dry_peptide(), integrators).states
    assert [(len(s.production), s.conditions.get(COLUMN)) for s in states] == [
        (8, None),
        (8, 310),
        (4, 400),
    ]


def test_with_no_rods_it_never_does(tmp_path):
    integrators = [LongStepIntegrator(300, 1, 0.01, maxTemperature=value) for value in (500, 300)]
    assert len(continued(tmp_path, water(), integrators).production) == 8


def test_a_stored_table_of_format_6_opens(tmp_path):
    run = refined.readRun(shutil.copy(SAMPLES / "run-4-long-step.csv", tmp_path), discard=0)
    assert (run.conditions[COLUMN], run.isCorrected) == (350, True)
