"""The demo: the paper's water at 5 fs, under five integrators."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ..analysis._plots import figure, mark_doubts, style
from ..analysis._units import KILOCALORIES, Units
from ..systems._water import TEMPERATURE
from ._methods import RunSpec
from ._scan import ENERGY, Point, Value

STEP, LENGTH = 5.0, 35.0  # fs, ps
LABELS = {
    "plain": "ordinary Nosé–Hoover",
    "nose-hoover": "refined Nosé–Hoover",
    "csvr": "refined CSVR, as in the paper",
    "recipe": "refined CSVR, force thermometer",
    "langevin-middle": "OpenMM's LangevinMiddle",
}
# U per molecule at h -> 0, in kcal/mol. docs/validation.md has the command that gave it.
_LIMIT = Value(-9.138, 0.002)
LIMIT_SOURCE = "from a fit to long runs at steps of 3 to 9 fs (343 waters)"


def limit_in(units: Units) -> Value:
    """The potential energy per molecule at a very small step."""
    factor = KILOCALORIES.size * units.factor()
    return Value(_LIMIT.value * factor, _LIMIT.error * factor)


def demo_specs(length: float, platform: str | None = None) -> list[RunSpec]:
    """The five runs."""
    interval = min(0.2, length / 10)
    return [RunSpec(name, STEP, length, interval=interval, platform=platform) for name in LABELS]


def plot_demo(path: Path, points: Sequence[Point]) -> None:
    """U per molecule, and the two temperatures."""
    note = f"903 waters at {STEP:g} fs; error bars are one standard error"
    with figure(path, 1, 2, note) as (energy, temperature):
        series = [
            (energy, "as sampled", ENERGY, True),
            (energy, "corrected", ENERGY, False),
            (temperature, "translation", "translationalTemperature", True),
            (temperature, "rotation", "rotationalTemperature", True),
        ]
        for index, (axes, label, quantity, raw) in enumerate(series):
            shown = {y: point for y, point in enumerate(points) if raw or point.is_corrected}
            y = np.array(list(shown)) + 0.2 * (index % 2) - 0.1
            value, error, is_sound = np.array([p.of(quantity, raw) for p in shown.values()]).T
            look = style(index, linestyle="none", capsize=2)
            axes.errorbar(value, y, xerr=error, label=label, **look)
            mark_doubts(axes, value, y, is_sound)
        limit = limit_in(units := points[0].units)
        low, high = limit.value - limit.error, limit.value + limit.error
        energy.axvspan(low, high, color="grey", alpha=0.4, lw=0, label="at a very small step")
        temperature.axvline(TEMPERATURE, color="grey")
        temperature.legend()
        energy.set_yticks(range(len(points)), [LABELS[point.method] for point in points])
        temperature.set_yticks(range(len(points)), [""] * len(points))
        names = (f"potential energy per molecule ({units})", "temperature (K)")
        for axes, name in zip((energy, temperature), names, strict=True):
            axes.set(xlabel=name, ylim=(len(points) - 0.5, -0.5))
            axes.locator_params("x", nbins=5)
