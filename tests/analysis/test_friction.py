"""Langevin's friction: the table records it, and the verdict names the bias that it leaves."""

import re

import numpy as np
import openmm
import pytest
from scipy import linalg

from openmm_refined import RefinedEnergyReporter, Run, readRun
from openmm_refined.analysis._pool import replica_groups
from openmm_refined.estimators._friction import relative_heating
from openmm_refined.io import _columns as c
from support import tethered
from support.chance import agrees, mean_of
from support.made_up import SOUND, canonical
from support.systems import K_B, Setup, make


def copied(integrator):
    return openmm.XmlSerializer.deserialize(openmm.XmlSerializer.serialize(integrator))


@pytest.mark.parametrize(
    ("build", "friction"),
    [
        (lambda: make("langevin", frequency=2.5), 2.5),
        (lambda: copied(make("langevin", frequency=2.5)), 2.5),
        (lambda: openmm.LangevinMiddleIntegrator(300, 0.003 / openmm.unit.femtosecond, 0.002), 3),
        (lambda: make("nose-hoover-langevin"), None),
    ],
    ids=["ours", "its copy", "OpenMM's", "one whose friction acts on no atom"],
)
def test_a_table_has_the_friction(build, friction, tmp_path):
    simulation = tethered.simulation(build())
    simulation.reporters.append(RefinedEnergyReporter(tmp_path / "run.csv", 1))
    simulation.step(4)
    assert readRun(tmp_path / "run.csv").conditions.get(c.FRICTION) == pytest.approx(friction)


@pytest.mark.parametrize("damping", [0.1, 0.5, 0.91, 5])
def test_the_heating_is_that_of_a_slow_oscillator(damping):
    """From the stationary covariance of a step, in units of h, m and kT."""
    stiffness, decay, early = 1e-5, np.exp(-damping / 2), 0.5 - 12**-0.5
    kick, noise = np.array([[1, 0], [-stiffness / 2, 1]]), np.diag([1, decay])
    outer, inner = (np.array([[1, time], [0, 1]]) for time in (early, 1 - 2 * early))
    step, added = np.eye(2), np.zeros((2, 2))
    for stage in (kick, outer, noise, inner, noise, outer, kick):
        step = stage @ step
        added = stage @ added @ stage.T + (stage is noise) * np.diag([0, 1 - decay**2])
    variance = linalg.solve_discrete_lyapunov(step, added)[0, 0]
    assert relative_heating(damping) == pytest.approx(stiffness * variance - 1, rel=0.02)


def springs(path, omega, integrator, rows, interval):
    """200 pairs on springs of no length, whose energy is 300 kT. Returns their run."""
    setup, bonds = Setup(), openmm.HarmonicBondForce()
    x = np.random.default_rng(0).normal(0, np.sqrt(K_B * 300 / 20) / omega, (200, 2, 3))
    for sites in x:
        bonds.addBond(*setup.add([20, 20], sites, []), 0, 10 * omega**2)
    setup.system.addForce(bonds)
    simulation = setup.thermalize().simulation(integrator)
    simulation.step(2 * interval)
    simulation.reporters.append(RefinedEnergyReporter(path / "run.csv", interval))
    simulation.step(rows * interval)
    return readRun(path / "run.csv", discard=0)


@pytest.mark.parametrize("inner", [1, 2])
def test_the_verdict_names_the_heating_that_a_run_has(inner, tmp_path):
    """γh is 4 for the steps that move the atoms. ωh is 0.4, which changes the heating a little."""
    integrator = make("langevin", 0.01, 300, 400 * inner, innerSteps=inner)
    run = springs(tmp_path, 40, integrator, 100, 50 * inner)
    named = float(re.search(r"about (\S+) K too hot", " ".join(run.verdict))[1])
    U = run.summary["potentialEnergy"].corrected
    assert agrees(U, 300 * K_B * (300 + named), bias=300 * K_B * named / 10)
    assert not agrees(U, 300 * K_B * 300)


def test_rows_at_an_even_interval_are_right_for_a_mode_that_turns_a_quarter_in_a_step(tmp_path):
    """If the noise took its two places in turn, these rows would be 9 to 11% off."""
    run = springs(tmp_path, 155.33, make("langevin", 0.01, 300, 1, innerSteps=3), 160, 100)
    table = run.production
    U, logs = table[c.PROCESSED_POTENTIAL], table[c.PROCESSED_LOG_WEIGHT]
    corrected = mean_of(U + (U - U.mean()) * (logs - logs.mean()))
    assert agrees(corrected, 300 * K_B * 300)
    assert not agrees(corrected, 1.09 * 300 * K_B * 300)


def langevin_run(friction, table=SOUND, thermostat="Langevin", **columns):
    """Its step is 4 fs."""
    columns |= {c.THERMOSTAT: thermostat, "Canonical": "yes"}
    columns |= {} if friction is None else {c.FRICTION: friction}
    return Run(table.assign(**columns), 0)


@pytest.mark.parametrize("thermostat", ["Langevin", "Mine"])
def test_high_friction_is_refused_with_one_that_is_approved(thermostat):
    """γh is 0.91, where positions are 0.9% too hot."""
    run = langevin_run(227.5, thermostat=thermostat)
    assert not run.isReliable
    assert "friction of 227.5/ps makes the positions about 2.7 K too hot" in run.verdict[0]
    advised = float(re.search(r"Lower the friction to (\S+)/ps", run.verdict[0])[1])
    assert len(langevin_run(advised, thermostat=thermostat).verdict) == 1
    assert len(langevin_run(1.05 * advised, thermostat=thermostat).verdict) == 2


@pytest.mark.parametrize(("rows", "word"), [(200, "less"), (2000, "more")])
def test_under_1_K_the_bias_is_a_fault_only_once_the_error_bar_is_smaller(rows, word):
    """0.28% of 300 kT is 1/21 of the spread of U, so the error is as small from 430 rows on."""
    run = langevin_run(125, canonical(rows))
    assert re.search(f"0.8 K too hot.* by {word} than its error", run.verdict[0])
    assert run.isReliable == (word == "less")


def test_inner_steps_cut_the_bias_unless_there_is_a_solvent():
    inner = {"Inner Steps": 4, c.RESONANCE: 0.5}
    assert langevin_run(200, **inner).isReliable
    assert not langevin_run(200, **inner, **{c.SOLVENT: SOUND[c.TEMPERATURE]}).isReliable


def test_no_friction_is_no_thermostat():
    assert "friction is zero" in langevin_run(0).verdict[0]
    assert not langevin_run(0).isReliable


def test_an_older_table_says_up_to_which_friction_it_holds():
    run = langevin_run(None)
    assert re.search("does not record the friction.* below 22/ps", run.verdict[0])
    assert run.isReliable


def test_runs_of_different_friction_are_no_replicas():
    runs = {name: langevin_run(friction) for name, friction in {"a": 1, "b": 2, "c": 1}.items()}
    assert list(map(list, replica_groups(runs))) == [["a", "c"], ["b"]]
