"""A table survives a job that was submitted twice, a job that dies, and Ctrl-C."""

import gc
import multiprocessing
import os
import pickle
import signal
import time
from contextlib import contextmanager
from pathlib import Path

import openmm
import pandas as pd
import pytest
from openmm import app

from openmm_refined import RefinedEnergyReporter, SamplerReporter, restoreIntegrator
from openmm_refined.workflows._batch import _unpack
from openmm_refined.workflows._run import RunFiles
from support import tethered
from support.systems import make, positions


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def reporting(seed=1, name="run.csv", **options):
    simulation = tethered.simulation(seed=seed)
    simulation.integrator.setRandomNumberSeed(seed)
    simulation.reporters.append(RefinedEnergyReporter(name, 10, **options))
    return simulation


def steps_in(name="run.csv"):
    return list(pd.read_csv(name).iloc[:, 0])


@contextmanager
def job(work):
    """Another process, which does this work, sends its result, and lives until it is killed."""
    mine, its = multiprocessing.Pipe()

    def live():
        _kept, result = work()
        its.send(result)
        time.sleep(60)

    process = multiprocessing.get_context("fork").Process(target=live)
    process.start()
    try:
        assert mine.poll(30)
        yield mine.recv()
    finally:
        process.kill()
        process.join()


def thirty_steps():
    simulation = reporting()
    simulation.step(30)
    return simulation, simulation.context.createCheckpoint()


def test_a_second_job_is_refused_until_the_first_is_dead():
    Path("link.csv").symlink_to("run.csv")
    with job(thirty_steps) as checkpoint:
        before = Path("run.csv").read_bytes()
        for attempt in (reporting, lambda: reporting(2, "link.csv", append=True)):
            with pytest.raises(ValueError, match=r"Another process is writing .*\.csv"):
                attempt()
        assert Path("run.csv").read_bytes() == before
    again = reporting(append=True)
    again.context.loadCheckpoint(checkpoint)
    again.step(10)
    assert steps_in() == [10, 20, 30, 40]


def refusal_of(attempt):
    """What another process is told when it makes this attempt, or None."""

    def work():
        try:
            return attempt(), None
        except ValueError as error:
            return None, str(error)

    with job(work) as said:
        return said


def sampler_reporter():
    if not hasattr(app, "ReplicaExchangeSampler"):
        pytest.skip("OpenMM 8.6 brought the samplers")
    states = [{"temperature": 300}, {"temperature": 310}]
    return SamplerReporter("run.csv", app.ReplicaExchangeSampler(states, tethered.simulation(), 10))


def stream_reporter():
    with open("run.csv", "w") as stream:
        return RefinedEnergyReporter(stream, 10)


UNSTEPPED = {
    "new": lambda: RefinedEnergyReporter("run.csv", 10),
    "appending": lambda: RefinedEnergyReporter("run.csv", 10, append=True),
    "copied": lambda: pickle.loads(pickle.dumps(RefinedEnergyReporter("run.csv", 10))),
    "stream": stream_reporter,
    "sampler": sampler_reporter,
}


@pytest.mark.parametrize("kind", UNSTEPPED)
def test_a_table_is_locked_for_as_long_as_its_reporter_exists(kind):
    reporter = UNSTEPPED[kind]()
    assert "Another process is writing" in refusal_of(thirty_steps)
    assert Path("run.csv").read_bytes() == b""
    del reporter
    gc.collect()
    assert refusal_of(thirty_steps) is None
    assert steps_in() == [10, 20, 30]


def test_a_second_job_cannot_empty_a_table_that_is_about_to_be_resumed():
    with job(thirty_steps) as checkpoint:
        pass
    resumed = reporting(append=True)
    assert "Another process is writing" in refusal_of(reporting)
    resumed.context.loadCheckpoint(checkpoint)
    resumed.step(10)
    assert steps_in() == [10, 20, 30, 40]


def test_a_run_that_returns_from_a_cluster_does_not_replace_a_live_table():
    returned = [b"other rows", b"", b""], RunFiles(Path("run.csv"))
    with job(thirty_steps):
        with pytest.raises(ValueError, match="Another process"):
            _unpack(*returned)
        assert steps_in() == [10, 20, 30]
    _unpack(*returned)
    assert Path("run.csv").read_text() == "other rows"


