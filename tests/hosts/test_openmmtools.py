"""LongStepMove under the samplers of openmmtools."""

import importlib.util
import inspect
import os
import pickle
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import openmm
import pandas as pd
import pytest
from openmm import unit
from openmmtools import cache, mcmc, multistate, states, utils

import openmm_refined as refined
from openmm_refined.io import _columns as c
from openmm_refined.openmmtools import LongStepMove
from support.native_tools import needed
from support.openmmtools_model import ATOMS, KT, LAMBDAS, atoms, contexts, make_sampler, windows
from support.places import SAMPLES, TESTS

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning")
OPTIONS = {
    "timestep": 8 * unit.femtosecond,
    "collision_rate": 3 / unit.picosecond,
    "n_steps": 7,
    "reassign_velocities": True,
    "constraint_tolerance": 1e-7,
    "n_restart_attempts": 2,
    "max_temperature": 400,
}


@pytest.fixture(autouse=True)
def _in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def stored(name="run.refined.csv"):
    return pd.read_csv(name).rename(columns={'#"Step"': c.STEP})


def test_importing_the_package_imports_no_host():
    code = "import sys, openmm_refined; sys.exit(bool({'openmmtools', 'openfe'} & {*sys.modules}))"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def test_it_takes_the_arguments_of_the_move_that_it_replaces_and_keeps_them_when_stored():
    ours, theirs = (
        inspect.signature(m).parameters for m in (LongStepMove, mcmc.LangevinDynamicsMove)
    )
    assert [name for name in ours if name != "max_temperature"] == list(theirs)
    assert [name for name in theirs if ours[name].default != theirs[name].default] == ["timestep"]
    move = LongStepMove(**OPTIONS)
    assert utils.serialize(move)["_serialized__module_name"] == "openmm_refined.openmmtools"
    for copy in (utils.deserialize(utils.serialize(move)), pickle.loads(pickle.dumps(move))):
        assert (type(copy), copy.__getstate__()) == (LongStepMove, OPTIONS)


def test_each_option_reaches_the_context():
    state, frame, held = windows()[1], atoms(), contexts()
    frame.velocities = np.full((ATOMS, 3), np.nan) * unit.nanometer / unit.picosecond
    LongStepMove(**OPTIONS).apply(state, frame, held)
    context = held.get_context(state)[0]
    integrator = context.getIntegrator()
    assert isinstance(integrator, refined.LongStepIntegrator)
    assert context.getTime()._value == pytest.approx(7 * 0.008)
    assert integrator.getFriction()._value == 3
    assert integrator.getTemperature()._value == 300
    assert integrator.getMaxTemperature()._value == 400
    assert integrator.getConstraintTolerance() == 1e-7
    assert frame.potential_energy == context.getState(energy=True).getPotentialEnergy()


def test_without_new_velocities_or_friction_two_moves_are_one_run():
    state, ends = windows()[1], []
    for steps, moves in ((10, 2), (20, 1)):
        move, frame = LongStepMove(collision_rate=0 / unit.picosecond, n_steps=steps), atoms()
        mcmc.SequenceMove([move] * moves).apply(state, frame, contexts())
        ends.append(frame.positions._value)
    assert ends[0] == pytest.approx(ends[1], abs=1e-9)
    assert np.abs(ends[0] - atoms().positions._value).max() > 0.005


@pytest.mark.parametrize(
    ("options", "name"),
    [({"timestep": 2 / unit.picosecond}, "stepSize"), ({"n_steps": -1}, "n_steps")],
)
def test_a_bad_argument_fails_at_once(options, name):
    with pytest.raises((TypeError, ValueError), match=name):
        LongStepMove(**options)


