"""The paper's thermostats with inertia="long-step"."""

import copy
import pickle
from functools import cache, partial

import numpy as np
import openmm
import pytest

import openmm_refined as refined
from openmm_refined._native import expect_interval, processed_energies
from openmm_refined.cli._main import main
from support import long_step_by_numpy
from support.chance import Mean, agrees, difference
from support.device_calls import record
from support.exact_energies import spring_biases
from support.long_step_systems import FAST, dry_peptide, long_step, with_remover
from support.systems import K_B, Target, liquid, make, positions, seeded, velocities
from support.thermostats_by_numpy import Bath

KINDS = ["nose-hoover", "csvr", "nose-hoover-langevin"]
each_kind = pytest.mark.parametrize("kind", KINDS)
own = partial(make, step=0.01, inertia="long-step")


@cache
def numpys_end(kind):
    bath = getattr(Bath(300, 10, 45 + 42 - 3, seed=7), kind.replace("-", "_"))
    return long_step_by_numpy.steps(with_remover(), 0.01, 3, 4, FAST, bath)


@each_kind
def test_steps_are_numpys(kind, target):
    setup = with_remover()
    context = setup.context(integrator := own(kind, rescue=False, maxTemperature=300), target)
    integrator.step(1)
    integrator.step(3)
    (x, v), moves = numpys_end(kind), setup.masses > 0
    assert positions(context) == pytest.approx(x, abs=target.pick(1e-10, 2e-6, 1e-5))
    assert velocities(context)[moves] == pytest.approx(v[moves], abs=target.pick(1e-8, 3e-4, 2e-3))


@each_kind
def test_the_corrected_bias_falls_as_the_fourth_power_of_the_step(kind):
    """At 10 fs these springs turn by 1.2 radians in a step, which is past a chain's limit."""
    raw, corrected = (Mean(*row) for row in spring_biases(kind, 0.00707, 25_000))
    fine_raw, fine = (
        Mean(*row) for row in spring_biases(kind, 0.005, 60_000 if kind == "csvr" else 30_000)
    )
    assert agrees(difference(fine, corrected, 1 / 4))
    # The raw bias only halves. A chain's slow swings make its error bars too wide to show that.
    assert fine_raw.value > 0.3 * raw.value
    assert abs(fine.value) < fine_raw.value / 2


def test_nose_hoovers_conserved_energy_has_an_error_that_falls_as_the_step_squared():
    """The start is hot, so the bath takes far more than that error."""

    def spread(step):
        integrator = own("nose-hoover", step=step, temperature=150)
        context, rows = dry_peptide().context(integrator), []
        for _ in range(40):
            integrator.step(round(0.02 / step))
            state = context.getState(energy=True)
            energies = state.getPotentialEnergy(), state.getKineticEnergy()
            rows.append([e._value for e in (*energies, integrator.computeHeatBathEnergy())])
        assert np.ptp(np.array(rows)[:, 2]) > 30 * np.std(np.sum(rows, axis=1))
        return np.std(np.sum(rows, axis=1))

    assert np.log2(spread(0.005) / spread(0.0025)) == pytest.approx(2, abs=0.5)


@each_kind
@pytest.mark.parametrize("duplicate", [copy.deepcopy, lambda i: pickle.loads(pickle.dumps(i))])
def test_a_copy_resumes_a_checkpoint_bit_for_bit(kind, duplicate):
    setup = with_remover()
    context = setup.context(first := own(kind, maxTemperature=400))
    first.step(5)
    other = setup.context(second := duplicate(first))
    other.loadCheckpoint(context.createCheckpoint())
    first.step(7)
    for _ in range(7):  # and watching changes nothing
        second.step(1)
        other.getState(energy=True), second.computeSystemTemperature(), processed_energies(second)
    assert np.array_equal(positions(other), positions(context))
    assert second.getMaxTemperature()._value == 400
    assert second.describeInertia().startswith(f"At a step of 10 fs, {type(first).__name__} ")


def test_by_default_it_has_the_rescue_and_the_heavy_rods():
    assert [own("csvr", temperature=T).getMaxTemperature()._value for T in (300, 600)] == [500, 600]
    assert 'rescue="1"' in openmm.XmlSerializer.serialize(own("csvr"))
    with pytest.raises(ValueError, match="long-step"):
        make("csvr").getMaxTemperature()


