"""openmm-refined analyze"""

import json
import warnings
from argparse import Namespace
from collections.abc import Iterator, Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any

from ..analysis._free_energy import freeEnergyCorrection, has_inner_terms
from ..analysis._memory import fitting_in_memory
from ..analysis._pool import Pool, replica_groups
from ..analysis._rescues import Rescues, rescues_in
from ..analysis._reweighting import Average, scaled
from ..analysis._run import Run, readRun
from ..analysis._units import Units
from ..io import _columns as c
from ._output import native_output_dropped, printable, say
from ._report import Difference, show_difference, show_pool, show_run, state_names

JSON_FORMAT = 1
_ENDINGS = (".csv", ".tsv", ".csv.gz", ".tsv.gz")


def main(args: Namespace) -> int:
    """Nothing is printed unless all the tables that are named can be read."""
    has_folder = any(path.is_dir() for path in args.tables)
    if bool(args.rdf) != bool(args.trajectory) or (args.rdf and (args.tables[1:] or has_folder)):
        raise ValueError("--rdf and --trajectory go together, and with one table.")
    if args.free_energy and (has_folder or args.pool):
        raise ValueError("--free-energy needs its tables named in order, and without --pool.")
    tables = {printable(path): run for path, run in _read_all(args.tables, args.discard)}
    runs = _states(tables) if args.states else tables
    difference = _difference(runs) if args.free_energy else None
    groups = replica_groups(runs) if args.pool else [{name: run} for name, run in runs.items()]
    pools = {next(iter(group)): Pool(group) for group in groups if len(group) > 1}
    if args.pool and not pools:
        warnings.warn("No two tables have the same conditions, so none is pooled.", stacklevel=1)
    if args.plot:
        from ..analysis._plots import plot_runs

        plot_runs(args.plot, tables, args.units)
    extras = {}
    if args.rdf:
        with native_output_dropped():  # mdtraj's DCD reader chatters
            extras["radialDistribution"] = _distribution(next(iter(tables.values())), args)

    if args.json:
        entries = [_entry(run, args.units, args.states) | extras for run in tables.values()]
        document: dict[str, Any] = {"format": JSON_FORMAT, "runs": entries}
        if has_folder or args.pool:
            document["tables"] = list(tables)
        if args.pool:
            document["pools"] = [_pool_entry(pool, args.units) for pool in pools.values()]
        if difference:
            document["freeEnergyCorrection"] = _difference_entry(difference, args.units)
        print(json.dumps(document, indent=1, allow_nan=False))
        return 0
    for index, name in enumerate(next(iter(group)) for group in groups):
        if index:
            say("\n")
        if name in pools:
            show_pool(pools[name], args.units, args.details)
        else:
            show_run(name, runs[name], args.units, args.details)
    if difference:
        show_difference(difference, args.units)
    return 0


def _difference(runs: Mapping[str, Run]) -> Difference:
    if len(runs) < 2:
        raise ValueError(
            "--free-energy needs two end states: name two tables, or pass --states with a table "
            "that holds both."
        )
    start, *between, end = runs
    through = [runs[name] for name in between if has_inner_terms(runs[name])]
    correction = freeEnergyCorrection(runs[start], runs[end], through=through)
    is_reliable = correction.reliable and runs[start].isReliable and runs[end].isReliable
    return Difference(start, end, correction, is_reliable)


def _difference_entry(difference: Difference, units: Units) -> dict[str, Any]:
    return {
        "start": difference.start,
        "end": difference.end,
        "isReliable": difference.is_reliable,
        "unit": str(units),
        **asdict(scaled(difference.correction, units.factor())),
    }


def _read_all(paths: list[Path], discard: float | None) -> Iterator[tuple[Path, Run]]:
    """A folder may hold other spreadsheets, and runs that failed, so those only get a warning."""
    for path in paths:
        if not path.is_dir():
            yield path, _read(path, discard)
            continue
        is_empty = True
        for file in sorted(path.iterdir()):
            if file.is_file() and file.name[0] != "." and file.name.lower().endswith(_ENDINGS):
                try:
                    yield file, _read(file, discard)
                    is_empty = False
                except ValueError as error:
                    warnings.warn(f"{file.name} is left out: {error}", stacklevel=1)
        if is_empty:
            raise ValueError(f"The folder {path} has no .csv or .tsv table that can be read.")


def _read(path: Path, discard: float | None) -> Run:
    with fitting_in_memory(path):
        run = readRun(path, discard=discard)
        _ = run.verdict  # the averages need memory too, and are kept
    return run


def _states(tables: Mapping[str, Run]) -> dict[str, Run]:
    """A table in which no state has rows enough stands for itself, and its verdict says so."""
    runs = {}
    for name, run in tables.items():
        states = run.states or [run]
        for label, state in zip(state_names(states), states, strict=True):
            runs[f"{name} ({label})" if label else name] = state
    return runs


def _entry(run: Run, units: Units, with_states: bool = False) -> dict[str, Any]:
    first, last = run.production.iloc[0], run.production.iloc[-1]
    entry = {
        "thermostat": first[c.THERMOSTAT],
        "thermometer": first[c.THERMOMETER],
        "ensemble": first[c.ENSEMBLE],
        "stepSize": float(first[c.STEP_SIZE]),
        "molecules": int(first[c.MOLECULES]),
        "conditions": run.conditions,
        "rows": len(run.production),
        "discardedRows": len(run.table) - len(run.production),
        "start": float(first[c.TIME]),
        "end": float(last[c.TIME]),
        "corrected": run.isCorrected,
        "isReliable": run.isReliable,
        "averages": _averages(run.summary, units),
        "verdict": run.verdict,
        **_rescues_entry(rescues_in([run.production])),
    }
    if with_states:
        entry["states"] = [_entry(state, units) for state in run.states]
    return entry


def _pool_entry(pool: Pool, units: Units) -> dict[str, Any]:
    averages = _averages(pool.summary, units)
    for key, average in pool.summary.items():
        averages[key]["spread"] = pool.spread(key) * units.factor(average.unit)
    return {
        "tables": list(pool.runs),
        "isReliable": pool.verdict.is_reliable,
        "averages": averages,
        "verdict": pool.verdict.sentences,
        **_rescues_entry(pool.rescues),
    }


def _rescues_entry(rescues: Rescues | None) -> dict[str, Any]:
    return {"rescues": {"count": rescues.total, "steps": rescues.steps}} if rescues else {}


def _averages(summary: Mapping[str, Average], units: Units) -> dict[str, dict[str, Any]]:
    return {key: asdict(units.convert(average)) for key, average in summary.items()}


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
