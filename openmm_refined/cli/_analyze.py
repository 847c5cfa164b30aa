"""openmm-refined analyze"""

import json
import re
from argparse import Namespace
from dataclasses import asdict
from typing import Any

from ..analysis._reweighting import Estimate
from ..analysis._run import Run, readRun
from ..reporting import _columns as c
from ._output import native_output_dropped, plus_minus, printable, say, show_table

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
    runs = {printable(path): readRun(path, discard=args.discard) for path in args.tables}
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
        size = next(e.effectiveSampleSize for e in (average.corrected, average.raw) if e)
        rows.append(
            [label, average.unit, _cell(average.raw), _cell(average.corrected), f"{size:.0f}"]
        )
    show_table(("", "unit", "raw", "corrected", "effective samples"), rows)
    say("Errors are standard errors; ? marks an estimate that the run cannot support.")
    for sentence in run.verdict:
        say(sentence)
    say()


def _cell(estimate: Estimate | None) -> str:
    if estimate is None:
        return ""
    return plus_minus(estimate.value, estimate.error) + ("" if estimate.reliable else " ?")
