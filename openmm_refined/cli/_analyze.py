"""openmm-refined analyze"""

import json
import warnings
from argparse import Namespace
from collections.abc import Iterator, Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any

from ..analysis._free_energy import freeEnergyCorrection
from ..analysis._pool import Pool, replica_groups
from ..analysis._run import Run, readRun, samples_of, verdict_of
from ..analysis._units import Units
from ..checks._verdict import Verdict
from ..estimators._rescues import rescues_in
from ..estimators._reweighting import Estimate, scaled
from ..estimators._samples import Samples
from ..io import _columns as c
from ..io._memory import fitting_in_memory
from ._output import output_dropped, printable, say
from ._report import show_difference, show_pool, state_names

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
    # A sampler's table holds a whole path, of which the ends are shown.
    is_path = args.free_energy and all(c.STATE in run.table for run in tables.values())
    runs = _states(tables) if args.states or is_path else tables
    if is_path and len(tables) > 1:
        raise ValueError("A sampler's table holds both ends, so give --free-energy one at a time.")
    difference = _difference(runs) if args.free_energy else None
    if difference and is_path and not args.states:
        runs = {name: runs[name] for name in difference[:2]}
    groups = replica_groups(runs) if args.pool else [{name: run} for name, run in runs.items()]
    pools = list(map(Pool, groups))
    if args.pool and len(pools) == len(runs):
        warnings.warn("No two tables have the same conditions, so none is pooled.", stacklevel=1)
    if args.plot:
        from ..analysis._plots import plot_runs

        plot_runs(args.plot, tables, args.units)
    extras = {}
    if args.rdf:
        with output_dropped():  # mdtraj's DCD reader chatters
            extras["radialDistribution"] = _distribution(next(iter(tables.values())), args)

    if args.json:
        entries = [_entry(run, args.units, args.states) | extras for run in tables.values()]
        document: dict[str, Any] = {"format": JSON_FORMAT, "runs": entries}
        if has_folder or args.pool:
            document["tables"] = list(tables)
        if args.pool:
            document["pools"] = [_pool_entry(p, args.units) for p in pools if len(p.runs) > 1]
        if difference:
            start, end, correction = difference
            about = {"start": start, "end": end, "isReliable": correction.reliable}
            values = asdict(scaled(correction, args.units.factor()))
            document["freeEnergyCorrection"] = about | {"unit": str(args.units)} | values
        print(json.dumps(document, indent=1, allow_nan=False))
        return 0
    for index, pool in enumerate(pools):
        if index:
            say("\n")
        show_pool(pool, args.units, args.details)
    if difference:
        show_difference(*difference, args.units)
    return 0


def _difference(runs: Mapping[str, Run]) -> tuple[str, str, Estimate]:
    if len(runs) < 2:
        raise ValueError(
            "--free-energy needs two end states: name two tables, or pass --states with a table "
            "that holds both."
        )
    start, *between, end = runs
    # The states between matter if the inner forces have a global parameter, or a sampler ran them.
    marks = (c.INNER_TERM, c.STATE)
    through = [runs[n] for n in between if any(name.startswith(marks) for name in runs[n].table)]
    return start, end, freeEnergyCorrection(runs[start], runs[end], through=through)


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
    samples = samples_of(run)
    entry = {
        "thermostat": samples.conditions.thermostat,
        "thermometer": samples.conditions.thermometer,
        "ensemble": samples.conditions.ensemble,
        "stepSize": samples.conditions.step_size,
        "molecules": samples.conditions.molecules,
        "conditions": run.conditions,
        "rows": len(samples),
        "discardedRows": len(run.table) - len(samples),
        "start": samples[c.TIME][0],
        "end": samples[c.TIME][-1],
        "corrected": run.isCorrected,
        **_outcome(verdict_of(run), [samples], units),
    }
    if with_states:
        entry["states"] = [_entry(state, units) for state in run.states]
    return entry


def _pool_entry(pool: Pool, units: Units) -> dict[str, Any]:
    entry = {"tables": list(pool.runs), **_outcome(pool.verdict, pool.samples, units)}
    for key, average in pool.summary.items():
        entry["averages"][key]["spread"] = pool.spread(key) * units.factor(average.unit)
    return entry


def _outcome(verdict: Verdict, replicas: list[Samples], units: Units) -> dict[str, Any]:
    rescues = rescues_in(replicas)
    return {
        "isReliable": verdict.is_reliable,
        "isMethodSound": verdict.is_method_sound,
        "hasEnoughTime": verdict.has_enough_time,
        "averages": {key: asdict(units.convert(each)) for key, each in verdict.summary.items()},
        "verdict": verdict.sentences,
        **({"rescues": {"count": rescues.total, "steps": rescues.steps}} if rescues else {}),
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
