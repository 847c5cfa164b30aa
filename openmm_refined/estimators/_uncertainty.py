"""The standard error of the mean of a correlated series.

The series' slowest cosine components are nearly independent normal numbers, and their variances
are its spectrum. The spectrum at zero frequency, over the length, is the variance of the mean. A
mode that is weak but slow shows in the first few components, however much fast noise lies on it.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..model._numbers import Array

_COMPONENTS = 256
_BLOCKS = 16 * _COMPONENTS  # a longer series is summed in blocks, which keeps those components
_FLAT_PRIOR = 0.3
# The error has levelled off if the spectrum has kept _LEVEL of its height at the component that
# splits the series into _BATCHES batches, except for a chance of _DOUBT.
_BATCHES, _LEVEL, _DOUBT = 16, 0.75, 0.4


class MeanError(NamedTuple):
    """A standard error, and how well the series determines it."""

    error: float
    freedom: float  # of Student's t
    inefficiency: float  # samples for each independent one
    is_level: bool  # whether the error has stopped growing with the length of a batch

    def margin(self, confidence: float) -> float:
        """Half the width of a confidence interval."""
        from scipy.special import stdtrit

        return float(stdtrit(self.freedom, (1 + confidence) / 2)) * self.error


def mean_error(series: Array) -> MeanError:
    """Averaged over model spectra, each with its likelihood (Whittle's)."""
    from scipy.fft import dct
    from scipy.special import softmax

    n, centred = len(series), series - series.mean()
    scale = np.abs(centred).max() or 1.0
    centred /= scale
    blocks = min(n, _BLOCKS)
    sums = np.add.reduceat(centred, np.arange(blocks) * n // blocks)
    power = dct(sums, norm="ortho")[1 : _COMPONENTS + 1] ** 2 * blocks / n
    if not power.any() or not np.ptp(centred):
        return MeanError(0.0, n - 1, 1.0, True)

    models = _model_spectra(blocks)
    logs = np.log(models.inverses @ power / len(power) / n)  # of each model's variance of the mean
    weights = softmax(models.log_weights - len(power) / 2 * logs)
    log_variance = weights @ logs
    # The logarithm of a χ² with ν degrees of freedom has a variance of 2/(ν − 1).
    freedom = 1 + 2 / (weights @ (logs - log_variance) ** 2 + 2 / len(power))
    return MeanError(
        float(scale * np.exp(log_variance / 2)),
        float(min(freedom, n - 1)),
        float(max(n * np.exp(log_variance) / centred.var(), 1)),
        bool(weights @ models.still_grows < _DOUBT),
    )


class _Models(NamedTuple):
    """Spectra that are 1 at zero frequency, one in each row."""

    inverses: Array  # at each cosine component
    log_weights: Array  # the prior, and the part of the likelihood that needs no data
    still_grows: Array  # 1 if its error has not levelled off, and otherwise 0


@lru_cache(maxsize=8)
def _model_spectra(n: int) -> _Models:
    """White noise, alone or under a slow part: 1 + height/(1 + ω²τ²)^exponent.

    An exponent of 1 is one exponential decay, and smaller ones are a spread of decay times up to τ.
    """
    grid = np.meshgrid(n / np.geomspace(5, 640, 11), np.geomspace(1, 3e4, 16), (1, 0.5, 0.25))
    tau, height, exponent = (np.append(axis, 0)[:, None] for axis in grid)
    omega = 2 * np.sin(np.pi * np.arange(min(_COMPONENTS + 1, n)) / (2 * n))
    spectra = (1 + height / (1 + (omega * tau) ** 2) ** exponent) / (1 + height)
    priors = np.where(height[:, 0] > 0, (1 - _FLAT_PRIOR) / grid[0].size, _FLAT_PRIOR)
    return _Models(
        1 / spectra[:, 1:],
        np.log(priors) - np.log(spectra[:, 1:]).sum(axis=1) / 2,
        (spectra[:, min(_BATCHES, n - 1)] < _LEVEL).astype(float),
    )
