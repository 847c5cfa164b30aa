"""From the options that `run` and `scan` share to a model and the settings of a run."""

from argparse import Namespace
from collections.abc import Iterator, Sequence
from dataclasses import replace

from openmm import unit
from openmm.app.internal.unitcell import computePeriodicBoxVectors

from ..io.structures._building import Options
from ..io.structures._coordinates import box_in_nm
from ..model._numbers import Array
from ..systems._model import Model, file_model, prepared, water_model, with_barostat
from ..systems._water import PAPER_MOLECULES
from ..workflows._methods import (
    LONG_STEP,
    TAKERS,
    WITH_INNER_STEPS,
    RunSpec,
    defaults_of,
    has_long_step,
    parse_method,
)
from ..workflows._run import RunFiles, suggest_step
from ._output import say
from ._parser import AUTO

_FOR_FILES = ("forcefield", "system", "topology", "include", "cutoff", "box", "no_box", "solvate")
_FOR_BUILDING = ("topology", "include", "cutoff", "no_box", "solvate")


def model_of(args: Namespace) -> Model:
    """What to simulate."""
    methods = set(args.methods if args.command == "scan" else [args.method])
    if any(map(has_long_step, methods)):
        _refuse(args, ("prepare",), f"cannot go with {LONG_STEP}, which brings its own inertia.")
    else:
        _refuse(
            args,
            ("max_temperature",),
            f"is for the method {LONG_STEP}, and those that end in :{LONG_STEP}.",
        )
    for option, takers in TAKERS.items():
        if not any(parse_method(method)[0] in takers for method in methods):
            _refuse(args, (option,), f"is for the methods {', '.join(takers)}.")
    if args.pdb is None:
        _refuse(args, _FOR_FILES, "needs positions: add --pdb or --coordinates.")
        model = water_model(args.molecules or PAPER_MOLECULES, args.platform)
    else:
        if args.system:
            _refuse(args, _FOR_BUILDING, "cannot change a --system, which is complete.")
        if args.no_box:
            _refuse(args, ("box", "solvate", "pressure"), "cannot go with --no-box.")
        if args.box and args.solvate not in (None, True):
            raise ValueError("--box gives the size, so --solvate takes no padding.")
        options = Options(
            args.forcefield or (),
            args.system,
            args.topology,
            args.include or (),
            args.cutoff,
            _box(args.box) if args.box else None,
            args.no_box,
            solvate=args.solvate is not None,
            padding=None if args.solvate is True else args.solvate,
        )
        model = file_model(args.pdb, options)
    # The other methods find their inner forces by a group, which the System must be given.
    inner_steps = 1 if all(map(has_long_step, methods)) else args.inner_steps or 1
    if args.prepare or inner_steps > 1:
        model = prepared(model, args.prepare, inner_steps)
    return with_barostat(model, args.pressure, args.temperature, args.barostat_interval)


def _refuse(args: Namespace, names: tuple[str, ...], reason: str) -> None:
    for name in names:
        if getattr(args, name):
            raise ValueError(f"--{name.replace('_', '-')} {reason}")


def _box(values: list[float]) -> Array | None:
    if len(values) not in (1, 3, 6):
        raise ValueError("--box takes one edge, three edges, or three edges and three angles.")
    edges, angles = (3 * values)[:3], values[3:] or [90, 90, 90]
    if not 2 * max(angles) < sum(angles) < 360:
        raise ValueError("No box has the angles that --box gives.")
    return box_in_nm(computePeriodicBoxVectors(*edges, *(a * unit.degree for a in angles)))


def specs_of(
    args: Namespace,
    model: Model,
    method: str,
    steps: Sequence[float | str | None],
    seeds: Sequence[int],
) -> list[RunSpec]:
    """How to simulate it by one method. In a scan, `auto` alone stands for three steps."""
    spec = RunSpec(
        method, 1, args.length, 1, args.temperature, args.interval, args.virial, args.platform
    )
    for option, takers in TAKERS.items():
        if (value := getattr(args, option)) and parse_method(method)[0] in takers:
            spec = replace(spec, **{option: value})
    if has_long_step(method):  # stored runs keep their inertia, and so a scan has only one
        stored = (each.max_temperature for each in _stored_specs(args, model, method))
        spec = replace(spec, max_temperature=args.max_temperature or next(stored, None))
    usual_step, usual_inner_steps = defaults_of(method)
    takes_them = has_long_step(method) or parse_method(method)[0] in WITH_INNER_STEPS
    if args.command == "run" or takes_them:
        # A scan's peers go without.
        spec = replace(spec, inner_steps=args.inner_steps or usual_inner_steps)
    sizes = {float(step or usual_step) for step in steps if step != AUTO}
    if AUTO in steps:
        longest = _suggested_step(args, model, spec)
        shares = (0.5, 0.75) if args.command == "scan" and not sizes else ()
        sizes |= {longest, *(float(f"{share * longest:.2g}") for share in shares)}
        spec = replace(spec, suggested_step=longest)
    return [replace(spec, step=step, seed=seed) for step in sorted(sizes) for seed in seeds]


def _stored_specs(args: Namespace, model: Model, method: str) -> Iterator[RunSpec]:
    """Those of the runs of this model and method that are at --out already."""
    tables = sorted(args.out.glob("*.csv")) if args.command == "scan" else [args.out]
    for record in filter(None, (RunFiles(table).read_record() for table in tables)):
        if record["spec"]["method"] == method and record["model"] == model.fingerprint():
            yield RunSpec(**record["spec"])


def _suggested_step(args: Namespace, model: Model, spec: RunSpec) -> float:
    """A stored run's, if there is one: a minimization need not end in the same place twice."""
    for stored in _stored_specs(args, model, spec.method):
        is_same = all(
            getattr(stored, n) == getattr(spec, n) for n in ("inner_steps", "max_temperature")
        )
        if is_same and stored.suggested_step:
            return stored.suggested_step
    step = suggest_step(model, spec)
    say(f"The suggested step for {spec.method} is {step:g} fs.", stderr=True)
    return step
