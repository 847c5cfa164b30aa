"""Dimers whose bond lambda stiffens, under an openmmtools sampler.

As a script, it runs seven iterations and then waits to be killed, with its files open.
"""

import time
from pathlib import Path

import numpy as np
import openmm
from openmm import unit
from openmmtools import alchemy, cache, multistate, states

from openmm_refined.openmmtools import LongStepMove

ATOMS, LAMBDAS, KT = 8, [0, 0.5, 1], 0.00831446261815324 * 300


def system(pull):
    """Slow springs hold the atoms, and `pull` is what lambda adds to their stiffness."""
    built, bonds = openmm.System(), openmm.CustomBondForce("1e5*(1 + lambda_bonds)*(r - 0.15)^2/2")
    springs = openmm.CustomCentroidBondForce(1, "(y1^2 + z1^2)/2")
    for atom in range(ATOMS):
        springs.addBond([springs.addGroup([built.addParticle(14)])])
        if atom % 2:
            bonds.addBond(atom - 1, atom)
    outer = openmm.CustomCVForce(f"(500 + {pull}*lambda_bonds)*springs")
    outer.addCollectiveVariable("springs", springs)
    outer.addTabulatedFunction("unused", openmm.Discrete1DFunction([0]))  # so it is never inner
    for force in (bonds, outer):
        force.addGlobalParameter("lambda_bonds", 1)
        built.addForce(force)
    return built


class AnyLambda(states.GlobalParameterState):
    lambda_bonds = states.GlobalParameterState.GlobalParameter("lambda_bonds", standard_value=1.0)


def windows(lambdas=LAMBDAS, pull=0):
    built = system(pull)
    is_usual = max(lambdas) <= 1  # AlchemicalState takes no others
    return states.create_thermodynamic_state_protocol(
        built,
        protocol={"lambda_bonds": [float(each) for each in lambdas]},
        constants={"temperature": 300 * unit.kelvin},
        composable_states=(alchemy.AlchemicalState if is_usual else AnyLambda).from_system(built),
    )


def atoms():
    x, v = np.random.default_rng(0).normal(0, [[[0.001]], [[0.4]]], (2, ATOMS, 3))
    x[:, 0] += np.cumsum([0.5, 0.15] * (ATOMS // 2))
    return states.SamplerState(x * unit.nanometer, v * unit.nanometer / unit.picosecond)


def contexts():
    return cache.ContextCache(platform=openmm.Platform.getPlatformByName("Reference"))


def make_sampler(
    move=None, kind=multistate.ReplicaExchangeSampler, replicas=1, baths=None, **model
):
    sampler = kind(mcmc_moves=move or LongStepMove(n_steps=20), online_analysis_interval=None)
    reporter = multistate.MultiStateReporter("run.nc", checkpoint_interval=5)
    sampler.create(baths or windows(**model), [atoms()] * replicas, reporter)
    sampler.energy_context_cache = sampler.sampler_context_cache = contexts()
    return sampler


if __name__ == "__main__":
    (running := make_sampler()).extend(7)
    Path("idle").touch()
    time.sleep(600)
