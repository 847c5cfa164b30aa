"""Averages at a vanishing step, from samples and their log weights."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from openmm import unit

from .._arguments import choice
from ..model._numbers import Array
from ._uncertainty import mean_error

METHODS = ("exponential", "linear")
MIN_SAMPLES = 100  # independent ones; fewer cannot show that the error has levelled off
_MIN_WEIGHTED = 30  # independent samples that exponential weights must leave


@dataclass(frozen=True)
class Estimate:
    """An average with its uncertainty. It has the unit of the values, if they had one.

    Attributes
    ----------
    value : float, numpy.ndarray or Quantity
        The average.
    error : float, numpy.ndarray or Quantity
        Its standard error, which allows for correlation in time.
    interval : tuple
        The 95% confidence interval, as (low, high).
    effectiveSampleSize : float
        The number of independent, equally weighted samples that it is worth.
    reliable : bool
        False if the weights or the length of the run cannot support it.

    Examples
    --------
    >>> energy = refined.readRun("run.csv").summary["potentialEnergy"].corrected
    >>> low, high = energy.interval
    >>> low < energy.value < high
    True
    >>> energy.reliable  # twenty rows are too few
    False
    """

    value: Any
    error: Any
    interval: tuple[Any, Any]
    effectiveSampleSize: float
    reliable: bool


@dataclass(frozen=True)
class Average:
    """One quantity of a `Run`'s summary, as it was sampled and as a very small step would give it.

    Attributes
    ----------
    unit : str
        That of the numbers in both estimates.
    raw : Estimate or None
        The average as it was sampled. None for a quantity that exists only as a correction.
    corrected : Estimate or None
        The average to quote. None if the run has no valid weights, or if the quantity is only a
        diagnostic.

    Examples
    --------
    >>> energy = refined.readRun("run.csv").summary["potentialEnergy"]
    >>> energy.unit
    'kJ/mol'
    >>> bias = energy.raw.value - energy.corrected.value
    """

    unit: str
    raw: Estimate | None
    corrected: Estimate | None = None


def scaled(estimate: Estimate, factor: Any, offset: float = 0.0) -> Estimate:
    """The estimate of (x + offset) times a positive number or a unit."""
    low, high = ((bound + offset) * factor for bound in estimate.interval)
    value, error = (estimate.value + offset) * factor, estimate.error * factor
    return replace(estimate, value=value, error=error, interval=(low, high))


def margin(estimate: Estimate) -> float:
    """Half the width of its interval."""
    return float(estimate.interval[1] - estimate.value)


def reweight(values: Any, logWeights: Any, method: str = "exponential") -> Estimate:
    """The average of a series in time, corrected by its log weights.

    Parameters
    ----------
    values : sequence or Quantity
        The samples A. Errors allow for correlation in time, so the samples must be in order and
        evenly spaced.
    logWeights : sequence
        The logarithm of each sample's weight w, as from `Run.logWeights`.
    method : str
        "exponential" is ⟨A w⟩/⟨w⟩, which is exact but collapses as the System grows. "linear" is
        ⟨A⟩ + Cov(A, log w), which is right to the same order in the step, at any size.

    Returns
    -------
    Estimate
        In the unit of the values, if they have one.

    Examples
    --------
    >>> import math
    >>> round(refined.reweight([1.0, 3.0], [0.0, math.log(3)]).value, 6)
    2.5
    """
    choice("method", method, METHODS)
    if isinstance(values, list | tuple) and values and unit.is_quantity(values[0]):
        values = unit.Quantity(values)
    if unit.is_quantity(values):
        return scaled(reweight(values.value_in_unit(values.unit), logWeights, method), values.unit)
    A, logs = as_series("values", values), as_series("logWeights", logWeights)
    if len(A) != len(logs):
        raise ValueError(f"There are {len(A)} values but {len(logs)} logWeights.")

    logs = logs - logs.max()
    if method == "linear":
        return linear_estimate(A, logs)
    w = np.exp(logs)
    w /= w.mean()
    value = float(np.mean(A * w))
    share = 1 / np.mean(w**2)  # Kish's
    estimate = _weighted(value, w * (A - value), A, share)
    # A short run misses the rare heavy weights, so count what normal ones would leave of it too.
    size = estimate.effectiveSampleSize * min(1, np.exp(-logs.var()) / share)
    return replace(estimate, reliable=bool(estimate.reliable and size >= _MIN_WEIGHTED))


def linear_estimate(A: Array, logs: Array, within: Array | float = 0.0) -> Estimate:
    """⟨A⟩ + Cov(A, log w). For means over intervals, `within` is the covariance inside each."""
    influence = (A - A.mean()) * (1 + logs - logs.mean()) + within
    return _weighted(float(A.mean() + influence.mean()), influence, A, 1 / (1 + logs.var()))


def _weighted(value: float, influence: Array, A: Array, share: float) -> Estimate:
    """`influence` is each sample's part in the error, and `share` what the weights leave of it."""
    estimate = estimate_from(value, influence, share)
    # The weights' fast noise can hide a slow mode that the bare values show.
    return replace(estimate, reliable=estimate.reliable and estimate_from(0, A).reliable)


def estimate_from(value: float, influence: Array, share: float = 1) -> Estimate:
    """An estimate whose error is that of the mean of a series."""
    found, count = mean_error(influence), len(influence)
    half, size = found.margin(0.95), float(share * count / found.inefficiency)
    reliable = found.is_level and count / found.inefficiency >= MIN_SAMPLES
    return Estimate(value, found.error, (value - half, value + half), size, reliable)


def as_series(name: str, values: Any) -> Array:
    """At least two finite numbers in a row."""
    if unit.is_quantity(values):
        raise TypeError(f"{name} must have no unit, not {values.unit}.")
    try:
        series = np.asarray(values, dtype=float)
    except (TypeError, ValueError) as error:
        raise TypeError(f"{name} must be a sequence of numbers: {error}") from None
    if series.ndim != 1 or len(series) < 2:
        raise ValueError(
            f"{name} must be a series of two or more numbers, not of shape {series.shape}."
        )
    if not np.isfinite(series).all():
        index = int(np.argmin(np.isfinite(series)))
        raise ValueError(f"{name}[{index}] is {series[index]}; every one must be finite.")
    return series
