"""openmm-refined paper"""

import math
from argparse import Namespace
from collections.abc import Sequence

import pandas as pd

from ..analysis._units import KILOCALORIES
from ..io import _columns as c
from ..systems._model import water_model
from ..systems._water import PAPER_MOLECULES
from ..workflows import _paper
from ..workflows._scan import ENERGY, Point, by_method
from ._output import explain_marks, plus_minus, say, show_table
from ._scan import simulate


def main(args: Namespace) -> int:
    """Runs the study, or resumes it, and sets it beside the paper's."""
    molecules, length = (PAPER_MOLECULES, 18000.0) if args.full else (343, 300.0)
    model = water_model(args.molecules or molecules, args.platform)
    points = simulate(
        model, _paper.paper_specs(args.full, args.length or length, args.platform), args
    )
    stored = _paper.compare(points, KILOCALORIES)[0]  # as the paper has them
    stored.to_csv(args.out / "paper.csv", index=False, float_format="%.6g")
    table, limits = _paper.compare(points, args.units)
    _paper.plot_study(args.out / "paper.png", table, args.units)

    say(
        "Ours, and the paper's in brackets. The potential energy U and the virial W are in "
        f"{args.units} per molecule, less their limits at a very small step. Cv is in "
        f"{args.units.name('J/mol/K')}. Tt-Tr is translation's temperature less rotation's, in K."
    )
    steps = sorted(set(table.step))
    rows = []
    for (quantity, method), group in table.groupby(["quantity", "method"], sort=False):
        cells = {row.step: _cell(row) for row in group.itertuples()}
        rows.append([quantity, method, *(cells.get(step, "") for step in steps)])
    show_table(["", "method", *(f"{step:g} fs" for step in steps)], rows)
    explain_marks(rows, f"To see why, give its table in {args.out} to openmm-refined analyze.")
    for key, limit in limits.items():
        theirs = _paper.from_paper(_paper.PAPER_LIMITS[key], "kJ/mol", args.units)
        say(f"The limit of {'U' if key == ENERGY else 'W'} is {plus_minus(*limit)} [{theirs:.5g}]")
    compared = table.dropna()
    far = compared[compared.deviation.abs() > 3]
    say(f"{len(far)} of {len(compared)} values differ from the paper's by over 3 standard errors.")
    for row in far.itertuples():
        say(f"  {row.quantity}, {row.method}, {row.step:g} fs: {_cell(row)}")
    if args.full:
        _show_conservation(points)
        _paper.plot_conservation(args.out / "conservation.png", points)
    for point in (point for point in points if point.failure):
        say(f"{point.method} is unstable at {point.step:g} fs. {point.failure}")
    say(f"The plots and paper.csv, which is in kcal/mol, are in {args.out}")
    return 0


def _cell(row: pd.Series) -> str:
    return plus_minus(row.ours, row.error, row.reliable) + (
        "" if math.isnan(row.paper) else f" [{round(row.paper, 3):.5g}]"
    )


def _show_conservation(points: Sequence[Point]) -> None:
    groups, rows = by_method(points), []
    for point in groups["verlet"]:
        trace = _paper.constant_energy(point)
        figures = (trace.H.std(), trace.refined.std(), (trace.refined - trace.H).mean())
        rows.append([f"{point.step:g}", *(f"{value:.3g}" for value in figures)])
    say(f"At constant energy, in {points[0].units}:")
    show_table(("step (fs)", "sd(H)", "sd(refined H)", "mean difference"), rows)
    for method, group in groups.items():
        if group and group[-1].step > _paper.LAST_STEP:
            length = group[-1].runs[0].table[c.TIME].iloc[-1]
            say(f"{method} ran for {length:g} ps at {group[-1].step:g} fs without blowing up.")
