"""openmm-refined openfe convert, and openmm-refined openfe report"""

import csv
import importlib.util
from argparse import Namespace
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from ..analysis._units import Units
from ..campaign._leg import FAULTY, RELIABLE, SHORT
from ..campaign._results import FAILED, MISSING, STOCK, UNJUDGED, VERDICTS, Row, read_campaign
from ._output import plus_minus, say, show_table

_ENERGIES = ("raw", "correction", "estimate")
_MOST_NOTES = 2  # that are printed for one row
_MEANINGS = {
    RELIABLE: "No window shows a fault, and the correction's error bar can be trusted.",
    SHORT: "No window shows a fault, but the run is too short to quote. Make it longer.",
    FAULTY: "The method is at fault, and a longer run would not help. Do not quote it.",
    UNJUDGED: "An earlier release stored no verdict. Run this where the job ran, for its table.",
    STOCK: "OpenFE's own protocol ran it, so it has no correction and no verdict.",
    FAILED: "It gave no estimate.",
    MISSING: "No result was found. The job has not ended, or it was killed.",
}


def main(args: Namespace) -> int:
    """A report's status is 0 whatever its verdicts are."""
    if args.action == "convert":
        _convert(args)
    else:
        _report(args)
    return 0


def _convert(args: Namespace) -> None:
    if importlib.util.find_spec("openfe") is None:
        raise ValueError(
            "convert needs OpenFE. Run it in the environment that planned the network."
        )
    from ..openfe._convert import convert

    changes = convert(args.plan, args.out, args.step)
    show_table(["file", "what changed"], [(str(p), "; ".join(c)) for p, c in changes.items()])
    say(f"Every other setting is as it was planned. The new files are in {args.out}.")


def _report(args: Namespace) -> None:
    for path in filter(None, (args.csv, args.plot)):
        if path.suffix.lower() == ".json":
            raise ValueError(f"{path} could be a result. Give --csv and --plot other endings.")
    rows = read_campaign(args.paths)
    _show(rows, args.units)
    if args.csv:
        _write_csv(args.csv, rows, args.units)
    if args.plot:
        from ..campaign._plot import plot_campaign

        plot_campaign(args.plot, rows, args.units)


def _show(rows: Sequence[Row], units: Units) -> None:
    def cells(row: Row) -> list[str]:
        energies = (getattr(row, name) for name in _ENERGIES)
        shown = [plus_minus(*(units.factor() * x for x in e)) if e else "" for e in energies]
        counts = ["" if number is None else f"{number:g}" for number in (row.step, row.rescues)]
        return [*row.place, *shown, *counts, row.verdict]

    headings = ["edge", "protocol", "leg", *_ENERGIES, "step (fs)", "rescues", "verdict"]
    show_table(headings, map(cells, rows))
    say(f"Each row is one repeat. Energies are in {units}, and each ± is one standard error.\n")
    counts = Counter(row.verdict for row in rows)
    for verdict in filter(counts.get, VERDICTS):
        say(f"{counts[verdict]} {verdict}: {_MEANINGS[verdict]}")
    for row in (row for row in rows if row.notes):
        say(f"\n{row.place.edge}, {row.place.leg}, {row.verdict} ({row.file}):")
        for note in row.notes[:_MOST_NOTES]:
            say(f"  {note}")
        if rest := row.notes[_MOST_NOTES:]:
            say(f"  --csv gives {len(rest)} more.")


def _write_csv(path: Path, rows: Sequence[Row], units: Units) -> None:
    energies = [f"{name}{part} ({units})" for name in _ENERGIES for part in ("", " error")]
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file)
        others = ["step (fs)", "rescues", "verdict", "notes", "file"]
        writer.writerow(["edge", "protocol", "leg", *energies, *others])
        for row in rows:
            pairs = (getattr(row, name) or (None, None) for name in _ENERGIES)
            numbers = [x and units.factor() * x for pair in pairs for x in pair]
            rest = [row.step, row.rescues, row.verdict, " ".join(row.notes), row.file]
            writer.writerow([*row.place, *numbers, *rest])
