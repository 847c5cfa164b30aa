"""Conditions that change never stop a run, and rows of different conditions are never mixed."""

import io
import os
import random

import numpy as np
import openmm
import pandas as pd
import pytest
from openmm import app

from openmm_refined import RefinedEnergyReporter, readRun
from support import tethered
from support.chance import LIMIT, agrees, ever
from support.systems import K_B, make, seeded


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def reported(integrator=None, file="run.csv", separator=",", **options):
    simulation = tethered.simulation(integrator, **options)
    simulation.reporters.append(RefinedEnergyReporter(file, 10, separator=separator))
    return simulation


def equipartition(temperature):
    return 3 * tethered.ATOMS * K_B * temperature / 2


def assert_equipartition(run, temperature):
    U = run.summary["potentialEnergy"].corrected
    assert run.conditions["Target Temperature (K)"] == temperature
    assert agrees(U, equipartition(temperature))
    assert LIMIT * U.error < equipartition(50)  # so 250 K could not pass for 300


def add_force(simulation):
    simulation.system.addForce(openmm.CustomExternalForce("x"))
    simulation.context.reinitialize(preserveState=True)


def freeze(simulation):
    simulation.system.setParticleMass(0, 0)
    simulation.context.reinitialize(preserveState=True)


def repartition(simulation):
    """The first and the last atom have 5 and 12 Da, so the total stays."""
    for atom in (0, tethered.ATOMS - 1):
        simulation.system.setParticleMass(atom, 8.5)
    simulation.context.reinitialize(preserveState=True)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda s: s.integrator.setTemperature(350), "Temperature (K) went from 300 to 350"),
        (lambda s: s.integrator.setStepSize(0.005), "Step Size (ps) went from 0.01 to 0.005"),
        (lambda s: s.context.setParameter("k", 5), "the parameter k went from 20000 to 5"),
        (tethered.add_barostat, "Ensemble went from NVT to NPT"),
        (add_force, "Forces went from 1 to 2"),
        (freeze, "Degrees of Freedom went from 36 to 33"),
        (repartition, "Sum of Inverse Masses (1/Da) went from 1.5192 to 1.4711"),
    ],
)
def test_a_change_starts_a_segment_and_the_verdict_names_it(change, words):
    simulation = reported(make("nose-hoover", 0.01), is_periodic=True)
    simulation.step(50)
    change(simulation)
    simulation.step(70)
    run = readRun("run.csv", discard=0)
    assert len(run.table) == len(pd.read_csv("run.csv")) == 12
    assert list(run.production.Step) == list(range(60, 130, 10))
    assert not run.production.isna().any(axis=None)
    assert "2 segments. This is the last, from step 60" in run.verdict[0]
    assert words in run.verdict[0]
    first, last = run.states
    assert list(first.production.Step) == list(range(10, 60, 10))
    assert first.isCorrected
    assert "drift" in first.summary
    assert last.summary == run.summary
    assert os.listdir() == ["run.csv"]


@pytest.mark.parametrize("separator", [",", " ", ", "])
def test_a_stream_and_a_file_read_alike_when_columns_come_and_go(separator):
    compound = openmm.CompoundIntegrator()
    for integrator in (make("verlet"), make("csvr"), openmm.LangevinMiddleIntegrator(9, 1, 0.001)):
        compound.addIntegrator(integrator)
    simulation = reported(compound, separator=separator, is_periodic=True)
    simulation.reporters.append(RefinedEnergyReporter(stream := io.StringIO(), 10))
    for index in (0, 1, 2):
        compound.setCurrentIntegrator(index)
        simulation.step(40)
    with open("stream.csv", "w") as file:
        file.write(stream.getvalue())
    runs = [readRun(name, discard=0) for name in ("run.csv", "stream.csv")]
    assert [run.table.index[-1] for run in runs] == [13, 15]  # the stream has two more headers
    for ours, theirs in zip(*(run.states for run in runs), strict=True):
        assert ours.conditions == theirs.conditions
        assert ours.summary == theirs.summary
    assert [state.isCorrected for state in runs[0].states] == [False, True, False]
    assert [state.conditions.get("Friction (1/ps)") for state in runs[0].states] == [None, None, 1]


