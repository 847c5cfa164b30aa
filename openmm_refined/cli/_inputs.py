"""From the options that `run` and `scan` share to a model and the settings of a run."""

from argparse import Namespace

from openmm import unit
from openmm.app.internal.unitcell import computePeriodicBoxVectors

from ..mechanics._partition import Array
from ..studies._building import Options
from ..studies._coordinates import box_in_nm
from ..studies._model import Model, file_model, water_model, with_barostat
from ..studies._run import RunFiles, RunSpec
from ..studies._water import PAPER_MOLECULES

_FOR_FILES = ("forcefield", "system", "topology", "include", "cutoff", "box", "no_box", "solvate")
_FOR_BUILDING = ("topology", "include", "cutoff", "no_box", "solvate")


def model_of(args: Namespace) -> Model:
    """What to simulate."""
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
            args.topology,
            args.include or (),
            args.cutoff,
            _box(args.box) if args.box else None,
            args.no_box,
            allows_droplet=bool(_stored_runs(args)),  # earlier releases started them unasked
            solvate=args.solvate is not None,
            padding=None if args.solvate is True else args.solvate,
        )
        model = file_model(args.pdb, args.forcefield or [], args.system, options)
    return with_barostat(model, args.pressure, args.temperature)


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


def _stored_runs(args: Namespace) -> list[RunFiles]:
    """The runs that --out holds already."""
    tables = args.out.glob("*.csv") if args.command == "scan" else [args.out]
    return [files for files in map(RunFiles, tables) if files.record.exists()]


def spec_of(args: Namespace, method: str, step: float, seed: int) -> RunSpec:
    """How to simulate it."""
    return RunSpec(
        method, step, args.length, seed, args.temperature, args.interval, args.virial, args.platform
    )
