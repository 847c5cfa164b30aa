"""Estimates from the means and covariances that the integrator gathers between rows.

A row without them stands for its interval by its own values, as one sample.
"""

from functools import cached_property

import numpy as np
import pandas as pd

from ..io import _columns as c
from ..model._numbers import Array, Mask
from ._barostat import box_log_weights
from ._observables import mean
from ._reweighting import Estimate, linear_estimate

_FEW = 0.1  # of the rows. So few single samples would add more noise than they remove.


def _has_means(table: pd.DataFrame) -> Mask:
    names = c.interval_columns(has_barostat=table[c.ENSEMBLE].iloc[0] == "NPT")
    if not all(name in table for name in names):
        return np.zeros(len(table), bool)
    return np.asarray(table[names].notna().all(axis=1))


def settling_series(table: pd.DataFrame, column: str) -> Array:
    """The U or the volume that the averages rest on, in which to look for a transient."""
    has_means = _has_means(table)
    if has_means.mean() < 1 - _FEW:
        return np.asarray(table[column], float)
    means = table[c.MEANS["U" if column == c.POTENTIAL else "V"]].to_numpy(float)
    places = np.arange(len(table))
    return np.asarray(np.interp(places, places[has_means], means[has_means]))


def processed_potential(table: pd.DataFrame) -> Array:
    """U(x̂) of each row: as it was evaluated, or else to order h²."""
    if c.PROCESSED_POTENTIAL in table:
        return np.asarray(table[c.PROCESSED_POTENTIAL], float)
    return np.asarray(table[c.POTENTIAL] - table[c.PROCESSING], float)


class Intervals:
    """The rows of one set of conditions. U, D, W and V are as in `_columns.MEANS`."""

    def __init__(self, table: pd.DataFrame) -> None:
        self._table, self._has_means = table, _has_means(table)
        self._is_used = np.ones(len(table), bool)
        if self._has_means.mean() >= 1 - _FEW:
            self._is_used = self._has_means
        elif self._has_means.any():  # nothing has shown that the time before a first row is settled
            gaps = np.diff(table[c.STEP])
            self._has_means = self._has_means & np.append(False, gaps == gaps.min())

    def _column(self, name: str, otherwise: Array | float = 0.0) -> Array:
        found = self._table[name].to_numpy(float) if name in self._table else otherwise
        return np.where(self._has_means, found, otherwise) * np.ones(len(self._table))

    def _covariance(self, pair: str) -> Array:
        return self._column(c.COVARIANCES[pair])

    @cached_property
    def _volumes(self) -> Array:
        """Of the rows themselves. 0 without a barostat."""
        if self._table[c.ENSEMBLE].iloc[0] != "NPT" or c.VOLUME not in self._table:
            return np.zeros(len(self._table))
        return np.asarray(self._table[c.VOLUME], float)

    @property
    def _log_weights(self) -> Array:
        return self._column(c.MEANS["W"], self._table[c.PROCESSED_LOG_WEIGHT].to_numpy(float))

    def _split(self, values: Array) -> tuple[float, Array]:
        """The slope of values against the volume, and the values with each interval's volume.

        A function of the box is nearly linear in the volume, whose means are known. The rest is
        small, and the rows' own samples do for it.
        """
        V = self._volumes
        if np.ptp(V) <= 1e-6 * V[0]:
            return 0.0, values
        slope = float(np.mean((V - V.mean()) * (values - values.mean())) / V.var())
        return slope, values + slope * (self._column(c.MEANS["V"], V) - V)

    def mean_log_weight(self) -> Estimate:
        """⟨log ŵ⟩, without the box's term."""
        return mean(self._log_weights[self._is_used])

    def raw(self, with_potential: bool, of_box: Array | float = 0.0) -> Estimate:
        """The mean of U, of a function of the box that has these values, or of their sum."""
        values = self._split(of_box + np.zeros(len(self._table)))[1]
        if with_potential:
            values = values + self._column(c.MEANS["U"], self._table[c.POTENTIAL].to_numpy(float))
        return mean(values[self._is_used])

    def corrected(self, with_potential: bool, of_box: Array | float = 0.0) -> Estimate:
        """The same at a vanishing step, by the linear estimator."""
        table, covariance = self._table, self._covariance
        W = self._log_weights
        box_slope, box_logs = self._split(box_log_weights(table))
        slope, values = self._split(of_box + np.zeros(len(table)))
        within = slope * (covariance("WV") + box_slope * covariance("VV"))
        if with_potential:
            # ⟨U − D⟩ + Cov(U − D/2, W), and Cov(U − D, the box's term)
            U = self._column(c.MEANS["U"], table[c.POTENTIAL].to_numpy(float))
            D = self._column(c.MEANS["D"], table[c.POTENTIAL] - processed_potential(table))
            values = values + U - D
            within = within + covariance("UW") + box_slope * (covariance("UV") - covariance("DV"))
            within += self._second_order(D, W) - covariance("DW") / 2
        used = self._is_used
        return linear_estimate(values[used], (W + box_logs)[used], within[used])

    def _second_order(self, D: Array, W: Array) -> Array:
        """Cov(D/2, W) stands in for what U − D lacks of U(x̂), wherever U(x̂) was not evaluated."""
        lacks = self._has_means | (c.PROCESSED_POTENTIAL not in self._table)
        if not lacks.any():
            return np.zeros(len(D))
        return np.asarray(lacks * (D - D[lacks].mean()) * (W - W[lacks].mean()) / 2)
