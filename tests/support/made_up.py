"""Made-up tables and series, whose true averages are known."""

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from openmm_refined.io import _columns as c

from .systems import K_B

FREEDOM, KT = 600, K_B * 300


def correlated(rng, rows, tau):
    """Unit normal numbers whose correlation is exp(−rows apart/tau)."""
    memory = np.exp(-1 / tau)
    noise = rng.normal(size=rows) * np.sqrt(1 - memory**2)
    return lfilter([1], [1, -memory], noise, zi=[memory * rng.normal()])[0]


def canonical(rows=2000, seed=0, energy=None):
    """A made-up table of 100 molecules at 300 K. `energy` is U, as unit normal numbers."""
    z, translation, rotation, noise = np.random.default_rng(seed).normal(size=(4, rows))
    Tt, Tr = (300 * (1 + part * np.sqrt(4 / FREEDOM)) for part in (translation, rotation))
    U = KT * np.sqrt(FREEDOM / 2) * (z if energy is None else energy)
    steps = 50 * np.arange(1, rows + 1)
    numbers = {
        c.STEP: steps,
        c.TIME: steps * 0.004,
        c.POTENTIAL: U,
        c.KINETIC: FREEDOM * K_B * (Tt + Tr) / 4,
        c.TEMPERATURE: (Tt + Tr) / 2,
        c.TRANSLATIONAL: Tt,
        c.ROTATIONAL: Tr,
        c.LOG_WEIGHT: 5 + 0.2 * noise,
        c.PROCESSED_POTENTIAL: U,
        c.PROCESSED_LOG_WEIGHT: 2.5 + 0.1 * noise,
    }
    settings = {c.STEP_SIZE: 0.004, c.TARGET: 300.0, c.FREEDOM: FREEDOM, c.MOLECULES: 100}
    labels = {c.THERMOSTAT: "CSVR", c.THERMOMETER: "force", c.ENSEMBLE: "NVT"}
    return pd.DataFrame(numbers | settings | labels)


def shifted(table, by, *columns):
    return table.assign(**{name: table[name] + by for name in columns})


def two_scales(rng, length, slow_share):
    """A mode that decays over 20 rows, under noise that decays over one. The true mean is 0."""
    slow, fast = (correlated(rng, 20 * length, tau) for tau in (20, 1))
    return np.sqrt(slow_share) * slow + np.sqrt(1 - slow_share) * fast


ENERGIES = (c.POTENTIAL, c.PROCESSED_POTENTIAL)
SOUND = canonical()