def test_a_users_thermostat_takes_the_inertia_too():
    class Still(refined.RescalingIntegrator, thermostat="Still"):
        def addThermostatSteps(self, program):
            program.addComputeGlobal("scale", "1")

    ends = []
    for integrator in (
        Still(300, 10, 0.01, inertia="long-step", maxTemperature=300),
        long_step(rescue=True),
    ):
        context = with_remover().context(integrator)
        integrator.step(5)
        ends.append(positions(context))
    assert ends[0] == pytest.approx(ends[1], abs=1e-12)


@each_kind
@pytest.mark.parametrize(
    ("options", "name"),
    [
        ({"inertia": "heavy"}, "inertia"),
        ({"thermometer": "plain"}, "thermometer"),
        ({"rotation": "constraints"}, "rotation"),
        ({"bodies": []}, "bodies"),
        ({"innerSteps": 0}, "innerSteps"),
        ({"rescue": "no"}, "rescue"),
        ({"maxTemperature": -1}, "maxTemperature"),
        ({"inertia": "natural", "rescue": True}, "rescue"),
        ({"inertia": "natural", "maxTemperature": 300}, "maxTemperature"),
    ],
)
def test_arguments_that_conflict_are_named(kind, options, name):
    with pytest.raises((TypeError, ValueError), match=name):
        own(kind, **options)


@pytest.mark.parametrize(
    "build", [partial(long_step, friction=5, rescue=True), partial(own, "csvr")]
)
def test_a_states_kinetic_energy_is_the_thermometers_even_after_xml(build, target):
    setup = with_remover()
    xml = openmm.XmlSerializer.serialize(build())
    context = setup.context(plain := openmm.XmlSerializer.deserialize(xml), target)

    def kinetic():
        return context.getState(energy=True, groups=FAST).getKineticEnergy()._value

    def half_mv2():
        return np.sum(setup.masses[:, None] * velocities(context) ** 2) / 2

    plain.step(10)
    found, excess = kinetic(), kinetic() - half_mv2()
    context.setParameter("lam", 0.25)  # which must not pass for work
    assert kinetic() == found
    context.setVelocities(velocities(context))
    assert kinetic() == pytest.approx(half_mv2(), rel=1e-5)
    restored = refined.restoreIntegrator(plain)
    twice = restored.computeSystemTemperature()._value * K_B * 84
    assert found == pytest.approx(twice / 2, rel=1e-5)
    assert excess > 1e-3 * found


def test_a_gpus_step_has_at_most_two_more_launches_and_no_more_waits(device):
    """Than LongStepIntegrator's, whose own are held in test_device_costs."""

    def calls_under(integrator):
        context = with_remover().context(integrator, device)
        integrator.step(1)
        expect_interval(integrator, context.getStepCount() + 100, 100)  # as a reporter does
        return record(lambda: integrator.step(20))

    ours, langevin = map(calls_under, (own("csvr", step=0.002), long_step(0.002, 1, rescue=True)))
    assert len(ours.of("launch")) <= len(langevin.of("launch")) + 2 * 20
    assert len(ours.of("wait")) == len(langevin.of("wait"))


def test_water_under_a_barostat_gets_a_corrected_table(tmp_path):
    setup = liquid()
    setup.system.addForce(seeded(openmm.MonteCarloBarostat(1, 300, 5)))
    simulation = setup.simulation(own("csvr"), Target("CPU"))
    simulation.step(200)
    simulation.reporters.append(refined.RefinedEnergyReporter(tmp_path / "run.csv", 20))
    simulation.step(1200)
    run = refined.readRun(tmp_path / "run.csv", discard=0)
    temperature = run.table["Refined Temperature (K)"]
    assert agrees(Mean(temperature.mean(), 12 / np.sqrt(len(temperature))), 300)
    assert run.summary["density"].corrected is not None
    assert run.table["Rescues"].sum() == 0


def test_run_takes_it_as_a_method_at_10_fs(tmp_path):
    table = tmp_path / "run.csv"
    arguments = (
        "run --molecules 343 --method nose-hoover:long-step --length 2 --max-temperature 400"
    )
    assert main([*arguments.split(), "--out", str(table)]) == 0
    row = refined.readRun(table).table.iloc[-1]
    cells = row["Thermostat"], row["Own Inertia"], row["Step Size (ps)"]
    assert cells == ("NoseHoover", "yes", 0.01)
