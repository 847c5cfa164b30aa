"""A campaign at a glance."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, cast

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..analysis._plots import figure, style
from ..analysis._units import Units
from ._results import VERDICTS, Energy, Row

_INCHES_A_ROW, _MOST_INCHES = 0.22, 300  # a picture may have 65,536 pixels a side


def plot_campaign(path: Path, rows: Sequence[Row], units: Units) -> None:
    """A line for each row, with its estimate on the left and its correction on the right."""
    size = 11, min(1.8 + _INCHES_A_ROW * len(rows), _MOST_INCHES)
    with figure(path, 1, 2, "Each repeat, with one standard error") as (left, right):
        cast(Figure, left.figure).set_size_inches(size)
        for index, verdict in enumerate(VERDICTS):
            lines = {line: row for line, row in enumerate(rows) if row.verdict == verdict}
            look = style(index, label=verdict)
            _draw(left, {line: row.estimate for line, row in lines.items()}, units, look)
            _draw(right, {line: row.correction for line, row in lines.items()}, units, look)
        raw = {line - 0.3: row.raw for line, row in enumerate(rows) if row.correction}
        _draw(left, raw, units, {"label": "raw", "color": "grey", "marker": "|", "linewidth": 0.6})
        for axes, name in ((left, "estimate"), (right, "correction")):
            axes.set(xlabel=f"{name} ({units})", ylim=(len(rows) - 0.5, -0.7))
        left.set_yticks(range(len(rows)), [f"{r.place.edge}, {r.place.leg}" for r in rows])
        words = [r.verdict + (f", rescues: {r.rescues}" if r.rescues else "") for r in rows]
        right.set_yticks(range(len(rows)), words)
        right.yaxis.tick_right()
        right.axvline(0, color="grey", linewidth=0.8)


def _draw(axes: Axes, lines: Mapping[Any, Energy | None], units: Units, look: Any) -> None:
    if known := {line: energy for line, energy in lines.items() if energy}:
        values, errors = units.factor() * np.array(list(known.values())).T
        axes.errorbar(values, list(known), xerr=errors, **look | {"linestyle": "none"})
