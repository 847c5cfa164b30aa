"""The fit of the zero-step limit, and the choice of a step, on made-up points."""

from dataclasses import dataclass

import numpy as np
import pytest

from openmm_refined.studies._scan import Value, fit_limit, largest_step


@dataclass
class Made:
    method: str
    step: float
    value: Value
    is_corrected: bool = False
    is_canonical: bool = True
    failure: None = None

    def of(self, quantity):
        return self.value


def points(noise=None):
    curves = {"raw": lambda h: 5e-3 * h**2 + 1e-5 * h**4, "corrected": lambda h: 2e-5 * h**4}
    return [
        Made(
            name,
            h,
            Value(-9 + curve(h) + (noise.normal(0, 0.002) if noise else 0), 0.002),
            name != "raw",
        )
        for name, curve in curves.items()
        for h in (2, 4, 5, 6, 7)
    ]


def test_the_fit_finds_the_limit_that_the_methods_share():
    assert fit_limit(points()).value == pytest.approx(-9, abs=1e-10)
    assert fit_limit(points()[:1]) is None
    noise = np.random.default_rng(0)
    values, errors = np.array([fit_limit(points(noise)) for _ in range(400)]).T
    assert values.std() == pytest.approx(errors.min(), rel=0.1)


def test_the_largest_step_stops_at_the_first_clear_miss():
    raw, corrected, limit = points()[:5], points()[5:], Value(-9, 0.001)
    assert largest_step(corrected, limit, 0.01).step == 4
    assert largest_step(corrected, limit, 0.03).step == 6
    corrected[-1].value = Value(-9, 0.002)  # a bias that passes through zero is no accuracy
    assert largest_step(corrected, limit, 0.01).step == 4
    assert largest_step(raw, limit, 0.01) is None
