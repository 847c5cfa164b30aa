"""Other people's code that drives an integrator."""

import copy
import random

import numpy as np
import openmm
import pytest
from openmm import app, unit

import openmm_refined as refined
from support.chance import LIMIT, agrees, mean_of
from support.systems import K_B, make, needs_openmm, zoo

TEMPERATURES = [250, 300]


def mean_temperature_is(readings, expected):
    """And could not be the other."""
    mean = mean_of(readings)
    return agrees(mean, expected) and LIMIT * mean.error < np.ptp(TEMPERATURES)


@pytest.mark.parametrize("kind", ["nose-hoover", "csvr", "langevin"])
@needs_openmm("8.6")
def test_replica_exchange_holds_each_state_at_its_temperature(kind):
    random.seed(1)
    setup = zoo()
    simulation = setup.simulation(make(kind, frequency=30))
    states = [{"temperature": value * unit.kelvin} for value in TEMPERATURES]
    sampler = app.ReplicaExchangeSampler(states, simulation, 50)
    readings, visits = [[], []], set()
    for _ in range(500):
        ran_in = list(sampler.replicaStateIndex)
        sampler.simulate(1)
        visits.add(ran_in[0])
        for replica, state in enumerate(sampler.replicaConformation):
            v = state.getVelocities(asNumpy=True)._value
            kinetic = setup.masses @ np.sum(v**2, axis=1)
            readings[sampler._previousReplicaStateIndex[replica]].append(kinetic / (41 * K_B))
    assert visits == {0, 1}
    assert all(map(mean_temperature_is, readings, TEMPERATURES))


@needs_openmm("8.6")
@pytest.mark.parametrize("kind", ["csvr", "langevin"])
def test_the_expanded_ensemble_sampler_sets_our_temperature(kind):
    random.seed(1)
    integrator = make(kind, frequency=100)
    simulation = zoo().simulation(integrator)
    states = [{"temperature": value * unit.kelvin} for value in TEMPERATURES]
    sampler = app.ExpandedEnsembleSampler(states, simulation, 40)
    readings = {value: [] for value in TEMPERATURES}
    for _ in range(600):
        simulation.step(39)
        assert integrator.getTemperature()._value == TEMPERATURES[sampler.currentStateIndex]
        readings[integrator.getTemperature()._value].append(
            integrator.computeSystemTemperature()._value
        )
        simulation.step(1)
    assert all(mean_temperature_is(series, value) for value, series in readings.items())


@pytest.mark.parametrize("kind", ["nose-hoover", "csvr", "langevin"])
def test_openmmtools_caches_one_context_for_all_temperatures(kind):
    from openmmtools import cache, states

    setup = zoo()
    contexts = cache.ContextCache(platform=openmm.Platform.getPlatformByName("Reference"))
    for value in TEMPERATURES:
        state = states.ThermodynamicState(setup.system, value * unit.kelvin)
        context, integrator = contexts.get_context(
            state, make(kind, temperature=value, frequency=30)
        )
        states.SamplerState(setup.x * unit.nanometer).apply_to_context(context)
        context.setVelocitiesToTemperature(value, 1)
        readings = []
        for _ in range(600):
            integrator.step(50)
            readings.append(integrator.computeSystemTemperature()._value)
        assert mean_temperature_is(readings, value)
    assert len(contexts) == 1


def test_a_move_that_openmmtools_has_copied_runs_once_it_is_restored():
    """A copy goes through XML, and a plain wrapper does not show that it has a thermostat."""
    from openmmtools import cache, mcmc, states

    class Move(mcmc.IntegratorMove):
        def _get_integrator(self, state):
            return refined.restoreIntegrator(super()._get_integrator(state))

    setup = zoo()
    state = states.ThermodynamicState(setup.system, 300 * unit.kelvin)
    atoms = states.SamplerState(setup.x * unit.nanometer)
    contexts = cache.ContextCache(platform=openmm.Platform.getPlatformByName("Reference"))
    copy.deepcopy(Move(make("langevin"), 20)).apply(state, atoms, context_cache=contexts)
    assert np.abs(atoms.positions._value - setup.x).max() > 0.005
    plain = copy.deepcopy(mcmc.IntegratorMove(make("langevin"), 20))
    with pytest.raises(openmm.OpenMMException, match="restoreIntegrator"):
        plain.apply(state, atoms, context_cache=cache.ContextCache(platform=contexts.platform))
