"""A run's own table always resumes, and no other run can cut it."""

import os
import shutil
from contextlib import suppress
from dataclasses import astuple
from pathlib import Path

import mdtraj
import numpy as np
import openmm
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from openmm import app

from openmm_refined import ProcessedReporter, RefinedEnergyReporter, readRun
from support import tethered
from support.places import SAMPLES
from support.systems import Setup, Target, dimers, make, positions, seeded


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def attach(simulation, append=False, interval=10, **options):
    simulation.reporters.append(
        RefinedEnergyReporter("run.csv", interval, append=append, **options)
    )
    return simulation


def run_to(simulation, step):
    simulation.step(step - simulation.currentStep)
    return simulation


def killed(build, saved, reached=100):
    """A new Simulation, at the checkpoint of a run that went on to a later step."""
    first = run_to(attach(build()), saved)
    checkpoint = first.context.createCheckpoint()
    run_to(first, reached)
    resumed = build()
    resumed.context.loadCheckpoint(checkpoint)
    return resumed


def steps_in(name="run.csv"):
    return list(pd.read_csv(name).iloc[:, 0])


def assert_refused(simulation, message="not the run that wrote it"):
    before = Path("run.csv").read_bytes()
    attach(simulation, append=True)
    for _ in range(2):  # a script may catch the error and go on
        with pytest.raises(ValueError, match=f"Cannot append to .*run.csv: .*{message}"):
            simulation.step(20)
    assert Path("run.csv").read_bytes() == before


class Killed(Exception):
    pass


class Killer:
    def __init__(self, step):
        self.step = step

    def describeNextReport(self, simulation):
        return {"steps": self.step - simulation.currentStep, "include": []}

    def report(self, simulation, state):
        raise Killed


@settings(max_examples=25)
@given(
    intervals=st.tuples(st.integers(1, 7), st.integers(1, 7), st.integers(8, 40)),
    kills=st.lists(
        st.tuples(st.integers(1, 60), st.integers(0, 3), st.integers(0, 90)), min_size=1, max_size=4
    ),
    place=st.integers(0, 2),
    frames=st.sampled_from([(app.DCDReporter, "dcd"), (app.XTCReporter, "xtc")]),
    processed=st.booleans(),
)
def test_kills_and_restarts_leave_the_unbroken_runs_averages(
    tmp_path_factory, intervals, kills, place, frames, processed
):
    """A kill may fall between two reporters of one step, and in the middle of a row."""
    (rows, every, saves), (kind, suffix) = intervals, frames

    def job(folder, kill=None):
        simulation, checkpoint = tethered.simulation(), folder / "run.chk"
        if resumes := checkpoint.exists():
            simulation.loadCheckpoint(str(checkpoint))
        else:
            (folder / f"run.{suffix}").unlink(missing_ok=True)
        writer = kind(str(folder / f"run.{suffix}"), every, append=resumes)
        simulation.reporters += [
            ProcessedReporter(writer) if processed else writer,
            app.CheckpointReporter(str(checkpoint), saves),
        ]
        table = RefinedEnergyReporter(folder / "run.csv", rows, append=resumes)
        simulation.reporters.insert(place, table)
        if kill:
            simulation.reporters.insert(kill[1], Killer(simulation.currentStep + kill[0]))
        with suppress(Killed):
            run_to(simulation, 250)
        if kill:
            with (folder / "run.csv").open("a") as file:
                file.write((folder / "run.csv").read_text()[-100:].partition("\n")[0][: kill[2]])

    def results(folder):
        run = readRun(folder / "run.csv", discard=0)
        options = {"top": tethered.TOPOLOGY, "processed": processed}
        average = run.average(folder / f"run.{suffix}", tethered.spread, **options)
        return (folder / "run.csv").read_text(), astuple(average)

    whole, broken = tmp_path_factory.mktemp("whole"), tmp_path_factory.mktemp("broken")
    job(whole)
    for kill in (*kills, None):
        job(broken, kill)
    assert results(broken) == results(whole)


