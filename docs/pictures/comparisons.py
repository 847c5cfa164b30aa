"""Draws motion.svg and ramp.svg from the manual's tables: `python docs/pictures/comparisons.py`.

Each picture notes the figures that it shows, so that a test can tell when it must be drawn again.
"""

import re
from typing import NamedTuple

from drawing import FOLDER, OURS, THEIRS, drawing
from matplotlib.axes import Axes
from matplotlib.patches import Patch

PEER = "OpenMM's 4 fs"
LOOKS = [
    {"label": "LangevinMiddleIntegrator", "color": THEIRS, "alpha": 0.3, "linewidth": 0},
    {"label": "LongStepIntegrator", "color": OURS, "alpha": 0.35, "linewidth": 0},
]


class Bar(NamedTuple):
    label: str
    value: float
    low: float
    high: float


Groups = dict[str, list[Bar]]


def table_with(*columns: str) -> list[dict[str, str]]:
    """The rows of the manual's one table that has these columns, as plain text."""
    found = []
    for page in FOLDER.parent.glob("*.md"):
        text = re.sub(r"[*`\[]|\]\([^)]*\)", "", page.read_text("utf-8"))
        for table in re.findall(r"(?:^\|.*\n){3,}", text, re.MULTILINE):
            head, _, *rows = (
                [cell.strip() for cell in line.split("|")[1:-1]] for line in table.splitlines()
            )
            if set(columns) <= set(head):
                found.append([dict(zip(head, row, strict=True)) for row in rows])
    if len(found) != 1:
        raise ValueError(f"{len(found)} tables of the manual have the columns {columns}, not one.")
    return found[0]


def numbers_in(cell: str) -> list[float]:
    return [float(number.replace(",", "")) for number in re.findall(r"\d[\d,.]*", cell)]


def motions() -> Groups:
    """The wall time for the same amount of each motion, in % of the peer's."""
    bars = [Bar(PEER, 100, 100, 100)]
    for row in table_with(
        "motion", "LongStepIntegrator", "OpenMM at 5 fs, with hydrogens of 3 amu"
    ):
        value, error = (round(100 * number, 6) for number in numbers_in(row["LongStepIntegrator"]))
        bars.append(Bar(row["motion"], value, value - error, value + error))
    return {"wall time for the same motion": bars}


def ramps() -> Groups:
    """For each System, the median and the range of the temperatures at which it blew up."""
    systems = {"dry-villin": "villin in vacuum", "hexane": "liquid hexane"}
    rows = {row["setup"]: row for row in table_with("setup", *systems)}
    ours = "LongStepIntegrator,"
    shown = {PEER: rows[PEER]} | {s.replace(ours, "our"): rows[s] for s in rows if ours in s}
    return {
        name: [Bar(label, *numbers_in(row[column])[:3]) for label, row in shown.items()]
        for column, name in systems.items()
    }


def draw_bars(axes: Axes, groups: Groups, unit: str) -> None:
    """Labels lie over the bars, which leaves those the whole width."""
    y = 0.0
    for name, bars in groups.items():
        axes.text(0, y, name[0].upper() + name[1:], fontweight="bold", va="center")
        for label, value, low, high in bars:
            y += 1
            axes.barh(y, value, 0.82, **LOOKS[label != PEER])
            beside = {"textcoords": "offset points", "va": "center_baseline", "fontsize": 10}
            axes.annotate(label, (0, y), (4, 0), **beside)
            axes.annotate(f"{value:,.0f}{unit}", (high, y), (5, 0), fontweight="bold", **beside)
            if high > low:
                axes.errorbar(value, y, None, [[value - low], [high - value]], c="k", capsize=3)
        y += 1.3
    axes.set(ylim=(y - 0.6, -0.5), yticks=[])
    axes.set_xlim(0, 1.16 * max(bar.high for bars in groups.values() for bar in bars))
    axes.spines[["left", "right", "top"]].set_visible(False)


PICTURES = {
    "motion.svg": (motions, "%", "On one CPU core (%), with standard errors. Less is better."),
    "ramp.svg": (
        ramps,
        " K",
        "Where a heated run blows up (K). Higher is safer.\n"
        "A bar is the median of the seeds, and a line is their range.",
    ),
}


def main() -> None:
    for name, (read, unit, label) in PICTURES.items():
        groups = read()
        lines = sum(1 + len(bars) for bars in groups.values())
        with drawing(name, 1.2 + 0.34 * lines, repr(groups)) as figure:
            draw_bars(axes := figure.subplots(), groups, unit)
            axes.set_xlabel(label)
            keys = [Patch(**look) for look in LOOKS]
            figure.legend(handles=keys, loc="outside upper center", ncols=2, frameon=False)


if __name__ == "__main__":
    main()
