"""What earlier versions did and wrote."""

import json
import struct

import numpy as np
import openmm
import pytest

import openmm_refined as refined
from openmm_refined._native import expect_interval, interval_moments
from openmm_refined.model._settings import Settings
from support.places import SAMPLES
from support.released import RUNS, RUNS_WITH_FRICTION, end_of, end_with_friction
from support.systems import make, velocities, zoo


def read_xml(name):
    return openmm.XmlSerializer.deserialize((SAMPLES / name).read_text())


@pytest.mark.parametrize("name", RUNS)
def test_a_trajectory_is_the_first_releases(name):
    x, v = np.array(json.loads((SAMPLES / "trajectories-1.json").read_text())[name])
    found = end_of(name)
    assert found[0] == pytest.approx(x, abs=1e-10)
    assert found[1] == pytest.approx(v, abs=1e-8)


@pytest.mark.parametrize("rescue", [False, True])
@pytest.mark.parametrize("name", RUNS_WITH_FRICTION)
def test_a_trajectory_with_friction_is_the_released_one(name, rescue):
    x, v = np.array(json.loads((SAMPLES / "trajectories-2.json").read_text())[name])
    is_light_by_default = rescue and name.startswith("long step")
    inertia = {"maxTemperature": 500} if is_light_by_default else {}
    found = end_with_friction(name, rescue=rescue, **inertia)
    assert found[0] == pytest.approx(x, abs=1e-10)
    assert found[1] == pytest.approx(v, abs=1e-8)


@pytest.mark.parametrize(
    ("route", "rotation"), [("plugin", "exact"), ("constraints", "constraints")]
)
def test_xml_of_version_1_says_what_it_is_also_when_it_is_written_again(route, rotation):
    integrator = read_xml(f"{route}-1.xml")
    again = openmm.XmlSerializer.deserialize(openmm.XmlSerializer.serialize(integrator))
    for settings in map(Settings.of, (integrator, again)):
        assert (settings.rotation, settings.inner_steps, settings.is_canonical) == (
            rotation,
            1,
            True,
        )
    assert isinstance(refined.restoreIntegrator(again), openmm.CustomIntegrator)
    assert again.getThermometer() == Settings.of(integrator).thermometer != "plain"


@pytest.mark.parametrize("rotation", ["exact", "constraints"])
def test_no_setter_changes_what_an_integrator_is(rotation):
    integrator = make("csvr", thermometer="force", rotation=rotation, system=zoo(False).system)
    integrator.setKineticEnergyExpression("m*v*v/2; refinedThermostat=KLN; thermometer=plain")
    wrapper = openmm.XmlSerializer.deserialize(openmm.XmlSerializer.serialize(integrator))
    assert Settings.of(wrapper) == Settings(
        thermostat="CSVR",
        scheme="global",
        thermometer="force",
        rotation=rotation,
        inner_steps=1,
        is_canonical=True,
    )


def test_xml_and_a_checkpoint_of_version_2_resume_in_the_middle_of_an_interval():
    """Langevin with inner steps, saved at step 13 of an interval of 20."""
    integrator = refined.restoreIntegrator(read_xml("plugin-2.xml"))
    assert (type(integrator), integrator.getInnerSteps()) == (refined.RefinedLangevinIntegrator, 2)
    platform = openmm.Platform.getPlatformByName("Reference")
    context = openmm.Context(read_xml("plugin-2-system.xml"), integrator, platform)
    context.loadCheckpoint(stored := (SAMPLES / "plugin-2.chk").read_bytes())
    window = stored.index(struct.pack("4q", 20, 20, 13, 2))  # its length, end, reach and count
    energies = 2 * [struct.unpack_from("d", stored, window + 32)[0]]
    expect_interval(integrator, 20, 20)
    for steps in (2, 5):
        integrator.step(steps)
        energies.append(context.getState(energy=True).getPotentialEnergy()._value)
    assert interval_moments(integrator, 20).means[0] == pytest.approx(np.mean(energies), rel=1e-9)


def test_xml_and_a_checkpoint_of_version_3_resume_in_the_middle_of_a_rescue():
    """LongStepIntegrator, saved at the step of a collision that whole steps would not survive."""
    integrator = refined.restoreIntegrator(read_xml("plugin-3.xml"))
    assert type(integrator) is refined.LongStepIntegrator
    platform = openmm.Platform.getPlatformByName("Reference")
    context = openmm.Context(read_xml("plugin-3-system.xml"), integrator, platform)
    context.loadCheckpoint((SAMPLES / "plugin-3.chk").read_bytes())
    integrator.step(18)
    assert [(rescue.step, sorted(rescue.atoms)) for rescue in integrator.getRescues()] == [
        (12, [0, 1])
    ]
    assert velocities(context)[:2, 0] == pytest.approx([-1.3, 1.3], rel=0.1)  # they have swapped
