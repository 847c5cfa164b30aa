"""Estimates of what is not a plain average."""

from dataclasses import replace

import numpy as np

from ..model._numbers import Array
from ._reweighting import Estimate, estimate_from, reweight


def mean(series: Array) -> Estimate:
    """The uncorrected average."""
    return estimate_from(float(series.mean()), series)


def variance(series: Array, logs: Array | None = None) -> Estimate:
    """Corrected to first order in the log weights, if there are any."""
    squares = (series - series.mean()) ** 2
    return reweight(squares, np.zeros(len(series)) if logs is None else logs, "linear")


def log_mean_weight(logs: Array, method: str) -> Estimate:
    """log⟨w⟩, directly or, for "linear", from the first two cumulants of log w."""
    if method == "linear":
        return mean(logs + (logs - logs.mean()) ** 2 / 2)
    w = np.exp(logs - logs.max())
    estimate = estimate_from(float(np.log(w.mean()) + logs.max()), w / w.mean())
    support = reweight(logs, logs)
    return replace(
        estimate, effectiveSampleSize=support.effectiveSampleSize, reliable=support.reliable
    )


def drift(times: Array, energy: Array) -> Estimate:
    """The least-squares slope.

    A conserved energy wanders like a random walk, so the error comes from its increments: such a
    walk's slope has 6/5 of the variance of their mean.
    """
    t = times - times.mean()
    slope = float(t @ (energy - energy.mean()) / (t @ t))
    return estimate_from(slope, np.sqrt(1.2) * np.diff(energy) / np.diff(times))
