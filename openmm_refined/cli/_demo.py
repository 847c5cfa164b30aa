"""openmm-refined demo"""

from argparse import Namespace
from collections.abc import Sequence

from ..systems._model import water_model
from ..systems._water import PAPER_MOLECULES, TEMPERATURE
from ..workflows._demo import LABELS, LENGTH, LIMIT_SOURCE, STEP, demo_specs, limit_in, plot_demo
from ..workflows._scan import ENERGY, Point, Value
from . import _protein
from ._output import explain_marks, plus_minus, say, show_table
from ._scan import simulate

_FEWEST_ROWS = 100


def main(args: Namespace) -> int:
    """Runs the five side by side, and compares them."""
    if args.protein:
        return _protein.main(args)
    specs = demo_specs(args.length or LENGTH, args.platform)
    say(f"{PAPER_MOLECULES} waters at {TEMPERATURE:g} K: {specs[0].length:g} ps at {STEP:g} fs.")
    where = Namespace(out=args.out, workers=len(specs), scheduler=None, units=args.units)
    points = simulate(water_model(PAPER_MOLECULES, args.platform), specs, where)
    if failure := next((point.failure for point in points if point.failure), None):
        raise ValueError(failure)
    headings = ("", "energy as sampled", "corrected", "translation (K)", "rotation (K)")
    limit = plus_minus(*limit_in(args.units))
    rows = [*map(_row, points), ["a very small step *", limit, limit, *[f"{TEMPERATURE:g}"] * 2]]
    say(f"The potential energy per molecule, in {args.units}, and two temperatures:")
    show_table(headings, rows)
    say(f"* The energy is {LIMIT_SOURCE}.")
    explain_marks(rows, "Its error bar may be too small, until --length is about 300.")
    plot_demo(args.out / "demo.png", points)
    say(f"The tables and demo.png are in {args.out}\n")
    for sentence in _conclusion(points):
        say(sentence)
    return 0


def _conclusion(points: Sequence[Point]) -> list[str]:
    """Names only the errors that are clear."""
    if any(len(point.runs[0].table) < _FEWEST_ROWS for point in points):
        return [f"These runs are too short for a conclusion. Use a --length of {LENGTH:g} or more."]
    said, sound = [f"Conclusion, at {STEP:g} fs:"], []
    for point in points:
        bias = point.of(ENERGY).minus(limit_in(point.units))
        split = point.of("temperatureSplit")
        signs = []
        if _is_clear(bias):
            size = plus_minus(abs(bias.value), bias.error)
            side = "high" if bias.value > 0 else "low"
            name = "corrected energy" if point.is_corrected else "energy"
            signs.append(f"the {name} is {size} {point.units} too {side}")
        if _is_clear(split):
            size = plus_minus(abs(split.value), split.error)
            signs.append(
                f"translation is {size} K {'hotter' if split.value > 0 else 'colder'} than rotation"
            )
        if signs:
            said.append(f"- With {LABELS[point.method]}, {', and '.join(signs)}.")
        else:
            sound.append(point)
    if sound:
        names = "; ".join(LABELS[point.method] for point in sound)
        said.append(f"- Runs of this length show no clear error with: {names}.")
    said.append("The refined runs are judged by their corrected energy, which is the one to use.")
    said.append(
        "For refined Nosé–Hoover and CSVR we advise 4 fs as in the paper, 7 fs with "
        'thermometer="force", and 10 fs with inertia="long-step".'
    )
    return said


def _is_clear(difference: Value) -> bool:
    """By four standard errors. One that its run cannot support may be half of the true one."""
    return abs(difference.value) > (4 if difference.is_supported else 8) * difference.error


def _row(point: Point) -> list[str]:
    return [
        LABELS[point.method],
        plus_minus(*point.of(ENERGY, raw=True)),
        plus_minus(*point.of(ENERGY)) if point.is_corrected else "",
        plus_minus(*point.of("translationalTemperature")),
        plus_minus(*point.of("rotationalTemperature")),
    ]
