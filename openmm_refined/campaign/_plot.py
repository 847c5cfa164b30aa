"""A campaign at a glance."""

from collections.abc import Sequence
from pathlib import Path
from typing import cast

from matplotlib.figure import Figure

from ..analysis._plots import figure, style
from ..analysis._units import Units
from ._results import VERDICTS, Row

_INCHES_A_ROW, _MOST_INCHES = 0.22, 300  # a picture may have 65,536 pixels a side


def plot_campaign(path: Path, rows: Sequence[Row], units: Units) -> None:
    """A line for each row, with its estimate on the left and its correction on the right."""
    size = 11, min(1.8 + _INCHES_A_ROW * len(rows), _MOST_INCHES)
    with figure(path, 1, 2, "Each repeat, with one standard error") as (left, right):
        cast(Figure, left.figure).set_size_inches(size)
        for axes, name in ((left, "estimate"), (right, "correction")):
            for index, verdict in enumerate(VERDICTS):
                points = [
                    (units.factor() * energy.value, line, units.factor() * energy.error)
                    for line, row in enumerate(rows)
                    if row.verdict == verdict and (energy := getattr(row, name))
                ]
                if points:
                    x, y, errors = zip(*points, strict=True)
                    look = style(index, linestyle="none", label=verdict)
                    axes.errorbar(x, y, xerr=errors, capsize=2, **look)
            axes.set(xlabel=f"{name} ({units})", ylim=(len(rows) - 0.5, -0.5))
        left.set_yticks(range(len(rows)), [f"{r.place.edge}, {r.place.leg}" for r in rows])
        right.set_yticks(range(len(rows)), [row.verdict for row in rows])
        right.yaxis.tick_right()
        right.axvline(0, color="grey", linewidth=0.8)
