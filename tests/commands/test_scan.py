"""The fit of the limit, the choice of a step and the demo's conclusion, on made-up points."""

import re
from dataclasses import dataclass

import numpy as np
import pytest

from openmm_refined import Run, reweight
from openmm_refined.analysis._units import KILOJOULES
from openmm_refined.cli._demo import _conclusion
from openmm_refined.io import _columns as c
from openmm_refined.workflows._scan import Point, Value, fit_limit, largest_step
from support.made_up import ENERGIES, FREEDOM, KT, SOUND, canonical, correlated, shifted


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
    values, errors, _ = np.array([fit_limit(points(noise)) for _ in range(400)]).T
    assert values.std() == pytest.approx(errors.min(), rel=0.1)


def test_the_largest_step_stops_at_the_first_clear_miss():
    raw, corrected, limit = points()[:5], points()[5:], Value(-9, 0.001)
    assert largest_step(corrected, limit, 0.01).step == 4
    assert largest_step(corrected, limit, 0.03).step == 6
    corrected[-1].value = Value(-9, 0.002)  # a bias that passes through zero is no accuracy
    assert largest_step(corrected, limit, 0.01).step == 4
    assert largest_step(raw, limit, 0.01) is None


def test_the_demo_concludes_only_what_its_numbers_show():
    at_limit = shifted(SOUND, -9.138 * 4.184 * 100, *ENERGIES)
    slow = correlated(np.random.default_rng(0), 2000, 100)
    rough = reweight(slow, 0 * slow)
    assert not rough.reliable  # so six of its errors prove nothing
    slow += 6 * rough.error - rough.value - 9.138 * 418.4 / (KT * np.sqrt(FREEDOM / 2))
    tables = {
        "plain": shifted(at_limit, 60, *ENERGIES).assign(**{c.THERMOMETER: "plain"}),
        "csvr": shifted(at_limit, -9, c.TRANSLATIONAL),
        "recipe": at_limit,
        "langevin-middle": canonical(energy=slow).assign(**{c.THERMOSTAT: "LangevinMiddle"}),
    }
    runs = {method: Run(table, 0) for method, table in tables.items()}
    said = _conclusion([Point(m, 5, [run], 1, None, KILOJOULES) for m, run in runs.items()])
    _, plain, csvr, others, _, _ = said
    assert re.search(r"ordinary.*the energy is 0\.(5[7-9]|6[0-3]).* kJ/mol too high\.$", plain)
    assert re.search(r"paper, translation is (8|9|10)\..* K colder than rotation\.$", csvr)
    assert re.search("no clear error.*force thermometer.*LangevinMiddle", others)