@pytest.mark.parametrize("is_periodic", [False, True])
@pytest.mark.parametrize("lost", [4, 8, 61, 150])
def test_a_kill_in_the_middle_of_a_dcd_frame_loses_no_other(lost, is_periodic):
    def job(name, append=False):
        simulation = tethered.simulation(is_periodic=is_periodic)
        simulation.topology.setUnitCellDimensions([2, 2, 2] if is_periodic else None)
        simulation.reporters += [
            RefinedEnergyReporter(f"{name}.csv", 10, append=append),
            app.DCDReporter(f"{name}.dcd", 10, append=append),
        ]
        return simulation

    job("whole").step(200)
    checkpoint = run_to(first := job("run"), 100).context.createCheckpoint()
    first.step(20)
    os.truncate("run.dcd", os.path.getsize("run.dcd") - lost)
    (resumed := job("run", append=True)).context.loadCheckpoint(checkpoint)
    run_to(resumed, 200)
    ours, whole = (
        readRun(f"{name}.csv", discard=0).average(
            f"{name}.dcd", tethered.spread, top=tethered.TOPOLOGY
        )
        for name in ("run", "whole")
    )
    assert (ours.value, ours.error) == pytest.approx((whole.value, whole.error), rel=1e-6)


def test_a_surplus_frame_that_is_nearly_its_rows_gives_way_to_the_later_one():
    """XTC's round-off may well put the frame of the lost course closer to the row."""
    simulation = attach(tethered.simulation())
    simulation.reporters.append(app.XTCReporter("run.xtc", 10))
    simulation.step(100)
    frames = mdtraj.load("run.xtc", top=tethered.TOPOLOGY)
    doubled = frames[[*range(8), *range(4, 10)]]
    doubled.xyz[4:8, 11] += 1  # an atom that is not marked
    doubled.xyz[8:12, 0, 0] += 0.001
    doubled.save("doubled.xtc")
    run = readRun("run.csv", discard=0)
    ours, whole = (
        run.average(name, lambda t: t.xyz[:, 11, 0], top=tethered.TOPOLOGY).value
        for name in ("doubled.xtc", "run.xtc")
    )
    assert ours == pytest.approx(whole)


def with_barostat():
    """No checkpoint holds a barostat's state, so this run never takes the same course again."""
    tethered.add_barostat(simulation := tethered.simulation(is_periodic=True))
    return simulation


def under_openmms_langevin():
    return tethered.simulation(seeded(openmm.LangevinMiddleIntegrator(300, 50, 0.01)))


@pytest.mark.parametrize("saved", [5, 30, 35])
@pytest.mark.parametrize("build", [with_barostat, under_openmms_langevin])
def test_a_run_resumes_although_it_takes_another_course(build, saved):
    resumed = killed(build, saved)
    before = Path("run.csv").read_text().splitlines()
    checkpoint = resumed.context.createCheckpoint()
    resumed.context.setVelocitiesToTemperature(300, 5)
    run_to(attach(resumed, append=True), 60)
    after = Path("run.csv").read_text().splitlines()
    kept = 1 + saved // 10
    assert steps_in() == list(range(10, 70, 10))
    assert after[:kept] == before[:kept]
    assert after[kept] != before[kept]
    assert Path("run.csv.replaced").read_text().split("\n")[:-2] == [before[0], *before[kept:]]
    resumed.reporters.clear()  # and it is killed again, before it has saved anything
    resumed.context.loadCheckpoint(checkpoint)
    resumed.context.setVelocitiesToTemperature(300, 5)
    run_to(attach(resumed, append=True), 50)
    assert steps_in() == list(range(10, 60, 10))


@pytest.mark.parametrize("saved", [30, 35])
def test_a_state_resumes_on_any_platform(target, saved):
    first = run_to(attach(tethered.simulation()), saved)
    first.saveState("state.xml")
    run_to(first, 60)
    resumed = tethered.simulation(target=target)
    resumed.loadState("state.xml")
    run_to(attach(resumed, append=True), 50)
    assert steps_in() == list(range(10, 60, 10))


def test_a_run_resumes_from_where_its_table_began_but_a_replica_does_not():
    start = run_to(with_barostat(), 20)
    checkpoint = start.context.createCheckpoint()
    run_to(attach(start), 100)
    (replica := with_barostat()).context.loadCheckpoint(checkpoint)
    replica.context.setVelocitiesToTemperature(300, 2)
    assert_refused(replica)
    (own := with_barostat()).context.loadCheckpoint(checkpoint)
    run_to(attach(own, append=True), 50)
    assert steps_in() == [30, 40, 50]


@pytest.mark.parametrize(("moved", "reached"), [([0], 30), (range(tethered.ATOMS), 60)])
def test_a_run_resumes_although_its_atoms_were_moved_after_the_row(moved, reached):
    simulation = run_to(attach(tethered.simulation()), 30)
    x = positions(simulation.context)
    x[moved] *= -1
    simulation.context.setPositions(x)
    checkpoint = simulation.context.createCheckpoint()
    run_to(simulation, reached).reporters.clear()
    simulation.context.loadCheckpoint(checkpoint)
    run_to(attach(simulation, append=True), 50)
    assert steps_in() == list(range(10, 60, 10))


