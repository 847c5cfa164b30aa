"""openmm-refined scan"""

from argparse import Namespace
from collections.abc import Sequence

from ..analysis._units import Units
from ..systems._model import Model
from ..workflows._batch import run_batch
from ..workflows._methods import RunSpec
from ..workflows._scan import (
    ENERGY,
    Point,
    Value,
    by_method,
    fit_limit,
    largest_step,
    plot_scan,
    read_points,
)
from ._inputs import model_of, specs_of
from ._output import explain_marks, plus_minus, progress_bar, say, show_table
from ._parser import AUTO


def simulate(model: Model, specs: Sequence[RunSpec], args: Namespace) -> list[Point]:
    """Runs a batch under a progress bar, and reads it."""
    with progress_bar("Simulating", sum(spec.total_steps for spec in specs)) as advance:
        run_batch(model, specs, args.out, advance, args.workers, args.scheduler)
    return read_points(args.out, specs, args.units)


def main(args: Namespace) -> int:
    """Runs every method at every step, and compares them with the fitted limit."""
    if len(set(args.steps)) < 2 and AUTO not in args.steps:
        raise ValueError("--steps needs at least two, to find the limit at zero.")
    if args.length < 10 * args.interval:
        raise ValueError("--length must be at least ten times --interval.")
    model = model_of(args)
    specs = [
        spec
        for method in dict.fromkeys(args.methods)
        for spec in specs_of(args, model, method, args.steps, [*dict.fromkeys(args.seeds)])
    ]
    points = simulate(model, specs, args)
    limit = fit_limit(points)
    tolerance, energy = args.tolerance * args.units.factor(), f"energy ({args.units})"
    headings = ("method", "step (fs)", energy, "minus the limit", "translation (K)", "s per ns")
    rows = [_row(point, limit) for point in points]
    say("The potential energy per molecule, and the temperature of translation:")
    show_table(headings, rows)
    explain_marks(rows, f"To see why, give its table in {args.out} to openmm-refined analyze.")
    for point in points:
        if point.failure:
            say(f"{point.method}: {point.failure}")
    if limit is None:
        raise ValueError("No thermostat ran at two steps, so there is no limit to fit.")
    shown = plus_minus(*limit)
    say(f"The limit of the energy at a very small step is {shown} {args.units} per molecule.")
    for method, group in by_method(points).items():
        say(f"{method}: {_advice(group, limit, tolerance, args.units)}")
    plot_scan(args.out / "scan.png", points, limit, tolerance)
    say(f"The plot is {args.out / 'scan.png'}")
    return 0


def _row(point: Point, limit: Value | None) -> list[str]:
    if point.failure:
        return [point.method, f"{point.step:g}", "failed"]
    return [
        f"{point.method}, corrected" if point.is_corrected else point.method,
        f"{point.step:g}",
        plus_minus(*point.of(ENERGY)),
        plus_minus(*point.of(ENERGY).minus(limit)) if limit else "",
        plus_minus(*point.of("translationalTemperature")),
        f"{point.cost:.0f}",
    ]


def _advice(group: Sequence[Point], limit: Value, tolerance: float, units: Units) -> str:
    best = largest_step(group, limit, tolerance)
    if best is None:
        return f"no step is within {tolerance:.3g} {units}. Try smaller steps, or longer runs."
    text = f"the largest step within {tolerance:.3g} {units} is {best.step:g} fs."
    if not best.of(ENERGY).is_supported:
        return f"{text} Do not rely on that: the run at that step is marked ?."
    if best.of(ENERGY).minus(limit).error > tolerance / 2:
        return f"{text} Its error bar is too wide to be sure: raise --length."
    return text