@pytest.mark.parametrize("steps", [0, 30])
def test_a_cell_can_be_run_twice_beside_an_idle_child(steps):
    old = reporting()
    with job(lambda: (None, None)):
        old.step(steps)
        reporting(seed=2).step(20)
        assert steps_in() == [10, 20]
        del old
        gc.collect()
        reporting(seed=3).step(10)
        assert steps_in() == [10]


@pytest.mark.parametrize("where", ["this process", "another"])
def test_a_new_table_is_not_begun_under_the_rows_of_another_run(where):
    first, second = reporting(), reporting(seed=2)
    if where == "this process":
        first.step(20)
    else:
        assert refusal_of(lambda: first.step(20)) is None
    with pytest.raises(ValueError, match=r"Another run has written to .*run\.csv"):
        second.step(10)
    assert steps_in() == [10, 20]


def test_a_widened_table_stays_locked():
    def work():
        simulation = reporting()
        simulation.step(10)
        inode = os.stat("run.csv").st_ino
        simulation.system.getForce(0).addGlobalParameter("another", 1)
        simulation.context.reinitialize(preserveState=True)
        simulation.step(10)
        return simulation, inode

    with job(work) as inode:
        assert os.stat("run.csv").st_ino != inode
        with pytest.raises(ValueError, match="Another process"):
            reporting()


def test_a_child_that_outlives_its_job_does_not_block_the_restart():
    def work():
        simulation, _ = thirty_steps()
        mine, its = multiprocessing.Pipe()
        if not (child := os.fork()):
            its.send(None)
            time.sleep(30)
            os._exit(0)
        mine.recv()
        return simulation, child

    with job(work) as child:
        pass
    try:
        reporting().step(10)
    finally:
        os.kill(child, signal.SIGKILL)
    assert steps_in() == [10]


def test_in_one_process_the_newer_run_takes_the_table():
    old, _ = thirty_steps()
    new = reporting(seed=2)
    new.step(10)
    with pytest.raises(ValueError, match=r"newer reporter .*run\.csv"):
        old.step(10)
    new.step(10)
    assert steps_in() == [10, 20]


@pytest.mark.parametrize("way", ["inherited", "pickled there", "pickled here"])
def test_a_reporter_can_be_handed_to_another_process(way):
    made = RefinedEnergyReporter("run.csv", 10)
    sent = pickle.dumps(made) if way == "pickled here" else None

    def work():
        simulation = tethered.simulation()
        received = made if way == "inherited" else pickle.loads(sent or pickle.dumps(made))
        simulation.reporters.append(received)
        return simulation, simulation.step(20)

    with job(work):
        with pytest.raises(ValueError, match="Another process"):
            reporting()
        assert steps_in() == [10, 20]


def test_ctrl_c_just_before_a_row_loses_nothing(monkeypatch):
    reporting(name="whole.csv").step(40)
    simulation = reporting()
    simulation.step(10)
    step = simulation.integrator.step

    def interrupted(steps):
        step(steps)
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(simulation.integrator, "step", interrupted)
        with pytest.raises(KeyboardInterrupt):
            simulation.step(30)
    assert simulation.currentStep == 20
    simulation.step(20)
    assert Path("run.csv").read_text() == Path("whole.csv").read_text()


def routed(route):
    rotation = "constraints" if route == "stock" else "exact"
    integrator = make("nose-hoover", 0.01, rotation=rotation, system=tethered.system())
    if route == "compound":
        member, integrator = integrator, restoreIntegrator(openmm.CompoundIntegrator())
        integrator.addIntegrator(member)
    return tethered.simulation(integrator)


@pytest.mark.parametrize("route", ["plugin", "stock", "compound"])
def test_a_long_call_heeds_a_signal_and_takes_the_same_path(route):
    whole, cut = routed(route), routed(route)
    type(whole.integrator).__mro__[-3].step(whole.integrator, 600)  # OpenMM's own method
    cut.integrator.step(600)
    assert cut.currentStep == 600
    assert (positions(cut.context) == positions(whole.context)).all()

    former = signal.signal(signal.SIGVTALRM, signal.default_int_handler)
    try:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0.01)
        with pytest.raises(KeyboardInterrupt):
            cut.integrator.step(300_000)
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, former)
    assert cut.currentStep < 300_000