def test_without_its_pauses_a_run_is_known_by_arriving_at_the_next_row():
    resumed = killed(tethered.simulation, 35)
    whole = Path("run.csv").read_text()
    os.remove("run.csv.pauses")
    run_to(attach(resumed, append=True), 100)
    assert Path("run.csv").read_text() == whole


def test_the_pauses_of_one_table_do_not_vouch_for_another():
    resumed = killed(tethered.simulation, 35)
    os.rename("run.csv.pauses", "kept")
    run_to(attach(tethered.simulation(seed=2)), 100)
    os.rename("kept", "run.csv.pauses")
    assert_refused(resumed)


def test_a_run_that_pauses_only_at_rows_leaves_only_its_table():
    simulation = attach(tethered.simulation())
    for _ in range(3):
        simulation.step(20)
    assert os.listdir() == ["run.csv"]


def test_the_list_of_pauses_stays_short_and_keeps_the_latest(monkeypatch):
    monkeypatch.setattr("openmm_refined.io._pauses._MAX_BYTES", 4000)
    simulation = attach(tethered.simulation(), interval=100)
    for _ in range(500):
        simulation.step(1)
    pauses = [int(line.split()[0]) for line in Path("run.csv.pauses").read_text().splitlines()]
    assert os.path.getsize("run.csv.pauses") <= 4000
    assert set(range(410, 500, 10)) <= set(pauses)
    assert sum(pause > 400 for pause in pauses) < 30


@pytest.mark.parametrize("step", [0, 5, 10, 15, 50, 95, 100])
@pytest.mark.parametrize("count", [12, 3000])
def test_a_run_that_differs_only_in_its_seed_cannot_cut_a_table(step, count):
    """With 3,000 atoms, the two runs' energies are within a fraction of a percent."""
    first = attach(tethered.simulation(count=count))
    for pause in (5, 15, 95, 100):
        run_to(first, pause)
    other = seeded(make("csvr", 0.01, thermometer="force"), 8)
    assert_refused(run_to(tethered.simulation(other, count=count), step))


def test_past_the_last_row_a_stranger_is_known_by_its_size_or_its_distance():
    run_to(attach(tethered.simulation()), 100)
    assert_refused(run_to(tethered.simulation(count=13), 105), "12 particles, and this run has 13")
    far = run_to(tethered.simulation(), 105)
    far.context.setPositions(np.ones((tethered.ATOMS, 3)))
    assert_refused(far)


@pytest.mark.parametrize("saved", [30, 35])
@pytest.mark.parametrize(
    ("change", "options"),
    [
        (lambda s: s.integrator.setTemperature(310), {}),
        (lambda s: s.integrator.setStepSize(0.005), {}),
        (lambda s: s.context.setParameter("k", 1e4), {}),
        (tethered.add_barostat, {}),
        (lambda s: None, {"interval": 4}),
    ],
)
def test_a_run_may_resume_under_other_conditions(saved, change, options):
    change(resumed := killed(lambda: tethered.simulation(is_periodic=True), saved))
    run_to(attach(resumed, append=True, **options), 100)
    run = readRun("run.csv", discard=0)
    assert list(run.table.Step[:3]) == [10, 20, 30]
    assert list(run.production.Step) == list(run.table.Step[3:])


def test_the_virial_may_be_switched_on_at_a_restart():
    resumed = killed(lambda: tethered.simulation(is_periodic=True), 50)
    run_to(attach(resumed, append=True, virial=True), 100)
    assert len(readRun("run.csv", discard=0).production) == 10
    assert "pressure" not in readRun("run.csv", discard=0).summary
    assert "pressure" in readRun("run.csv", discard=0.5).summary


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda text: "A title\n" + text, "header"),
        (lambda text: text.replace("\n50,", "\n50\n"), "row that begins .* is damaged"),
        (lambda text: '#"Step","Potential Energy (kJ/mole)"\n10,1\n', "header"),
        (lambda text: "notes", "header"),
    ],
)
def test_a_file_that_is_not_as_it_was_written_is_left_alone(spoil, message):
    resumed = killed(tethered.simulation, 30)
    Path("run.csv").write_text(spoil(Path("run.csv").read_text()).replace("title\n#", "title\n"))
    assert_refused(resumed, message)


