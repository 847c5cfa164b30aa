"""One rule for all statistical tests, so that the suite fails by chance once in 200 runs or less.

A seed fixes a trajectory on one processor only, since round-off grows, so every machine draws
afresh. The suite may make COMPARISONS comparisons with simulated averages, and each of them may
fail with a probability of CHANCE. A comparison keeps to that if:

- It allows LIMIT standard errors, and any bias that the method really has is given apart.
- Its error is known, or comes from `mean_of` with batches longer than the correlation time, or is
  that of one of our Estimates from 50 independent samples or more. Errors that are themselves
  estimated have Student's tails, which is why LIMIT is 5 and not 4.2.
- What must differ, such as a twin on the wrong method, is expected 12 errors away or more.

Made-up series from a seeded NumPy generator are the same everywhere, and do not count.
"""

from typing import NamedTuple

import numpy as np

COMPARISONS = 200
CHANCE = 1 / 200 / COMPARISONS  # also the limit for a p-value
LIMIT = 5  # Student's t with BATCHES − 1 degrees of freedom passes it with a probability of 2.1e-5
BATCHES = 32


class Mean(NamedTuple):
    """The functions here take one of our Estimates in its place too."""

    value: float
    error: float


def mean_of(series):
    """With an error from plain batch means, apart from the estimator under test."""
    series = np.asarray(series)
    means = series[len(series) % BATCHES :].reshape(BATCHES, -1).mean(axis=1)
    return Mean(series.mean(), means.std(ddof=1) / np.sqrt(BATCHES))


def difference(first, second, factor=1):
    """first − factor × second, for independent runs."""
    return Mean(first.value - factor * second.value, np.hypot(first.error, factor * second.error))


def agrees(mean, expected=0, bias=0):
    """`bias` bounds what the method is known to leave."""
    return abs(mean.value - expected) < LIMIT * mean.error + bias


def ever(trial):
    """For what a sound run shows only nine times in ten, such as approval by the verdict.

    `trial` makes a new run each time. Five of them all miss with a probability of 1e-5.
    """
    return any(trial() for _ in range(5))
