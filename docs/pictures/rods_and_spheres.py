"""Draws rods-and-spheres.svg: `python docs/pictures/rods_and_spheres.py`."""

import numpy as np
from drawing import INK, OURS, drawing
from matplotlib.axes import Axes
from matplotlib.patches import Arc, Circle, FancyArrowPatch

TURN, CARBON, OXYGEN = "#c24e00", "#555555", "#d62728"


def polar(radius: float, degrees: float) -> np.ndarray:
    return radius * np.array([np.cos(np.radians(degrees)), np.sin(np.radians(degrees))])


def atom(axes: Axes, place: np.ndarray, element: str, radius: float, colour: str) -> None:
    axes.add_patch(Circle(place, radius, facecolor=colour, edgecolor=INK, zorder=3))
    ink = INK if colour == "white" else "white"
    axes.text(*place, element, color=ink, ha="center", va="center_baseline", zorder=4)


def bond(axes: Axes, start: np.ndarray, end: np.ndarray, colour: str, width: float) -> None:
    axes.plot(*np.transpose([start, end]), color=colour, linewidth=width, zorder=2)


def arrow(axes: Axes, start: np.ndarray, end: np.ndarray, colour: str) -> None:
    look = {"arrowstyle": "-|>", "mutation_scale": 15, "shrinkA": 0, "shrinkB": 0}
    axes.add_patch(FancyArrowPatch(start, end, color=colour, linewidth=2, **look))


def turn(axes: Axes, radius: float, start: float, end: float) -> None:
    """An arc about the origin, with a head at each end."""
    size = 2 * radius
    axes.add_patch(Arc((0, 0), size, size, theta1=start + 5, theta2=end - 5, color=TURN, lw=2))
    for tail, tip in ((start + 9, start), (end - 9, end)):
        arrow(axes, polar(radius, tail), polar(radius, tip), TURN)


def rods(axes: Axes) -> None:
    """A CH₂ group in a chain."""
    origin = np.zeros(2)
    for side in (215, 325):
        bond(axes, origin, polar(0.85, side), "#bbbbbb", 2)
    for direction in (45, 135):
        bond(axes, origin, end := polar(0.85, direction), TURN, 5)
        axes.add_patch(Circle(end, 0.28, color=TURN, alpha=0.25, linewidth=0))
        atom(axes, end, "H", 0.16, "white")
        turn(axes, 1.3, direction - 24, direction + 24)
    atom(axes, origin, "C", 0.27, CARBON)


def sphere(axes: Axes) -> None:
    oxygen = np.array([0, -0.06])
    axes.add_patch(Circle((0, 0), 0.98, facecolor=TURN, alpha=0.25, linewidth=0))
    for direction in (38, 142):
        bond(axes, oxygen, end := oxygen + polar(0.72, direction), CARBON, 2)
        atom(axes, end, "H", 0.16, "white")
    atom(axes, oxygen, "O", 0.27, OXYGEN)
    turn(axes, 1.2, 45, 135)


PANELS = [
    (rods, "A bond to hydrogen is a rod", "swings as if its\nend were heavy", "nearly its own"),
    (sphere, "Water is a sphere", "turns with more inertia,\nthe same on every axis", "its own"),
]


def main() -> None:
    with drawing("rods-and-spheres.svg", 3.8, "Rods and spheres") as figure:
        for axes, (draw, title, turning, weight) in zip(figure.subplots(1, 2), PANELS, strict=True):
            draw(axes)
            axes.text(0, 1.45, turning, color=TURN, ha="center", va="bottom")
            arrow(axes, np.array([-0.6, -1.2]), np.array([0.6, -1.2]), OURS)
            axes.text(0, -1.4, f"travels with\n{weight} weight", color=OURS, ha="center", va="top")
            axes.set_title(title, fontsize=10.5, fontweight="bold")
            axes.set(xlim=(-1.5, 1.5), ylim=(-1.95, 2.05), aspect="equal")
            axes.set_axis_off()


if __name__ == "__main__":
    main()