def test_heating_from_zero_and_then_producing_gives_the_last_segments_answer():
    simulation = reported()
    for temperature in (0, 0, 0, 0, 0, *range(20, 300, 20), 300):
        simulation.integrator.setTemperature(temperature)
        simulation.step(10)
    simulation.step(12000)
    run = readRun("run.csv")
    assert run.production.Step.iloc[0] >= 200
    assert_equipartition(run, 300)
    assert "16 segments" in run.verdict[0]
    cold, _ = run.states
    assert cold.conditions["Target Temperature (K)"] == 0
    assert "0 K" in " ".join(cold.verdict)
    assert not cold.isReliable
    values = np.arange(len(run.table))
    expected = run.reweight(values, processed=True)
    for same in (list(values), pd.Series(values, run.table.index)):
        assert run.reweight(same, processed=True) == expected
    assert run.reweight(np.where(values < 19, np.nan, values), processed=True) == expected

    def is_approved_afresh():
        time = simulation.context.getTime()
        simulation.step(12000)
        return readRun("run.csv", discard=time).isReliable

    assert run.isReliable or ever(is_approved_afresh)


def test_each_temperature_of_openmms_tempering_has_its_own_answer():
    simulation = tethered.simulation()
    with open("log.txt", "w") as log:
        tempering = app.SimulatedTempering(
            simulation,
            [250, 300] * openmm.unit.kelvin,
            weights=[0, 18 * np.log(250 / 300)],
            tempChangeInterval=20,
            reportFile=log,
        )
        simulation.reporters.insert(0, RefinedEnergyReporter("run.csv", 10))
        simulation.reporters.append(app.DCDReporter("run.dcd", 10))
        random.seed(1)
        tempering.step(24000)
    states = {s.conditions["Target Temperature (K)"]: s for s in readRun("run.csv").states}
    assert sorted(states) == [250, 300]
    for temperature, state in states.items():
        assert_equipartition(state, temperature)
        assert "Monte Carlo rule" in state.verdict[1]
        found = state.average("run.dcd", tethered.spread, top=tethered.TOPOLOGY, method=None)
        U = state.production["Potential Energy (kJ/mole)"].mean()
        assert found.value == pytest.approx(2 * U / (3 * tethered.ATOMS * tethered.STIFFNESS))


def copies(count, **columns):
    """A table of one row's conditions, with other values in some columns."""
    simulation = reported(file=(stream := io.StringIO()))
    simulation.step(10)
    row = pd.read_csv(io.StringIO(stream.getvalue()[1:]))
    steps = 10 * np.arange(1, count + 1)
    noise = np.random.default_rng(0).normal(size=count)
    changed = {"Step": steps, "Time (ps)": steps / 100, "Potential Energy (kJ/mole)": noise}
    table = row.loc[[0] * count].assign(
        **changed, **{f"Parameter: {k}": v for k, v in columns.items()}
    )
    table.drop(columns="Fingerprint").to_csv("run.csv", index=False)


