"""The standard error of the mean of a correlated series."""

from typing import NamedTuple

import numpy as np

from ..mechanics._partition import Array


class MeanError(NamedTuple):
    """A standard error, and how well the series determines it."""

    error: float
    freedom: float  # of Student's t
    inefficiency: float  # samples for each independent one


def inefficiency(series: Array) -> float:
    """1 + 2 Σ ρ, cut off by Geyer's initial monotone sequence (Stat. Sci. 7, 473, 1992)."""
    from scipy import fft

    centred = series - series.mean()
    if len(series) < 4 or not centred.any():
        return 1.0
    size = fft.next_fast_len(len(series) + len(series) // 2, real=True)
    spectrum = fft.rfft(centred / np.abs(centred).max(), size)
    covariance = fft.irfft(spectrum.real**2 + spectrum.imag**2, size)[: len(series) // 4 * 2]
    pairs = covariance.reshape(-1, 2).sum(axis=1)
    kept = np.minimum.accumulate(pairs).clip(min=0)
    return max(float(2 * kept.sum() / covariance[0] - 1), 1.0)


def mean_error(series: Array) -> MeanError:
    """By overlapping batch means (Meketon and Schmeiser, 1984).

    Batches of length b leave the variance about g/2b too low, so they are at least ten times the
    inefficiency g, as far as the series allows.
    """
    n, g = len(series), inefficiency(series)
    batch = int(max(min(max(10 * g, (n * g**2) ** (1 / 3)), n / 5), 1))
    sums = np.concatenate([[0], np.cumsum(series - series.mean())])
    means = (sums[batch:] - sums[:-batch]) / batch
    variance = batch * np.sum(means**2) / ((n - batch) * (n - batch + 1))
    return MeanError(float(np.sqrt(variance)), 1.5 * (n / batch - 1), g)


def equilibration_end(series: Array) -> int:
    """The start that leaves the smallest error of the mean: MSER (White, 1997), on batches.

    It looks no further than the middle, so an answer near there means that the series still drifts.
    """
    batch = max(len(series) // 200, 1)
    means = series[: len(series) // batch * batch].reshape(-1, batch).mean(axis=1)
    starts = range(len(means) // 2 + 1)
    scores = np.array([means[start:].var() / (len(means) - start) for start in starts])
    # The earliest start that is nearly as good, so that a chance fluctuation discards nothing.
    return batch * int(np.argmax(scores <= 1.1 * scores.min()))
