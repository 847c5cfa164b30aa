"""An error or Ctrl-C in the middle of a step leaves a whole step behind."""

import itertools

import numpy as np
import openmm
import pytest

import openmm_refined as refined
from support.long_step_systems import long_step
from support.systems import (
    REFERENCE,
    Setup,
    make,
    molecule,
    needs_openmm,
    positions,
    tether,
    velocities,
    with_bonds,
)

pytestmark = needs_openmm("8.5")  # for PythonForce
INTEGRATORS = {
    "long step": lambda system: long_step(friction=2, rescue=True),
    "langevin": lambda system: make("langevin", 0.006, innerSteps=2),
    "nose-hoover": lambda system: make("nose-hoover"),
    "csvr": lambda system: make("csvr", thermometer="force"),
    "kln": lambda system: make("kln"),
    "verlet": lambda system: make("verlet"),
}


@pytest.fixture(autouse=True)
def _all_evaluations_are_of_steps(monkeypatch):
    """test_whole_step.py interrupts the check that comes before them."""
    monkeypatch.setattr("openmm_refined.integrators._guard.warn_of_long_step", lambda _: True)


class Interrupter:
    """A force of nothing, which raises in one of its evaluations."""

    def __init__(self, evaluation):
        self.calls, self.evaluation = itertools.count(), evaluation

    def __call__(self, state):
        if next(self.calls) == self.evaluation:
            raise KeyboardInterrupt
        return 0, np.zeros(state.getPositions(asNumpy=True).shape)


def waters_and_a_dimer(evaluation, is_tethered=True):
    """The waters lie far outside the box, so that a GPU sorts them and wraps them."""
    setup = Setup()
    for index in range(6):
        setup.add(*molecule("water", (7 * (index % 3), -1.1 * index, 0), index))
    setup.add([12, 16], [[0, 1, 1], [0.15, 1, 1]], [])
    with_bonds(setup, [(18, 19)])
    if is_tethered:
        tether(setup, 200)
    setup.system.addForce(pairs := openmm.NonbondedForce())
    pairs.setNonbondedMethod(pairs.CutoffPeriodic)
    for _ in setup.x:
        pairs.addParticle(0, 0.1, 0)
    setup.system.setDefaultPeriodicBoxVectors(*3 * np.eye(3))
    setup.thermalize()
    setup.system.addForce(openmm.PythonForce(Interrupter(evaluation)))
    return setup


def end_of(setup, integrator, steps, target=REFERENCE):
    """Goes on after an error, as a user would. The last number says how many there were."""
    context, errors = setup.context(integrator, target), 0
    for _ in range(2):
        try:
            integrator.step(steps - context.getStepCount())
        except openmm.OpenMMException as error:
            errors += str(error).endswith(f"The Context is back at step {context.getStepCount()}.")
    assert context.getTime()._value == pytest.approx(steps * integrator.getStepSize()._value)
    return np.array([positions(context), velocities(context)]), errors


@pytest.mark.parametrize("evaluation", [0, 1, 30, 70])
@pytest.mark.parametrize("name", INTEGRATORS)
def test_the_run_goes_on_as_if_it_had_not_been_interrupted(name, evaluation):
    setups = waters_and_a_dimer(-1), waters_and_a_dimer(evaluation)
    whole, broken = (end_of(each, INTEGRATORS[name](each.system), 80) for each in setups)
    assert (whole[1], broken[1]) == (0, 1)
    assert broken[0] == pytest.approx(whole[0], abs=1e-10)


def test_so_it_does_with_no_plugin():
    def end(setup):
        return end_of(setup, make("nose-hoover", rotation="constraints", system=setup.system), 40)

    whole, broken = end(waters_and_a_dimer(-1)), end(waters_and_a_dimer(30))
    assert (whole[1], broken[1]) == (0, 1)
    assert broken[0] == pytest.approx(whole[0], abs=1e-6)


def test_on_a_gpu_it_sorts_the_atoms_at_the_same_steps_and_so_rounds_alike(device):
    whole, broken = (
        end_of(waters_and_a_dimer(evaluation, False), INTEGRATORS["long step"](None), 300, device)
        for evaluation in (-1, 200)
    )
    assert (whole[1], broken[1]) == (0, 1)
    assert np.array_equal(broken[0], whole[0])


def test_a_barostats_move_is_taken_back_if_its_energy_is_interrupted():
    setup = waters_and_a_dimer(6)  # the start, four steps, and the energy before the move
    setup.system.addForce(openmm.MonteCarloBarostat(1, 300, 5))
    context = setup.context(integrator := long_step())
    with pytest.raises(openmm.OpenMMException, match=r"(?s)Step 5 failed.*back at step 0"):
        integrator.step(10)
    assert context.getState().getPeriodicBoxVolume()._value == pytest.approx(27)
    assert np.array_equal(positions(context), setup.x)


def test_a_reporter_gets_every_row_with_its_means(tmp_path):
    simulation = waters_and_a_dimer(35).simulation(long_step(friction=2))
    simulation.reporters.append(refined.RefinedEnergyReporter(tmp_path / "run.csv", 20))
    with pytest.raises(openmm.OpenMMException, match="back at step"):
        simulation.step(60)
    simulation.step(80 - simulation.currentStep)
    table = refined.readRun(tmp_path / "run.csv").table
    assert table[["Step", "Interval Samples"]].to_numpy().tolist() == [
        [20 * n, 4] for n in range(1, 5)
    ]
