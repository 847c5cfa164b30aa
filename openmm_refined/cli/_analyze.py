"""openmm-refined analyze"""

import json
import re
from argparse import Namespace
from dataclasses import asdict
from pathlib import Path
from typing import Any

from ..analysis._memory import fitting_in_memory
from ..analysis._reweighting import Estimate
from ..analysis._run import Run, readRun
from ..analysis._verdict import is_supported
from ..reporting import _columns as c
from ._output import explain_marks, native_output_dropped, plus_minus, printable, say, show_table

JSON_FORMAT = 1
_LABELS = {
    "temperatureSplit": "translation minus rotation",
    "potentialEnergyPerMoleculeExponential": "  by exponential weights",
    "freeEnergy": "free energy of the correction",
    "freeEnergyExponential": "  by exponential weights",
    "drift": "drift of conserved energy",
}


def main(args: Namespace) -> int:
    """Analyses each table on its own. Nothing is printed unless all can be read."""
    if bool(args.rdf) != bool(args.trajectory) or (args.rdf and len(args.tables) > 1):
        raise ValueError("--rdf and --trajectory go together, and with one table.")
    runs = {printable(path): _read(path, args.discard) for path in args.tables}
    results = [_result(run) for run in runs.values()]
    if args.plot:
        from ..analysis._plots import plot_runs

        plot_runs(args.plot, runs)
    if args.rdf:
        with native_output_dropped():  # mdtraj's DCD reader chatters
            results[0]["radialDistribution"] = _distribution(next(iter(runs.values())), args)
    if args.json:
        print(json.dumps({"format": JSON_FORMAT, "runs": results}, indent=1, allow_nan=False))
    else:
        for (name, run), result in zip(runs.items(), results, strict=True):
            _show(name, run, result)
    return 0


def _read(path: Path, discard: float | None) -> Run:
    with fitting_in_memory(path):
        run = readRun(path, discard=discard)
        run.verdict  # noqa: B018 (the averages need memory too, and are kept)
    return run


def _result(run: Run) -> dict[str, Any]:
    first, last = run.production.iloc[0], run.production.iloc[-1]
    return {
        "thermostat": first[c.THERMOSTAT],
        "thermometer": first[c.THERMOMETER],
        "ensemble": first[c.ENSEMBLE],
        "stepSize": float(first[c.STEP_SIZE]),
        "molecules": int(first[c.MOLECULES]),
        "rows": len(run.production),
        "discardedRows": len(run.table) - len(run.production),
        "start": float(first[c.TIME]),
        "end": float(last[c.TIME]),
        "corrected": run.isCorrected,
        "isReliable": run.isReliable,
        "averages": {key: asdict(average) for key, average in run.summary.items()},
        "verdict": run.verdict,
    }


def _distribution(run: Run, args: Namespace) -> dict[str, Any]:
    from ..analysis._plots import plot_distribution

    options = {
        "top": args.top and str(args.top),
        "interval": args.interval,
        "firstStep": args.first_step,
        "processed": args.processed,
    }
    curves = {}
    for name, method in {"raw": None, "corrected": "linear"}.items():
        if method is None or run.isCorrected:
            r, curves[name] = run.radialDistribution(args.trajectory, method=method, **options)
    plot_distribution(args.rdf, r, curves)
    listed = {
        name: {"value": g.value.tolist(), "error": g.error.tolist()} for name, g in curves.items()
    }
    return {"r": r.tolist(), **listed}


def _show(name: str, run: Run, result: dict[str, Any]) -> None:
    say(name)
    say(
        "{molecules} molecules, {ensemble}, thermostat {thermostat}, thermometer {thermometer}, "
        "steps of {stepSize:g} ps.\n{rows} rows from {start:g} to {end:g} ps; {discardedRows} "
        "earlier rows discarded.".format(**result)
    )
    rows = []
    for key, average in run.summary.items():
        label = _LABELS.get(key, re.sub("([A-Z])", r" \1", key).lower())
        # The corrected temperature is a test of the unprocessed weights, and no answer.
        corrected = None if key == "temperature" else average.corrected
        size = next(e.effectiveSampleSize for e in (corrected, average.raw) if e)
        cells = [_cell(run, average.raw, False), _cell(run, corrected, True)]
        rows.append([label, average.unit, *cells, f"{size:.0f}"])
    show_table(("", "unit", "raw", "corrected", "effective samples"), rows)
    explain_marks(rows)
    for sentence in run.verdict:
        say(sentence)
    say()


def _cell(run: Run, estimate: Estimate | None, is_corrected: bool) -> str:
    if estimate is None:
        return ""
    return plus_minus(estimate.value, estimate.error, is_supported(run, estimate, is_corrected))
