"""The estimators, against closed forms and pymbar, and the honesty of their error bars."""

import numpy as np
import pytest
from openmm import unit
from scipy.signal import lfilter

from openmm_refined import reweight
from openmm_refined.estimators._equilibration import equilibration_end
from openmm_refined.estimators._observables import drift, log_mean_weight


def correlated(rng, length, memory):
    """Unit normal numbers whose correlation falls by `memory` at each sample."""
    noise = rng.normal(size=length) * np.sqrt(1 - memory**2)
    return lfilter([1], [1, -memory], noise, zi=[memory * rng.normal()])[0]


@pytest.mark.parametrize("method", ["exponential", "linear"])
@pytest.mark.parametrize(
    ("length", "memory", "tilt"), [(400, 0, 0.3), (2000, 0.9, 0), (5000, 0.9, 0.5)]
)
def test_the_interval_covers_the_true_mean_95_times_in_100(method, length, memory, tilt):
    """Log weights of tilt·x move the mean of a unit normal x to tilt, under both estimators."""
    rng, covered, naive = np.random.default_rng(1), 0, 0
    for _ in range(1000):
        x = correlated(rng, length, memory)
        estimate = reweight(x, tilt * x + 0.3 * rng.normal(size=length), method)
        covered += estimate.interval[0] < tilt < estimate.interval[1]
        naive += abs(estimate.value - tilt) < 1.96 / np.sqrt(length)
    assert 920 <= covered <= 980
    assert memory == 0 or naive < 500


def test_exponential_reweighting_agrees_with_pymbar():
    import pymbar

    x = np.random.default_rng(2).normal(size=20000)
    sampled, target = x**2 / 2, (x - 0.4) ** 2 / 1.8
    mbar = pymbar.MBAR(np.array([sampled, target]), [len(x), 0])
    expected, free = mbar.compute_expectations(x**2), mbar.compute_free_energy_differences()
    # pymbar takes the samples as independent. Our errors are read from their order, and scatter.
    orders = np.random.default_rng(2).permuted(np.tile(np.arange(len(x)), (15, 1)), axis=1)
    ours = [reweight(x[order] ** 2, (sampled - target)[order]) for order in orders]
    log_means = [log_mean_weight((sampled - target)[order], "exponential") for order in orders]
    assert ours[0].value == pytest.approx(expected["mu"][1], rel=1e-10)
    assert np.median([e.error for e in ours]) == pytest.approx(expected["sigma"][1], rel=0.1)
    assert np.median([e.effectiveSampleSize for e in ours]) == pytest.approx(
        mbar.compute_effective_sample_number()[1], rel=0.1
    )
    assert log_means[0].value == pytest.approx(-free["Delta_f"][0, 1], abs=1e-10)
    assert np.median([e.error for e in log_means]) == pytest.approx(free["dDelta_f"][0, 1], rel=0.1)


@pytest.mark.parametrize("method", ["exponential", "linear"])
def test_a_constant_in_the_log_weights_changes_nothing(method):
    x = np.random.default_rng(3).normal(size=500)
    plain, shifted = reweight(x, x / 2, method), reweight(x, x / 2 + 1e5, method)
    assert (shifted.value, shifted.error) == pytest.approx((plain.value, plain.error), rel=1e-9)


def test_ten_times_the_molecules_end_the_exponential_estimator_but_not_the_linear():
    rng, found = np.random.default_rng(4), {}
    for count in (300, 3000):  # a mean over molecules, and a log weight that sums over them
        x, other = (correlated(rng, 8000, 0.5) / np.sqrt(count) for _ in range(2))
        logs = 0.05 * count * (x + other)
        found[count] = {method: reweight(x, logs, method) for method in ("exponential", "linear")}
    assert found[300]["exponential"].reliable
    assert not found[3000]["exponential"].reliable
    large = found[3000]["linear"]
    assert large.reliable
    assert large.error < 1.5 * found[300]["linear"].error
    assert abs(large.value - 0.05) < 3 * large.error < abs(found[3000]["exponential"].value - 0.05)


def test_a_run_of_few_correlation_times_is_unreliable():
    x = correlated(np.random.default_rng(5), 20000, 0.98)
    assert reweight(x, 0 * x).effectiveSampleSize == pytest.approx(20000 / 99, rel=0.3)
    assert reweight(x, 0 * x).reliable
    assert not reweight(x[:300], 0 * x[:300]).reliable


def test_units_pass_through():
    for values in ([1, 3] * unit.kelvin, [1 * unit.kelvin, 3 * unit.kelvin]):
        estimate = reweight(values, [0, np.log(3)])
        assert estimate.value / unit.kelvin == pytest.approx(2.5)
        assert estimate.interval[0] < estimate.value < estimate.interval[1]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([1, 2, 3], [0, 0]), "3 values but 2 logWeights"),
        (([1, np.nan], [0, 0]), r"values\[1\] is nan"),
        (([1, 2], [np.inf, 0]), r"logWeights\[0\]"),
        (([], []), "two or more"),
        ((["a", "b"], [0, 0]), "numbers"),
        (([1, 2], [0, 0], "cubic"), "method"),
    ],
)
def test_bad_series_are_named(arguments, message):
    with pytest.raises((TypeError, ValueError), match=message):
        reweight(*arguments)


def test_the_error_of_a_drift_allows_for_a_random_walk():
    rng, times = np.random.default_rng(6), np.arange(1000.0)
    slopes = [drift(times, 0.1 * times + np.cumsum(rng.normal(size=1000))) for _ in range(500)]
    assert 460 <= sum(slope.interval[0] < 0.1 < slope.interval[1] for slope in slopes) <= 490


def test_equilibration_ends_when_the_transient_is_lost_in_the_noise():
    noise = correlated(np.random.default_rng(7), 5000, 0.7)
    assert equilibration_end(noise) == 0
    assert 200 < equilibration_end(noise + 50 * np.exp(-np.arange(5000) / 100)) < 800