def test_the_table_has_the_energies_that_the_sampler_stores_and_nothing_of_equilibration():
    sampler = make_sampler()
    sampler.equilibrate(2)
    sampler.extend(6)
    sampler._reporter.close()
    reporter = multistate.MultiStateReporter("run.nc", open_mode="r")
    energies, places = reporter.read_energies()[0], reporter.read_replica_thermodynamic_states()
    found = refined.readRun("run.refined.csv", discard=0).states
    assert [state.conditions["Parameter: lambda_bonds"] for state in found] == LAMBDAS
    for index, state in enumerate(found):
        theirs = energies[:, :, index][places == index][1:] * KT
        assert state.production[c.POTENTIAL].to_numpy() == pytest.approx(np.asarray(theirs))
        assert state.production[c.SAMPLES].tolist() == [4] * 6
        assert state.production[c.INNER_TERM + "lambda_bonds"].abs().min() > 0


def test_replicas_that_share_a_state_have_a_row_each_also_inside_a_sequence():
    move = mcmc.SequenceMove([LongStepMove(n_steps=10)])
    make_sampler(move, multistate.MultiStateSampler, replicas=6).extend(2)
    assert stored().groupby(c.STATE)[c.STEP].apply(list).tolist() == [[10, 20, 30, 40]] * 3


def test_a_sampler_that_is_killed_resumes_with_its_table_even_in_another_folder():
    Path("first").mkdir()
    script = TESTS / "support" / "openmmtools_model.py"
    deadline = time.monotonic() + 300
    with subprocess.Popen([sys.executable, script], cwd="first", stdout=subprocess.DEVNULL) as job:
        try:
            while not Path("first/idle").exists():  # a kill during a write can spoil NetCDF's file
                assert job.poll() is None
                assert time.monotonic() < deadline
                time.sleep(0.05)
        finally:
            job.send_signal(signal.SIGKILL)
    Path("first").rename("second")
    before = stored("second/run.refined.csv")
    sampler = multistate.ReplicaExchangeSampler.from_storage("second/run.nc")
    assert (sampler.iteration, len(before)) == (5, 3 * 7)
    sampler.energy_context_cache = sampler.sampler_context_cache = contexts()
    sampler.extend(4)
    after = stored("second/run.refined.csv")
    assert after[c.ITERATION].tolist() == np.repeat(range(1, 10), 3).tolist()
    assert after[:15].equals(before[:15])
    assert len(stored("second/run.refined.csv.replaced")) == 6
    first, *between, last = refined.readRun("second/run.refined.csv").states
    assert last.production[c.STEP].iloc[-1] == 9 * 20
    assert refined.freeEnergyCorrection(first, last, through=between).error > 0


def test_a_file_of_release_0_2_resumes_with_its_table_and_the_heaviest_inertia():
    """It has five iterations of `make_sampler()`."""
    for sample in SAMPLES.glob("openmmtools-1*"):
        shutil.copy(sample, sample.name)
    before = stored(table := "openmmtools-1.refined.csv")
    sampler = multistate.ReplicaExchangeSampler.from_storage("openmmtools-1.nc")
    assert (sampler.iteration, len(before)) == (5, 3 * 5)
    sampler.energy_context_cache = sampler.sampler_context_cache = held = contexts()
    sampler.extend(2)
    context, _ = held.get_context(sampler._thermodynamic_states[0])
    assert context.getIntegrator().getMaxTemperature()._value == 500
    after = stored(table)
    assert after[c.ITERATION].tolist() == np.repeat(range(1, 8), 3).tolist()
    assert after[before.columns][:15].equals(before)
    assert after["Sum of Inverse Masses (1/Da)"].nunique() == 1
    found = refined.readRun(table, discard=0).states
    assert [state.production[c.STEP].tolist() for state in found] == [[*range(20, 141, 20)]] * 3


