"""openmm-refined demo"""

from argparse import Namespace

from ..studies._demo import LABELS, LENGTH, LIMIT, LIMIT_SOURCE, STEP, demo_specs, plot_demo
from ..studies._model import water_model
from ..studies._scan import ENERGY, Point
from ..studies._water import PAPER_MOLECULES, TEMPERATURE
from ._output import explain_marks, plus_minus, say, show_table
from ._scan import cell, simulate


def main(args: Namespace) -> int:
    """Runs the five side by side, and compares them."""
    specs = demo_specs(args.length or LENGTH)
    say(f"{PAPER_MOLECULES} waters at {TEMPERATURE:g} K: {specs[0].length:g} ps at {STEP:g} fs.")
    where = Namespace(out=args.out, workers=len(specs), scheduler=None)
    points = simulate(water_model(PAPER_MOLECULES), specs, where)
    if failure := next((point.failure for point in points if point.failure), None):
        raise ValueError(failure)
    headings = ("", "U/N (kcal/mol)", "U/N corrected", "translation (K)", "rotation (K)")
    limit = ["h → 0 *", "", plus_minus(*LIMIT), f"{TEMPERATURE:g}", f"{TEMPERATURE:g}"]
    rows = [*map(_row, points), limit]
    show_table(headings, rows)
    say(f"* Of the same potential, {LIMIT_SOURCE}. All else is from these runs.")
    explain_marks(rows, "Most need a --length of about 300.")
    plot_demo(args.out / "demo.png", points)
    say(f"The tables and demo.png are in {args.out}")
    return 0


def _row(point: Point) -> list[str]:
    return [
        LABELS[point.method],
        cell(point, ENERGY, raw=True),
        cell(point, ENERGY) if point.is_corrected else "",
        cell(point, "translationalTemperature"),
        cell(point, "rotationalTemperature"),
    ]
