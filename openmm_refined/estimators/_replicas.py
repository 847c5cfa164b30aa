"""One answer from independent runs under the same conditions."""

from collections.abc import Callable, Sequence

import numpy as np

from ..io import _columns as c
from ..model._numbers import Array
from ._reweighting import MIN_SAMPLES, Average, Estimate, margin, scaled
from ._samples import Samples
from ._summary import (
    Summary,
    compressibility_scale,
    heat_capacity_scale,
    processed_energy,
    total_energy,
)

ENOUGH_REPLICAS = 5  # whose agreement can vouch for error bars that no one of them supports
_CHANCE = 0.003  # of a disagreement between sound replicas, for each quantity


def pool(replicas: Sequence[Samples], summaries: Sequence[Summary]) -> Summary:
    """The quantities that all replicas have. Each counts by the time that it has averaged over."""
    if len(replicas) == 1:
        return summaries[0]
    weights = np.array([samples.duration for samples in replicas])
    weights /= weights.sum()
    found = {}
    for key in (key for key in summaries[0] if all(key in summary for summary in summaries)):
        raw, corrected = _each(summaries, key, "raw"), _each(summaries, key, "corrected")
        # Replicas can vouch for a length, but not for exponential weights, which have no raw value.
        size = sum(estimate.effectiveSampleSize for estimate in raw)
        are_many = len(raw) >= ENOUGH_REPLICAS and size >= MIN_SAMPLES
        both = (_pooled(each, weights, are_many) if each else None for each in (raw, corrected))
        found[key] = Average(summaries[0][key].unit, *both)

    def complete(key: str, scale: float, *series: Callable[[Samples], Array]) -> None:
        """A replica's variance is about its own mean, so it lacks the variance of that mean."""
        both = [found[key].raw, found[key].corrected]
        for kind, estimate in enumerate(both):
            if estimate:
                means = np.array([series[kind](samples).mean() for samples in replicas])
                both[kind] = scaled(estimate, 1.0, scale * weights @ (means - weights @ means) ** 2)
        found[key] = Average(found[key].unit, *both)

    if (key := "heatCapacityPerMolecule") in found:
        complete(key, heat_capacity_scale(replicas[0]), total_energy, processed_energy)
    if (key := "compressibility") in found:
        volume = weights @ [samples[c.VOLUME].mean() for samples in replicas]
        complete(key, compressibility_scale(volume, replicas[0].kT), *[lambda s: s[c.VOLUME]] * 2)
    return found


def best_of_each(summaries: Sequence[Summary], key: str) -> list[Estimate]:
    """The corrected estimates if every replica has one, and otherwise the raw ones."""
    return _each(summaries, key, "corrected") or _each(summaries, key, "raw")


def disagree(estimates: Sequence[Estimate]) -> bool:
    """By χ², with each error widened for its own uncertainty."""
    from scipy.special import chdtrc

    values, errors = np.array([(e.value, margin(e) / 1.96) for e in estimates]).T
    if not errors.all():  # a quantity that does not fluctuate
        return not np.allclose(values, values[0])
    scores = (values - np.average(values, weights=errors**-2)) / errors
    return bool(chdtrc(len(values) - 1, scores @ scores) < _CHANCE)


def _each(summaries: Sequence[Summary], key: str, kind: str) -> list[Estimate]:
    estimates = [getattr(summary[key], kind) for summary in summaries]
    return estimates if all(estimates) else []


def _pooled(estimates: Sequence[Estimate], weights: Array, are_many: bool) -> Estimate:
    """Its error is the larger of what the error bars give and what the spread does."""
    from scipy.special import stdtrit

    values, errors, halves = np.array([(e.value, e.error, margin(e)) for e in estimates]).T
    value, freedom = float(weights @ values), len(estimates) - 1
    within, half = (float(np.linalg.norm(weights * each)) for each in (errors, halves))
    between = float(np.sqrt(weights @ (values - value) ** 2 / freedom))
    agree, are_long = not disagree(estimates), all(e.reliable for e in estimates)
    # Where the error bars are in doubt, the interval rests on the few values alone.
    half = max(half, between * (1.96 if agree and are_long else float(stdtrit(freedom, 0.975))))
    size, reliable = sum(e.effectiveSampleSize for e in estimates), agree and (are_long or are_many)
    return Estimate(value, max(within, between), (value - half, value + half), size, reliable)