@pytest.mark.parametrize(
    ("kind", "replicas"), [("ReplicaExchangeSampler", 3), ("MultiStateSampler", 6)]
)
def test_two_mpi_processes_write_each_replicas_rows_once_and_resume(kind, replicas):
    """Six replicas put two in each state, which different processes run."""
    launcher = Path(sys.executable).with_name("mpiexec")
    needed(importlib.util.find_spec("mpi4py") and launcher.exists(), "mpi4py and mpich from pip")
    code = f"""from pathlib import Path
import mpiplus
from openmmtools import multistate
from support.openmmtools_model import contexts, make_sampler
world = mpiplus.get_mpicomm()
sampler = make_sampler(kind=multistate.{kind}, replicas={replicas})
sampler.equilibrate(1)
sampler.extend(7)
sampler._reporter.close()
del sampler
world.barrier()
sampler = multistate.{kind}.from_storage("run.nc")
sampler.energy_context_cache = sampler.sampler_context_cache = contexts()
sampler.extend(3)
Path(f"rank {{world.rank}} of {{world.size}}").touch()"""
    path = os.pathsep.join([str(TESTS), *filter(None, [os.environ.get("PYTHONPATH")])])
    variables = os.environ | {"PYTHONPATH": path, "MPIEXEC_TIMEOUT": "300"}
    subprocess.run([launcher, "-n", "2", sys.executable, "-c", code], env=variables, check=True)
    assert sorted(each.name for each in Path().glob("rank *")) == ["rank 0 of 2", "rank 1 of 2"]
    reporter = multistate.MultiStateReporter("run.nc", open_mode="r")
    energies, places = reporter.read_energies()[0], reporter.read_replica_thermodynamic_states()
    expected = sorted(
        (iteration, state, KT * energies[iteration, replica, state])
        for iteration in range(1, 9)
        for replica, state in enumerate(places[iteration])
    )
    found = sorted(stored()[[c.ITERATION, c.STATE, c.POTENTIAL]].to_numpy().tolist())
    assert np.array(found) == pytest.approx(np.array(expected))
    assert len(stored("run.refined.csv.replaced")) == 2 * replicas


def test_a_state_that_cannot_bear_the_step_is_refused_before_any_step():
    """The inertia is made for lambda from 0 to 1, and this sampler's one replica starts at 0."""
    sampler = make_sampler(kind=multistate.SAMSSampler, replicas=1, lambdas=[0, 1, 40])
    with pytest.raises(openmm.OpenMMException, match="In state 2: A step of 10 fs is too long"):
        sampler.equilibrate(1)
    assert np.array_equal(sampler.sampler_states[0].positions._value, atoms().positions._value)


def test_a_stiff_outer_force_gets_a_warning_that_names_its_state():
    sampler = make_sampler(LongStepMove(n_steps=1), pull=7e5, lambdas=[0, 1])
    with pytest.warns(UserWarning, match="step of 10 fs may be too long") as caught:
        sampler.equilibrate(2)
    said = [str(each.message)[:10] for each in caught if "too long" in str(each.message)]
    assert said == ["In state 1"]


class Counted(LongStepMove):
    attempts = 0

    def _before_integration(self, context, thermodynamic_state):
        Counted.attempts += 1


def test_a_refusal_is_not_tried_again(monkeypatch):
    monkeypatch.setattr(Counted, "attempts", 0)
    (soft, stiff), held = windows([1, 40]), contexts()
    LongStepMove(n_steps=1).apply(soft, atoms(), held)
    with pytest.raises(openmm.OpenMMException, match="inner steps resonate"):
        Counted().apply(stiff, atoms(), held)
    assert Counted.attempts == 1


def test_the_inertia_does_not_depend_on_which_state_is_run_first():
    """Or it could change when a sampler resumes. The second state would make the atoms heavier."""
    sampler = make_sampler(kind=multistate.MultiStateSampler, lambdas=[1, 3], replicas=2)
    sampler._replica_thermodynamic_states = np.array([1, 0])
    sampler.extend(1)
    assert stored()[c.STATE].tolist() == [1, 0]
    assert stored()["Sum of Inverse Masses (1/Da)"].tolist() == [round(ATOMS / 14, 4)] * 2


