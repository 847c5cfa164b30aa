"""Estimates from the means and covariances that the integrator gathers between rows.

A row without them stands for its interval by its own values, as one sample.
"""

from functools import cached_property

import numpy as np

from ..io import _columns as c
from ..model._numbers import Array, Mask
from ._barostat import box_log_weights
from ._observables import mean
from ._reweighting import Estimate, linear_estimate
from ._samples import Samples

_FEW = 0.1  # of the rows. So few single samples would add more noise than they remove.


def _has_means(samples: Samples) -> Mask:
    names = c.interval_columns(samples.conditions.is_isobaric)
    if not all(name in samples for name in names):
        return np.zeros(len(samples), bool)
    return np.asarray(np.all([np.isfinite(samples[name]) for name in names], axis=0))


def settling_series(samples: Samples) -> dict[str, Array]:
    """The U, and any barostat's volume, that the averages rest on, by their keys in a summary."""
    watched = {"potentialEnergy": (c.POTENTIAL, c.MEANS["U"])}
    if samples.conditions.is_isobaric and c.VOLUME in samples:
        watched["volume"] = (c.VOLUME, c.MEANS["V"])
    has_means, places = _has_means(samples), np.arange(len(samples))
    if has_means.mean() < 1 - _FEW:
        return {key: samples[own] for key, (own, _) in watched.items()}
    return {
        key: np.interp(places, places[has_means], samples[means][has_means])
        for key, (_, means) in watched.items()
    }


def processed_potential(samples: Samples) -> Array:
    """U(x̂) of each row: as it was evaluated, or else to order h²."""
    if c.PROCESSED_POTENTIAL in samples:
        return samples[c.PROCESSED_POTENTIAL]
    return samples[c.POTENTIAL] - samples[c.PROCESSING]


class Intervals:
    """U, D, W and V are as in `_columns.MEANS`."""

    def __init__(self, samples: Samples) -> None:
        self._samples, self._has_means = samples, _has_means(samples)
        self._is_used, self._zeros = np.ones(len(samples), bool), np.zeros(len(samples))
        if self._has_means.mean() >= 1 - _FEW:
            self._is_used = self._has_means
        elif self._has_means.any():  # nothing has shown that the time before a first row is settled
            self._has_means &= np.append(False, np.diff(samples[c.STEP]) == samples.spacing)

    @cached_property
    def box_logs(self) -> Array:
        """The box's term in each row's log weights."""
        return self._zeros + box_log_weights(self._samples)

    def _mean(self, letter: str, own: Array) -> Array:
        return np.where(self._has_means, self._samples.series.get(c.MEANS[letter], own), own)

    def _covariance(self, pair: str) -> Array:
        return np.where(self._has_means, self._samples.series.get(c.COVARIANCES[pair], 0.0), 0.0)

    def _split(self, values: Array) -> tuple[float, Array]:
        """The slope of values against the volume, and the values with each interval's volume.

        A function of the box is nearly linear in the volume, whose means are known. The rest is
        small, and the rows' own samples do for it.
        """
        V = self._samples.series.get(c.VOLUME)
        if V is None or not self._samples.conditions.is_isobaric or np.ptp(V) <= 1e-6 * V[0]:
            return 0.0, values
        slope = float(np.mean((V - V.mean()) * (values - values.mean())) / V.var())
        return slope, values + slope * (self._mean("V", V) - V)

    def mean_log_weight(self) -> Estimate:
        """⟨log ŵ⟩, without the box's term."""
        return mean(self._mean("W", self._samples[c.PROCESSED_LOG_WEIGHT])[self._is_used])

    def raw(self, with_potential: bool, of_box: Array | float = 0.0) -> Estimate:
        """The mean of U, of a function of the box that has these values, or of their sum."""
        values = self._split(of_box + self._zeros)[1]
        if with_potential:
            values = values + self._mean("U", self._samples[c.POTENTIAL])
        return mean(values[self._is_used])

    def corrected(self, with_potential: bool, of_box: Array | float = 0.0) -> Estimate:
        """The same at a vanishing step, by the linear estimator."""
        samples, covariance, used = self._samples, self._covariance, self._is_used
        W = self._mean("W", samples[c.PROCESSED_LOG_WEIGHT])
        box_slope, box_logs = self._split(self.box_logs)
        slope, values = self._split(of_box + self._zeros)
        within = slope * (covariance("WV") + box_slope * covariance("VV"))
        if with_potential:
            # ⟨U − D⟩ + Cov(U − D/2, W), and Cov(U − D, the box's term)
            D = self._mean("D", samples[c.POTENTIAL] - processed_potential(samples))
            values = values + self._mean("U", samples[c.POTENTIAL]) - D
            within = within + covariance("UW") + box_slope * (covariance("UV") - covariance("DV"))
            within += self._second_order(D, W) - covariance("DW") / 2
        return linear_estimate(values[used], (W + box_logs)[used], within[used])

    def _second_order(self, D: Array, W: Array) -> Array:
        """Cov(D/2, W) stands in for what U − D lacks of U(x̂), wherever U(x̂) was not evaluated."""
        lacks = self._has_means | (c.PROCESSED_POTENTIAL not in self._samples)
        if not lacks.any():
            return self._zeros
        return np.asarray(lacks * (D - D[lacks].mean()) * (W - W[lacks].mean()) / 2)
