"""Whether a series has settled, and from where."""

import numpy as np

from ..model._numbers import Array
from ._uncertainty import mean_error

_CONFIDENCE = 0.9999  # several series are tested, each at many lengths, and none must cry wolf
MIN_TREND_SAMPLES = 20  # samples that can tell a start from what follows it


def equilibration_end(series: Array) -> int:
    """The start that leaves the smallest error of the mean, and no transient.

    The first is MSER (White, 1997), on batches. The search goes no further than the middle.
    """
    batch = max(len(series) // 200, 1)
    means = series[: len(series) // batch * batch].reshape(-1, batch).mean(axis=1)
    starts = range(len(means) // 2 + 1)
    scores = np.array([means[start:].var() / (len(means) - start) for start in starts])
    # The earliest start that is nearly as good, so that a chance fluctuation discards nothing.
    start = batch * int(np.argmax(scores <= 1.1 * scores.min()))
    is_clean = not has_transient(series)
    while not is_clean and start < len(series) // 2:
        # Half as far again, since the faint tail of a transient would pass for a slow mode.
        start = min(start + start // 2 + 1, len(series) // 2)
        is_clean = not has_transient(series[start:])
    return start


def has_transient(series: Array) -> bool:
    """Whether the start is unlike the second half, and moves the mean or the variance."""
    if len(series) < MIN_TREND_SAMPLES:
        return False
    deviations = series - series[len(series) // 2 :].mean()
    return _start_stands_out(deviations) or _start_stands_out(deviations**2)


def _start_stands_out(series: Array) -> bool:
    """Whether some first stretch is beyond chance, and shifts the mean by over its error."""
    n, late = len(series), series[len(series) // 2 :]
    noise = mean_error(late)
    lengths = np.arange(1, n // 2 + 1)
    excess = np.abs(np.cumsum(series[: n // 2] - late.mean()))
    chance = noise.margin(_CONFIDENCE) * np.sqrt(lengths * (len(late) + lengths))
    return bool(np.any(excess > np.maximum(chance, noise.error * np.sqrt(len(late) * n))))


def trend(series: Array) -> float:
    """The rise of a straight line from the start to the end, or 0 if chance can explain it."""
    if len(series) < MIN_TREND_SAMPLES:
        return 0.0
    t = np.linspace(-0.5, 0.5, len(series))
    rise = float(t @ (series - series.mean()) / (t @ t))
    chance = np.sqrt(12) * mean_error(series - rise * t).margin(_CONFIDENCE)
    return rise if abs(rise) > chance else 0.0
