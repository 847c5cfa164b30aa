"""The demo: the paper's water at 5 fs, under five integrators."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ..analysis._plots import figure, mark_doubts, style
from ._run import RunSpec
from ._scan import ENERGY, Point, Value
from ._water import TEMPERATURE

STEP, LENGTH = 5.0, 35.0  # fs, ps
LABELS = {
    "plain": "plain Nosé–Hoover",
    "nose-hoover": "refined Nosé–Hoover",
    "csvr": "refined CSVR",
    "recipe": "recipe (CSVR, force)",
    "langevin-middle": "OpenMM LangevinMiddle",
}
# U per molecule at h -> 0, in kcal/mol. docs/validation.md has the command that gave it.
LIMIT = Value(-9.1420, 0.0031)
LIMIT_SOURCE = "from a stored run at 2 fs (343 waters, 600 ps)"


def demo_specs(length: float) -> list[RunSpec]:
    """The five runs."""
    return [RunSpec(method, STEP, length, interval=min(0.2, length / 10)) for method in LABELS]


def plot_demo(path: Path, points: Sequence[Point]) -> None:
    """U per molecule, and the two temperatures."""
    note = f"903 waters at {STEP:g} fs; error bars are one standard error"
    with figure(path, 1, 2, note) as (energy, temperature):
        series = [
            (energy, "U as sampled", ENERGY, True),
            (energy, "U corrected", ENERGY, False),
            (temperature, "translation", "translationalTemperature", True),
            (temperature, "rotation", "rotationalTemperature", True),
        ]
        for index, (axes, label, quantity, raw) in enumerate(series):
            shown = {y: point for y, point in enumerate(points) if raw or point.is_corrected}
            y = np.array(list(shown)) + 0.2 * (index % 2) - 0.1
            value, error = np.array([point.of(quantity, raw) for point in shown.values()]).T
            look = style(index, linestyle="none", capsize=2)
            axes.errorbar(value, y, xerr=error, label=label, **look)
            mark_doubts(axes, value, y, [p.supports(quantity, raw) for p in shown.values()])
        low, high = LIMIT.value - LIMIT.error, LIMIT.value + LIMIT.error
        energy.axvspan(low, high, color="grey", alpha=0.4, lw=0, label=f"h → 0, {LIMIT_SOURCE}")
        temperature.axvline(TEMPERATURE, color="grey")
        temperature.legend()
        energy.set_yticks(range(len(points)), [LABELS[point.method] for point in points])
        temperature.set_yticks(range(len(points)), [""] * len(points))
        for axes, name in ((energy, "U per molecule (kcal/mol)"), (temperature, "temperature (K)")):
            axes.set(xlabel=name, ylim=(len(points) - 0.5, -0.5))
            axes.locator_params("x", nbins=5)
