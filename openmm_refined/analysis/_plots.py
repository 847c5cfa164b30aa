"""Plots. Series differ in marker and line as well as in colour, so they can be read in grey."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..estimators._reweighting import Estimate
from ..io import _columns as c
from ..model._numbers import Array
from ._run import Run, verdict_of
from ._units import Units

_COLOURS = ("#000000", "#0072b2", "#d55e00", "#009e73", "#cc79a7", "#666666", "#e69f00")
_MARKERS = "os^vDPX*<>"
_DOUBT = "?"
_LINES = ("-", "--", "-.", ":")
_SETTINGS: Any = {"text.parse_math": False, "axes.grid": True, "grid.alpha": 0.25, "font.size": 10}


def style(index: int, **changes: Any) -> dict[str, Any]:
    """The look of a plot's nth series."""
    return {
        "color": _COLOURS[index % len(_COLOURS)],
        "marker": _MARKERS[index % len(_MARKERS)],
        "linestyle": _LINES[index % len(_LINES)],
        "markersize": 5,
        "linewidth": 1.2,
        **changes,
    }


@contextmanager
def figure(path: Path, rows: int, columns: int, note: str = "") -> Iterator[list[Axes]]:
    """Axes to draw on. The first one's series make the legend, and the figure is then saved."""
    with matplotlib.rc_context(_SETTINGS):
        drawn = Figure((max(4.6 * columns, 7), 3.3 * rows + 1), dpi=110, layout="constrained")
        axes = list(drawn.subplots(rows, columns, squeeze=False).flat)
        yield axes
        handles, labels = axes[0].get_legend_handles_labels()
        if handles:
            drawn.legend(
                handles, labels, loc="outside lower center", ncols=columns + 1, frameon=False
            )
        if any(text.get_text() == _DOUBT for panel in axes for text in panel.texts):
            note += f"\nA {_DOUBT} marks a value that its run cannot support"
        drawn.suptitle(note, fontsize=10)
        drawn.savefig(path)


def mark_doubts(axes: Axes, x: Any, y: Any, are_supported: Iterable[bool]) -> None:
    """Marks the points that their runs cannot support, as the printed tables do."""
    for *place, is_sound in zip(x, y, are_supported, strict=True):
        if not is_sound:
            axes.annotate(_DOUBT, (place[0], place[1]), (4, 3), textcoords="offset points")


def plot_runs(path: Path, runs: dict[str, Run], units: Units) -> None:
    """The course of each run, and its mean energy. A panel that no run can fill is left out."""
    courses = {
        c.POTENTIAL: f"potential energy per molecule ({units})",
        c.TEMPERATURE: "temperature (K)",
        c.VOLUME: "volume (nm³)",
        c.CONSERVED: f"change of conserved energy ({units})",
    }
    for column in (c.VOLUME, c.CONSERVED):
        if not any(column in r.table and r.table[column].nunique() > 1 for r in runs.values()):
            del courses[column]
    has_means = any(run.summary for run in runs.values())
    note = "Points are means over blocks of rows; grey spans are left out of the averages"
    count = len(courses) + has_means
    with figure(path, *((2, 2) if count == 4 else (1, count)), note) as panels:
        for index, (name, run) in enumerate(runs.items()):
            # matplotlib hides a label that begins with an underscore.
            label = f" {name}" if len(runs) <= len(_MARKERS) else None
            for axes, column in zip(panels, courses, strict=False):
                if column in run.table:
                    _draw_course(axes, run, column, units, style(index, label=label))
            if run.summary:
                _draw_means(panels[-1], run, units, index, index / len(runs))
        for axes, label in zip(panels, courses.values(), strict=False):
            axes.set(xlabel="time (ps)", ylabel=label)
        if has_means:
            names = ["as sampled", "corrected"][: 1 + any(r.isCorrected for r in runs.values())]
            panels[-1].set_xticks(range(len(names)), names)
            panels[-1].set(ylabel=f"mean {courses[c.POTENTIAL]}", xlim=(-0.5, len(names) - 0.3))
            panels[-1].set_xlabel("with one standard error")


def _draw_course(axes: Axes, run: Run, column: str, units: Units, look: dict[str, Any]) -> None:
    table = run.production if c.STATE in run.table else run.table  # each state has its own clock
    values = table[column]
    if column == c.POTENTIAL:
        values = values / table[c.MOLECULES] * units.factor()
    elif column == c.CONSERVED and values.notna().any():
        values = (values - values.dropna().iloc[0]) * units.factor()
    blocks = np.arange(len(table)) * 30 // len(table)
    axes.plot(table[c.TIME].groupby(blocks).mean(), values.groupby(blocks).mean(), **look)
    start = run.production[c.TIME].iloc[0]
    axes.axvspan(table[c.TIME].iloc[0], start, color="grey", alpha=0.15, lw=0)


def _draw_means(axes: Axes, run: Run, units: Units, index: int, offset: float) -> None:
    U = units.convert(run.summary[key := "potentialEnergyPerMolecule"])
    shown = [e for e in (U.raw, U.corrected) if e is not None]
    x, values = np.arange(len(shown)) + 0.2 * offset, [e.value for e in shown]
    axes.errorbar(x, values, [e.error for e in shown], capsize=2, **style(index))
    mark_doubts(axes, x, values, [verdict_of(run).supports(key, e is U.raw) for e in shown])


def plot_distribution(path: Path, r: Array, curves: dict[str, Estimate]) -> None:
    """g(r) between oxygens."""
    with figure(path, 1, 1, "Water oxygens; error bars are one standard error") as (axes,):
        for index, (name, g) in enumerate(curves.items()):
            axes.errorbar(r, g.value, g.error, label=f" {name}", **style(index, markersize=3))
        axes.set(xlabel="O–O distance r (nm)", ylabel="g(r)", xlim=(0.2, None))