def test_rows_that_cannot_be_kept_are_not_cut():
    resumed = attach(killed(tethered.simulation, 30), append=True)
    os.mkdir("run.csv.replaced")
    with pytest.raises(OSError, match=r"run\.csv\.replaced"):
        resumed.step(10)
    assert len(steps_in()) == 10


def test_a_table_of_format_2_still_opens_and_resumes_between_rows():
    """Two waters and a solute, with a barostat from step 50 on. The State is that of step 85."""
    for suffix in ("csv", "csv.pauses"):
        shutil.copy(SAMPLES / f"table-2.{suffix}", f"run.{suffix}")
    stored = pd.read_csv("run.csv")
    fixed, free = readRun("run.csv", discard=0).states
    assert fixed.isCorrected
    assert free.conditions["Target Pressure (bar)"] == 20
    assert free.summary["volume"].raw.value == pytest.approx(
        stored["Mean Box Volume (nm^3)"][5:].mean()
    )
    assert free.isCorrected
    system = openmm.XmlSerializer.deserialize((SAMPLES / "table-2-system.xml").read_text())
    simulation = Setup(system, np.zeros((8, 3))).simulation(
        make("csvr", 0.004, thermometer="force")
    )
    simulation.loadState(str(SAMPLES / "table-2-state.xml"))
    run_to(attach(simulation, append=True, virial=True), 110)
    pd.testing.assert_frame_equal(pd.read_csv("run.csv")[stored.columns][:8], stored[:8])
    assert steps_in() == list(range(10, 120, 10))
    assert list(pd.read_csv("run.csv")) == list(stored)
    assert list(readRun("run.csv", discard=0).production.Step) == list(range(60, 120, 10))


INVERSE_MASSES, FRICTION = "Sum of Inverse Masses (1/Da)", "Friction (1/ps)"
LATER_COLUMNS = {4: [], 3: [FRICTION, "Rescues"], 2: [FRICTION, "Rescues", INVERSE_MASSES]}


def resumed_spring(version, change=lambda simulation: None):
    """A run with inner steps, whose table is of this format and has a made-up resonance."""
    setup = dimers(1e5)
    simulation = killed(lambda: setup.simulation(make("langevin", 0.004, innerSteps=3)), 30, 30)
    table = pd.read_csv("run.csv", dtype=str, keep_default_na=False)
    table = table.drop(columns=LATER_COLUMNS[version], errors="ignore")
    header = Path("run.csv").read_text().splitlines()[0]
    for name in LATER_COLUMNS[version]:
        header = header.replace(f',"{name}"', "")
    rows = table.assign(**{"Resonance Ratio": "0.125"}).to_csv(index=False, header=False)
    Path("run.csv").write_text(f"{header}\n{rows}")
    change(simulation)
    return run_to(attach(simulation, append=True), 60)


@pytest.mark.parametrize("version", LATER_COLUMNS)
def test_a_resumed_table_keeps_its_format_and_the_resonance_of_its_start(version):
    resumed_spring(version)
    assert not set(LATER_COLUMNS[version]) & set(pd.read_csv("run.csv"))
    assert list(readRun("run.csv", discard=0).production["Resonance Ratio"]) == [0.125] * 6


def test_a_table_of_format_2_gains_the_masses_when_they_change():
    simulation = resumed_spring(2)
    assert INVERSE_MASSES not in pd.read_csv("run.csv")
    for atom in (0, 1):
        simulation.system.setParticleMass(atom, 9)
    simulation.context.reinitialize(preserveState=True)
    run_to(simulation, 100)
    before, after = readRun("run.csv", discard=0).states
    assert [len(before.production), len(after.production)] == [6, 4]
    assert after.conditions[INVERSE_MASSES] == pytest.approx(2 / 9, abs=1e-4)


@pytest.mark.parametrize("version", LATER_COLUMNS)
def test_a_table_of_any_format_shows_a_change_of_friction(version):
    simulation = resumed_spring(version)
    simulation.integrator.setFriction(3)
    run_to(simulation, 100)
    before, after = readRun("run.csv", discard=0).states
    assert [len(before.production), len(after.production)] == [6, 4]
    assert before.conditions.get(FRICTION) == (10 if version == 4 else None)
    assert after.conditions[FRICTION] == 3


