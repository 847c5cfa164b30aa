"""Plots. Series differ in marker and line as well as in colour, so they can be read in grey."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..mechanics._partition import Array
from ..reporting import _columns as c
from ._reweighting import Estimate
from ._run import Run
from ._verdict import is_supported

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


def draw(axes: Axes, index: int, label: str, x: Any, estimates: Sequence[Estimate]) -> None:
    """A series with error bars of one standard error."""
    values, errors = np.array([(e.value, e.error) for e in estimates]).reshape(-1, 2).T
    # matplotlib hides a label that begins with an underscore.
    axes.errorbar(x, values, errors, label=f" {label}", capsize=2, **style(index))


def plot_runs(path: Path, runs: dict[str, Run]) -> None:
    """The course of each run, in blocks of rows, and its averages."""
    note = "Means of blocks, with the standard error within each; grey spans were discarded"
    with figure(path, 2, 2, note) as (energy, temperature, conserved, averages):
        for index, (name, run) in enumerate(runs.items()):
            table = run.table
            blocks = table.select_dtypes("number").groupby(np.arange(len(table)) * 20 // len(table))
            means, errors = blocks.mean(), blocks.sem().fillna(0)
            N = table[c.MOLECULES].iloc[-1]
            for axes, column, zero, divisor in (
                (energy, c.POTENTIAL, 0, N),
                (temperature, c.TEMPERATURE, 0, 1),
                (conserved, c.CONSERVED, table.iloc[0].get(c.CONSERVED), 1),
            ):
                if column in table:
                    y, error = (means[column] - zero) / divisor, errors[column] / divisor
                    axes.errorbar(means[c.TIME], y, error, label=f" {name}", **style(index))
                    start = run.production[c.TIME].iloc[0]
                    axes.axvspan(table[c.TIME].iloc[0], start, color="grey", alpha=0.15, lw=0)
            U = run.summary["potentialEnergyPerMolecule"]
            shown = [e for e in (U.raw, U.corrected) if e is not None]
            x = np.arange(len(shown)) + 0.03 * index
            draw(averages, index, name, x, shown)
            sound = [is_supported(run, e, e is U.corrected) for e in shown]
            mark_doubts(averages, x, [e.value for e in shown], sound)
        energy.set(xlabel="time (ps)", ylabel="U per molecule (kJ/mol)")
        temperature.set(xlabel="time (ps)", ylabel="temperature (K)")
        conserved.set(xlabel="time (ps)", ylabel="change of conserved energy (kJ/mol)")
        averages.set(xlabel="estimate", ylabel="mean U per molecule (kJ/mol)", xlim=(-0.4, 1.6))
        averages.set_xticks([0, 1], ["raw", "corrected"])


def plot_distribution(path: Path, r: Array, curves: dict[str, Estimate]) -> None:
    """g(r) between oxygens."""
    with figure(path, 1, 1, "Water oxygens; error bars are one standard error") as (axes,):
        for index, (name, g) in enumerate(curves.items()):
            axes.errorbar(r, g.value, g.error, label=f" {name}", **style(index, markersize=3))
        axes.set(xlabel="O–O distance r (nm)", ylabel="g(r)", xlim=(0.2, None))