def test_changes_on_a_schedule_are_not_taken_for_tempering():
    copies(200, k=np.arange(200) // 5 % 2)
    for state in readRun("run.csv").states:
        assert "fixed schedule" in state.verdict[1]
        assert not state.isReliable


def test_a_parameter_that_changes_at_every_row_gives_a_short_verdict_and_no_average():
    copies(5000, k=np.linspace(0, 1, 5000), **{f"p{i}": np.arange(5000) for i in range(9)})
    run = readRun("run.csv")
    assert run.summary == {}
    assert run.states == []
    assert not run.isReliable
    assert "5000 segments" in run.verdict[0]
    assert "only 1 of the 4 rows" in run.verdict[1]
    assert len(" ".join(run.verdict)) < 600


def test_a_parameter_may_have_any_name():
    simulation = reported()
    force = openmm.NonbondedForce()
    for _ in range(tethered.ATOMS):
        force.addParticle(0, 1, 0)
    for value, name in enumerate(("K", 'a, "b"\nc', "λ")):
        force.addGlobalParameter(name, value)
        force.addParticleParameterOffset(name, 0, 0, 0, 0)
    simulation.system.addForce(force)
    simulation.context.reinitialize(preserveState=True)
    simulation.step(40)
    found = {k: v for k, v in readRun("run.csv").conditions.items() if k.startswith("Parameter")}
    names = ("K", "a%2C%20%22b%22%0Ac", "%CE%BB", "k")
    assert found == {f"Parameter: {k}": v for k, v in zip(names, (0, 1, 2, 2e4), strict=True)}


MEMBRANE = openmm.MonteCarloMembraneBarostat


@pytest.mark.parametrize(
    ("build", "expected"),
    [
        (lambda: openmm.MonteCarloBarostat(7, 290, 5), ("xyz", 7, {})),
        (
            lambda: openmm.MonteCarloAnisotropicBarostat([7, 7, 7], 290, True, False, True, 5),
            ("x+z", 7, {}),
        ),
        (
            lambda: openmm.MonteCarloAnisotropicBarostat([1, 2, 3], 290, True, True, True, 5),
            ("x+y+z", None, {f"MonteCarloPressure{a}": p for p, a in enumerate("XYZ", 1)}),
        ),
        (
            lambda: MEMBRANE(7, 3, 290, MEMBRANE.XYIsotropic, MEMBRANE.ZFree, 5),
            ("xy+z", 7, {"MembraneMonteCarloSurfaceTension": 3}),
        ),
        (lambda: openmm.MonteCarloFlexibleBarostat(7, 290, 5, False), ("cell:atoms", 7, {})),
    ],
)
def test_a_row_says_which_barostat_acts_and_on_what_box(build, expected):
    simulation = reported(is_periodic=True)
    tethered.add_barostat(simulation, barostat := seeded(build()))
    simulation.step(100)
    run = readRun("run.csv", discard=0)
    found, (moves, pressure, parameters) = run.conditions, expected
    assert (found["Barostat"], found["Barostat Moves"]) == (type(barostat).__name__, moves)
    assert found.get("Target Pressure (bar)") == pressure
    assert found["Barostat Temperature (K)"] == 290
    named = {k.removeprefix("Parameter: "): v for k, v in found.items() if "Parameter" in k}
    assert named == {"k": 2e4, **parameters}
    box = simulation.context.getState().getPeriodicBoxVectors(asNumpy=True)._value
    last = run.table.iloc[-1]
    cells = [last.get(f"Box {axes} (nm)", 0) for axes in ("X", "XY", "Y", "XZ", "YZ", "Z")]
    assert cells == pytest.approx(box[np.tril_indices(3)])
    assert len(run.production) == 10


def test_the_density_is_openmms_and_a_barostat_may_be_changed_or_switched_off():
    """It is the mean over every fifth step, but for the curvature of 1/V, which only rows give."""
    simulation = reported(is_periodic=True)
    simulation.reporters.append(app.StateDataReporter(stock := io.StringIO(), 5, density=True))
    tethered.add_barostat(simulation, barostat := openmm.MonteCarloBarostat(20, 300, 3))
    simulation.step(50)
    simulation.context.setParameter(barostat.Pressure(), 50)
    simulation.step(50)
    barostat.setFrequency(0)
    simulation.step(50)
    low, high, fixed = readRun("run.csv", discard=0).states
    densities = np.loadtxt(io.StringIO(stock.getvalue()))
    assert low.summary["density"].raw.value == pytest.approx(densities[:10].mean(), rel=1e-4)
    assert high.summary["density"].raw.value == pytest.approx(densities[10:20].mean(), rel=1e-4)
    assert [run.conditions.get("Target Pressure (bar)") for run in (low, high, fixed)] == [
        20,
        50,
        None,
    ]
    assert fixed.isCorrected