def test_an_older_table_that_resumes_under_other_conditions_gains_the_friction():
    run_to(resumed_spring(3, lambda simulation: simulation.integrator.setTemperature(310)), 70)
    run = readRun("run.csv", discard=0)
    assert (list(run.production.Step), run.conditions[FRICTION]) == ([40, 50, 60, 70], 10)


def test_a_table_that_had_no_use_for_the_friction_gains_it_at_a_restart():
    run_to(attach(first := tethered.simulation()), 40).saveState("state.xml")
    (second := tethered.simulation(make("langevin", 0.01))).loadState("state.xml")
    first.reporters.clear()
    run_to(attach(second, append=True), 80)
    assert [run.conditions.get(FRICTION) for run in readRun("run.csv").states] == [None, 10]


def test_a_table_of_format_3_still_opens():
    """The System of the sample of format 2: two waters, and atoms of 12 and 16 Da."""
    run = readRun(SAMPLES / "table-3.csv", discard=0)
    inverse = 2 * (1 / 15.9994 + 2 / 1.008) + 1 / 12 + 1 / 16
    assert run.conditions[INVERSE_MASSES] == pytest.approx(inverse, abs=1e-4)
    assert list(run.production.Step) == list(range(90, 140, 10))
    assert run.isCorrected


def sample_run(route="plugin"):
    """The run that wrote tests/samples, at its checkpoint of step 20, and its table as run.csv."""
    shutil.copy(SAMPLES / f"{route}-1.csv", "run.csv")
    system, integrator = (
        openmm.XmlSerializer.deserialize((SAMPLES / name).read_text())
        for name in ("system.xml", f"{route}-1.xml")
    )
    simulation = app.Simulation(
        app.Topology(), system, integrator, *Target("Reference").arguments()
    )
    simulation.loadCheckpoint(str(SAMPLES / f"{route}-1.chk"))
    return simulation


@pytest.mark.parametrize("route", ["plugin", "constraints"])
@pytest.mark.parametrize("step", [20, 25])
def test_a_table_of_format_1_goes_on_in_its_own_columns(route, step):
    run_to(attach(run_to(sample_run(route), step), append=True), 60)
    stored = pd.read_csv(SAMPLES / f"{route}-1.csv")
    # On that route, to check the row of step 20 draws random numbers, and so changes the course.
    same = 2 if (route, step) == ("constraints", 20) else 6
    pd.testing.assert_frame_equal(pd.read_csv("run.csv")[:same], stored[:same], rtol=1e-8)
    assert steps_in() == list(range(10, 70, 10))


def test_a_stream_goes_on_in_its_files_columns():
    simulation = sample_run()
    Path("run.csv").write_text("".join(Path("run.csv").read_text().splitlines(True)[:3]))
    with open("run.csv", "a") as stream:
        simulation.reporters.append(RefinedEnergyReporter(stream, 10, append=True))
        run_to(simulation, 60)
    stored = pd.read_csv(SAMPLES / "plugin-1.csv")
    pd.testing.assert_frame_equal(pd.read_csv("run.csv"), stored[:6], rtol=1e-8)


@pytest.mark.parametrize("step", [20, 25])
def test_another_run_cannot_cut_a_table_of_format_1(step):
    other = sample_run()
    other.context.setStepCount(10)
    assert_refused(run_to(other, step))
    hotter = run_to(sample_run(), step)
    hotter.integrator.setGlobalVariableByName("temperature", 310)
    assert_refused(hotter, "its Target Temperature .* is 300.0, and this run's is 310.0")


def test_a_table_of_format_1_gains_columns_sooner_than_hide_a_change():
    simulation = run_to(attach(sample_run(), append=True), 60)
    simulation.context.setParameter("k", 500)
    run_to(simulation, 120)
    run = readRun("run.csv", discard=0)
    assert list(run.table.Step) == list(range(10, 130, 10))
    assert list(run.production.Step) == list(range(70, 130, 10))
    assert run.conditions["Parameter: k"] == 500


def test_a_table_of_format_1_takes_a_barostats_word_with_a_warning():
    resumed = killed(with_barostat, 35)
    lines = Path("run.csv").read_text().splitlines()
    kept = lines[0].split(",").index('"Ensemble"') + 1
    Path("run.csv").write_text("".join(",".join(line.split(",")[:kept]) + "\n" for line in lines))
    with pytest.warns(UserWarning, match="cannot show that this run wrote it.*run.csv.replaced"):
        run_to(attach(resumed, append=True), 60)
    assert steps_in() == list(range(10, 70, 10))
    assert steps_in("run.csv.replaced") == list(range(40, 110, 10))
