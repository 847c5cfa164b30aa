"""Whether a thermostat gives free molecules the kinetic energies that it should."""

import numpy as np
from scipy import stats

from .chance import CHANCE
from .systems import K_B, velocities


def assert_maxwells_distribution(setup, integrator, molecules, freedom, rounds):
    """Of each molecule's kinetic energy at 300 K, and not that of half a degree of freedom more."""
    context, energies = setup.context(integrator), []
    for _ in range(rounds):
        integrator.step(3)
        twice = setup.masses * np.sum(velocities(context) ** 2, axis=1)
        energies += list(twice.reshape(molecules, -1).sum(axis=1) / (2 * K_B * 300))
    assert stats.kstest(energies, stats.gamma(freedom / 2).cdf).pvalue > CHANCE
    assert stats.kstest(energies, stats.gamma(freedom / 2 + 0.25).cdf).pvalue < CHANCE
