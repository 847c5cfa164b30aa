"""Tables, restarts, frames and pools of runs under LongStepIntegrator."""

import json
from pathlib import Path

import mdtraj
import numpy as np
import openmm
import pandas as pd
import pytest
from openmm import app

from openmm_refined import ProcessedReporter, RefinedEnergyReporter, freeEnergyCorrection, readRun
from openmm_refined.cli._main import main
from openmm_refined.io import _columns as c
from support import tethered
from support.long_step_systems import long_step, menagerie
from support.places import SAMPLES
from support.systems import Setup, make, seeded

pytestmark = pytest.mark.filterwarnings("ignore:Step .* was violent")


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def reported(simulation, steps, name="run.csv", interval=10, **options):
    simulation.reporters.insert(0, RefinedEnergyReporter(name, interval, **options))
    simulation.step(steps)
    return readRun(name, discard=0)


def mixture(step=0.01, barostat=None, **options):
    setup = menagerie(anchored=False, restrained=False)
    if barostat:
        setup.system.addForce(seeded(barostat))
    return setup.simulation(long_step(step, 5, **options))


@pytest.mark.parametrize("inner", [1, 3])
@pytest.mark.parametrize("is_brief", [False, True])
def test_a_run_is_corrected_by_its_processed_columns_and_has_its_natural_mass(inner, is_brief):
    simulation = mixture(0.003, openmm.MonteCarloBarostat(20, 300, 5), innerSteps=inner)
    run = reported(simulation, 40, extraEvaluations=not is_brief)
    assert (run.conditions[c.THERMOSTAT], run.conditions[c.FRICTION]) == ("LongStep", 5)
    assert run.isCorrected
    assert not {c.LOG_WEIGHT, c.CONSERVED, c.REFINED_KINETIC, c.RESCUES} & set(run.table)
    mass = sum(simulation.system.getParticleMass(i)._value for i in range(len(menagerie().x)))
    assert run.conditions["Mass (Da)"] == pytest.approx(mass)
    assert run.summary["volume"].corrected is not None
    with pytest.raises(ValueError, match=r"LongStepIntegrator.*processed=True"):
        run.logWeights()


def test_frames_find_their_rows_and_are_processed_then_or_afterwards():
    simulation = mixture()
    simulation.topology = tethered.topology(simulation.system.getNumParticles())
    simulation.reporters += [
        app.DCDReporter("run.dcd", 20, enforcePeriodicBox=False),
        ProcessedReporter(app.DCDReporter("processed.dcd", 20, enforcePeriodicBox=False)),
    ]
    run, top = reported(simulation, 120), mdtraj.Topology.from_openmm(simulation.topology)

    def bond(name, **options):
        def length(frames):
            return np.linalg.norm(frames.xyz[:, 0] - frames.xyz[:, 1], axis=1)

        return run.average(name, length, top=top, **options).value

    then = bond("processed.dcd", processed=True)
    assert bond("run.dcd", system=simulation.system) == pytest.approx(then, abs=1e-6)
    assert abs(bond("run.dcd", method=None) - bond("processed.dcd", method=None)) > 1e-5
    with pytest.raises(ValueError, match="No ProcessedReporter wrote"):
        bond("run.dcd", processed=True)


def test_replicas_are_pooled_and_drawn_but_not_with_a_run_on_the_systems_masses(capsys):
    for seed in (1, 2):
        reported(mixture(0.003, seed=seed), 40, f"{seed}.csv")
    other = menagerie(anchored=False, restrained=False).simulation(make("langevin", 0.003, 300, 5))
    natural = reported(other, 40, "3.csv")
    assert main(["analyze", ".", "--pool", "--json", "--plot", "runs.png"]) == 0
    (pool,) = json.loads(capsys.readouterr().out)["pools"]
    assert pool["tables"] == ["1.csv", "2.csv"]
    with pytest.raises(ValueError, match="must have the same"):
        freeEnergyCorrection(readRun("1.csv"), natural)


def collisions(integrator=None):
    """Pairs of hard atoms fly at each other, and meet in steps 50, 123 and 157."""
    setup, walls = Setup(), openmm.CustomNonbondedForce("(0.3/r)^200")
    for row, step in enumerate((50, 123, 157)):
        gap = 0.285 + 0.02 * step
        setup.add([40, 40], [[0, row, 0], [gap, row, 0]], [])
    for _ in setup.x:
        walls.addParticle([])
    setup.system.addForce(walls)
    setup.v = np.array([[1, 0, 0], [-1, 0, 0]] * 3)
    return setup.simulation(integrator or long_step(0.01, 1e-6, rescue=True))


def copied():
    xml = openmm.XmlSerializer.serialize(long_step(0.01, 1e-6, rescue=True))
    return openmm.XmlSerializer.deserialize(xml)


@pytest.mark.parametrize(
    "build",
    [lambda: None, copied, lambda: make("langevin", 0.01, 300, 1e-6, rescue=True)],
    ids=["LongStep", "its copy", "Langevin"],
)
def test_each_rescue_is_counted_in_its_row_and_starts_no_segment(build):
    run = reported(collisions(build()), 200, interval=40)
    assert run.production[c.RESCUES].tolist() == [0, 1, 0, 2, 0]
    assert "3 rescues in 200 steps" in " ".join(run.verdict)


@pytest.mark.parametrize("saved", [40, 65])
def test_a_killed_run_resumes_to_the_unbroken_runs_table(saved):
    first = collisions()
    first.reporters.append(RefinedEnergyReporter("run.csv", 40))
    first.step(saved)
    checkpoint = first.context.createCheckpoint()
    first.step(200 - saved)
    whole = Path("run.csv").read_text()
    (resumed := collisions()).context.loadCheckpoint(checkpoint)
    reported(resumed, 200 - saved, interval=40, append=True)
    assert Path("run.csv").read_text() == whole


def test_a_table_gains_the_count_with_its_first_rescue():
    first = collisions(long_step(0.01, 1e-6))
    first.reporters.append(RefinedEnergyReporter("run.csv", 20))
    first.step(20)
    first.saveState("state.xml")
    (resumed := collisions()).loadState("state.xml")
    run = reported(resumed, 80, interval=20, append=True)
    assert run.production[c.RESCUES].fillna(-1).tolist() == [-1, -1, 1, 0, 0]


def test_a_table_of_format_4_still_opens():
    """The mixture under a barostat, with two hard atoms that collide once."""
    run, stored = readRun(SAMPLES / "table-4.csv", discard=0), pd.read_csv(SAMPLES / "table-4.csv")
    assert (run.conditions[c.THERMOSTAT], run.conditions[c.FRICTION]) == ("LongStep", 5)
    assert run.isCorrected
    assert list(run.table.columns[1:]) == list(stored.columns[1:])
    assert "1 rescue in 60 steps" in " ".join(run.verdict)