@pytest.mark.filterwarnings("ignore:In state")
def test_a_blow_up_is_tried_again_and_then_raised_with_its_cause(monkeypatch):
    monkeypatch.setattr(Counted, "attempts", 0)
    sampler = make_sampler(Counted(n_restart_attempts=2), pull=1e8, lambdas=[1, 1])
    with (
        pytest.warns(UserWarning, match="tried again"),
        pytest.raises(refined.BlowUpError, match="Step 1 failed, with a step size") as caught,
    ):
        sampler.extend(1)
    assert Counted.attempts == 3
    assert "nan-error-logs" in str(pickle.loads(pickle.dumps(caught.value)))
    assert len(list(Path("nan-error-logs").iterdir())) == 4


def test_a_sampler_of_another_layout_is_refused(monkeypatch):
    sampler = make_sampler()
    state, frame = sampler._thermodynamic_states[0], atoms()
    monkeypatch.delattr(sampler, "_reporter")

    def propagate(self):
        LongStepMove().apply(state, frame, cache.ContextCache())

    with pytest.raises(RuntimeError, match="does not know the samplers"):
        propagate(sampler)


def test_a_sampler_that_equilibrates_under_another_name_is_refused(monkeypatch):
    sampler = make_sampler()
    monkeypatch.delattr(multistate.MultiStateSampler, "equilibrate")

    def warm_up(self):
        self._propagate_replicas()

    with pytest.raises(RuntimeError, match=r"does not know the samplers .* have no equilibrate"):
        warm_up(sampler)
    assert not Path("run.refined.csv").exists()


def test_each_temperature_has_its_rows():
    baths = [states.ThermodynamicState(windows()[0].system, T * unit.kelvin) for T in (280, 320)]
    sampler = make_sampler(baths=baths, replicas=2)
    sampler.extend(2)
    assert stored().groupby(c.STATE)[c.TARGET].unique().tolist() == [[280], [320]]
    context = sampler.sampler_context_cache.get_context(baths[0])[0]
    assert context.getIntegrator().getMaxTemperature()._value == 320


def test_a_move_that_was_stored_with_no_max_temperature_keeps_the_heaviest_inertia():
    old = utils.serialize(LongStepMove())
    del old["max_temperature"]
    assert utils.deserialize(old)._get_integrator(windows()[0]).getMaxTemperature()._value == 500


def test_equilibration_in_the_middle_of_a_run_leaves_the_table_as_it_is():
    make_sampler().extend(5)
    before = stored()
    sampler = multistate.ReplicaExchangeSampler.from_storage("run.nc")
    sampler.energy_context_cache = sampler.sampler_context_cache = contexts()
    sampler.equilibrate(2, LongStepMove(2 * unit.femtosecond, n_steps=5))
    assert stored().equals(before)
    sampler.extend(1)
    assert stored()[c.ITERATION].tolist() == np.repeat(range(1, 7), 3).tolist()


def test_the_step_is_checked_inside_a_sequence_and_after_a_shorter_one():
    move = mcmc.SequenceMove([mcmc.WeightedMove([(LongStepMove(), 1.0)])])
    sampler = make_sampler(move, multistate.SAMSSampler, lambdas=[0, 1, 40])
    sampler.equilibrate(1, LongStepMove(1 * unit.femtosecond, n_steps=1))
    with pytest.raises(openmm.OpenMMException, match=r"In state 2: .*put the stiffest first"):
        sampler.extend(1)


def test_states_that_are_separate_systems_get_a_warning():
    sampler = make_sampler(baths=[windows(pull=pull)[0] for pull in (0, 1)])
    with pytest.warns(UserWarning, match="separate Systems"):
        sampler.equilibrate(1)


class Unlucky(LongStepMove):
    """Its first attempt starts far too fast."""

    def _before_integration(self, context, thermodynamic_state):
        if context.getStepCount() == 0:
            context.setStepCount(1)
            context.setVelocities(np.full((ATOMS, 3), 1e200))


def test_a_move_that_was_tried_again_counts_as_a_rescue():
    with pytest.warns(UserWarning, match="tried again"):
        make_sampler(Unlucky(n_steps=5)).extend(1)
    assert stored()[c.RESCUES].tolist() == [1, 0, 0]
