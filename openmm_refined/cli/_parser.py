"""The commands and their options."""

import argparse
import math
from importlib import metadata
from pathlib import Path
from typing import Any

from .._native import platform_names
from ..analysis._units import KILOCALORIES, KILOJOULES, Units
from ..workflows._methods import METHODS, parse_method

AUTO = "auto"  # in place of a step
_METHOD_HELP = (
    f"{', '.join(METHODS)}; a thermometer, a rotation or long-step may follow, as in "
    "csvr:long-step, and recipe is csvr:force"
)


def _positive(text: str) -> float:
    if not 0 < (value := float(text)) < math.inf:
        raise argparse.ArgumentTypeError(f"must be positive, not {text}")
    return value


def _count(text: str) -> int:
    if not 0 < (value := int(text)) < 2**31:
        raise argparse.ArgumentTypeError(f"must be from 1 to {2**31 - 1}, not {text}")
    return value


def _step(text: str) -> float | str:
    return AUTO if text == AUTO else _positive(text)


def _units(text: str) -> Units:
    for units in (KILOJOULES, KILOCALORIES):
        if text.lower().removesuffix("/mol") == f"k{units.symbol}".lower():
            return units
    raise argparse.ArgumentTypeError(f"must be kJ/mol or kcal/mol, not {text}")


def _energy(text: str) -> float:
    """In kJ/mol."""
    number, k, rest = text.lower().partition("k")
    return _positive(number) * (_units(k + rest) if k else KILOCALORIES).size


# For argparse's messages.
_positive.__name__, _count.__name__ = "number", "whole number"
_step.__name__, _energy.__name__ = "number or auto", "energy"


def _method(text: str) -> str:
    try:
        parse_method(text)
    except ValueError as error:
        raise argparse.ArgumentTypeError(str(error)) from None
    return text


class _Version(argparse.Action):
    """Looks it up only when asked, so that the other options need no installed package."""

    def __call__(self, parser: argparse.ArgumentParser, *_: object, **__: object) -> None:
        print(parser.prog, metadata.version("openmm-refined"))
        parser.exit()


def make_parser() -> argparse.ArgumentParser:
    """The parser. Each command is the function `main` of the module of its name."""
    parser = argparse.ArgumentParser(
        prog="openmm-refined",
        description="Molecular dynamics at large steps, with averages corrected for the step.",
        epilog="example: openmm-refined analyze run.csv",
    )
    parser.add_argument("--version", action=_Version, nargs=0, help="show the version and exit")
    commands = parser.add_subparsers(dest="command", required=True)

    def command(name: str, purpose: str, example: str, among: Any = commands) -> Any:
        return among.add_parser(
            name.split()[-1],
            help=purpose,
            description=f"{purpose[0].upper()}{purpose[1:]}.",
            epilog=f"example:\n  openmm-refined {name} {example}",
            formatter_class=argparse.RawDescriptionHelpFormatter,
            allow_abbrev=False,
        )

    demo = command("demo", "compare five integrators on water at 5 fs", "--out demo")
    folder = Path("openmm-refined-demo")
    demo.add_argument("--out", type=Path, default=folder, metavar="DIR", help=f"(default {folder})")
    demo.add_argument(
        "--length",
        type=_positive,
        metavar="PS",
        help="of each run (default 35, or 10 with --protein)",
    )
    demo.add_argument(
        "--protein",
        action="store_true",
        help="time villin against LangevinMiddleIntegrator instead",
    )
    demo.add_argument("--platform", choices=platform_names())

    info = command("info", "show versions, platforms and kernels", "--check")
    info.add_argument("--check", action="store_true", help="test each platform, and time each GPU")
    info.add_argument(
        "--precision",
        choices=("single", "mixed", "double"),
        help="time GPUs in this precision only (default: single and mixed)",
    )
    info.add_argument("--json", action="store_true", help="print the results as JSON")

    purpose = "give a run's averages, corrected for the step, and say whether to trust them"
    _add_analyze(analyze := command("analyze", purpose, "run.csv --plot run.png"))

    run = command(
        "run",
        "simulate, or resume a simulation",
        "--pdb in.pdb --forcefield amber14-all.xml amber14/tip3p.xml --method long-step",
    )
    _add_inputs(run)
    method = f"{_METHOD_HELP} (default recipe)"
    run.add_argument("--method", "--thermostat", type=_method, default="recipe", help=method)
    step = "or auto, the longest that can be trusted (default 4, or 10 for long-step)"
    run.add_argument("--step", type=_step, metavar="FS", help=step)
    run.add_argument("--seed", type=_count, default=1, help="of the random numbers (default 1)")
    table = "to write, or to continue (default run.csv)"
    run.add_argument("--out", type=Path, default=Path("run.csv"), metavar="TABLE", help=table)

    scan = command(
        "scan",
        "find the largest step within a tolerance",
        "--molecules 343 --steps 2 4 6 7 --methods csvr:force langevin-middle --out scan",
    )
    _add_inputs(scan)
    steps = "or auto: up to the longest that each method can be trusted with (default 2 4 6)"
    scan.add_argument(
        "--steps", "--step", type=_step, nargs="+", default=[2, 4, 6], metavar="FS", help=steps
    )
    defaults = ["recipe", "langevin-middle"]
    methods = f"{_METHOD_HELP} (default {' '.join(defaults)})"
    scan.add_argument("--methods", type=_method, nargs="+", default=defaults, help=methods)
    seeds = "one for each independent run (default 1)"
    scan.add_argument("--seeds", type=_count, nargs="+", default=[1], help=seeds)
    tolerance = "per molecule, as 0.04kJ or 0.01kcal (the default); a bare number is in kcal/mol"
    scan.add_argument("--tolerance", type=_energy, default="0.01", metavar="ENERGY", help=tolerance)
    _add_batch(scan, "scan")

    paper = command("paper", "reproduce Silveira and Abreu's study", "--out paper")
    paper.add_argument(
        "--full", action="store_true", help="all of it: 903 molecules, 18 ns a point"
    )
    paper.add_argument("--molecules", type=_count, help="(default 343, or 903 with --full)")
    paper.add_argument("--length", type=_positive, metavar="PS", help="(default 300, or 18000)")
    paper.add_argument("--platform", choices=platform_names())
    _add_batch(paper, "paper")

    openfe = command("openfe", "convert an OpenFE campaign, or report on it", "report results")
    actions = openfe.add_subparsers(dest="action", required=True)
    purpose = "turn a planned network into one at a long step, in a new folder"
    convert = command("openfe convert", purpose, "network --out network_10fs", actions)
    plan = "the planner's folder, or the file of one transformation"
    convert.add_argument("plan", type=Path, metavar="PLAN", help=plan)
    convert.add_argument("--out", type=Path, required=True, metavar="DIR", help="a new folder")
    convert.add_argument("--step", type=_positive, default=10.0, metavar="FS", help="(default 10)")
    purpose = "list a campaign's results, with their corrections and verdicts"
    report = command("openfe report", purpose, "results network_10fs --csv report.csv", actions)
    paths = "result files, or folders of them; add the plan, and legs with no result are listed"
    report.add_argument("paths", type=Path, nargs="+", metavar="PATH", help=paths)
    report.add_argument("--csv", type=Path, metavar="FILE", help="write the table there too")
    report.add_argument("--plot", type=Path, metavar="FILE", help="draw it")

    for each in (demo, analyze, scan, paper, report):
        units = "of energies: kJ/mol (the default) or kcal/mol"
        each.add_argument("--units", type=_units, default=KILOJOULES, metavar="UNIT", help=units)
    return parser


def _add_analyze(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("tables", type=Path, nargs="+", metavar="TABLE", help="or a folder of them")
    details = "add the uncorrected values and the diagnostics"
    parser.add_argument("--details", action="store_true", help=details)
    pool = "give one answer for replicas: tables of the same conditions"
    parser.add_argument("--pool", action="store_true", help=pool)
    states = "give each set of conditions in a table, and not only its last"
    parser.add_argument("--states", action="store_true", help=states)
    free = "correct a free energy difference, from the first table or state to the last"
    parser.add_argument("--free-energy", action="store_true", help=free)
    parser.add_argument("--json", action="store_true", help="print the results as JSON")
    parser.add_argument("--plot", type=Path, metavar="FILE", help="draw each run against time")
    discard = "drop the rows up to this time (default: find the end of equilibration)"
    parser.add_argument("--discard", type=float, metavar="PS", help=discard)
    group = parser.add_argument_group("O-O radial distribution of one run")
    group.add_argument("--rdf", type=Path, metavar="FILE", help="the plot to write")
    group.add_argument("--trajectory", type=Path, metavar="FILE", help="DCD, XTC, NetCDF or HDF5")
    group.add_argument("--top", type=Path, metavar="FILE", help="its topology, such as a PDB file")
    group.add_argument("--interval", type=_count, metavar="STEPS", help="if the file lacks it")
    group.add_argument("--first-step", type=_count, metavar="STEP", help="of its first frame")
    group.add_argument("--processed", action="store_true", help="a ProcessedReporter wrote it")


def _add_inputs(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("what to simulate (default: the paper's 903 waters)")
    source = group.add_mutually_exclusive_group()
    source.add_argument("--molecules", type=_count, help="the paper's water at this size")
    formats = "PDB, PDBx, Amber's inpcrd or restart, CHARMM's crd or restart, gro, or a State's XML"
    source.add_argument("--pdb", "--coordinates", type=Path, metavar="FILE", help=formats)
    topology = "Amber's prmtop, CHARMM's psf or GROMACS's top; or a PDB file, for a State"
    group.add_argument("--topology", type=Path, metavar="FILE", help=topology)
    forces = group.add_mutually_exclusive_group()
    fields = "OpenMM's XML files, or CHARMM's for a psf"
    forces.add_argument("--forcefield", nargs="+", metavar="FILE", help=fields)
    forces.add_argument("--system", type=Path, metavar="XML", help="a serialized System")
    include = "folders with the files that a top includes"
    group.add_argument("--include", type=Path, nargs="+", metavar="DIR", help=include)
    cutoff = "(default 1, or 1.2 for a psf)"
    group.add_argument("--cutoff", type=_positive, metavar="NM", help=cutoff)
    box = "one edge or three, then any angles in degrees (default: the file's)"
    group.add_argument("--box", type=_positive, nargs="+", metavar="NM", help=box)
    group.add_argument("--no-box", action="store_true", help="run a molecule or droplet in vacuum")
    solvate = "add missing hydrogens, and water with this padding (default 1.2 cutoffs)"
    group.add_argument(
        "--solvate", type=_positive, nargs="?", const=True, metavar="NM", help=solvate
    )
    prepare = "change the masses for long steps, as prepareSystem does; not for long-step"
    parser.add_argument("--prepare", action="store_true", help=prepare)
    inner = "substeps of the bonded forces in each step (default 1, or 3 for long-step)"
    parser.add_argument("--inner-steps", type=_count, metavar="N", help=inner)
    parser.add_argument("--length", type=_positive, default=100, metavar="PS", help="(default 100)")
    parser.add_argument(
        "--temperature", type=_positive, default=298, metavar="K", help="(default 298)"
    )
    highest = "that the long-step inertia is made for (default for long-step: --temperature)"
    parser.add_argument("--max-temperature", type=_positive, metavar="K", help=highest)
    parser.add_argument("--pressure", type=_positive, metavar="BAR", help="add a barostat")
    moves = "between the barostat's moves (default 25, or that of the System's own)"
    parser.add_argument("--barostat-interval", type=_count, metavar="STEPS", help=moves)
    friction = "of long-step, langevin and langevin-middle, in 1/ps (default 1)"
    parser.add_argument("--friction", type=_positive, metavar="RATE", help=friction)
    coupling = "the time constant of the other thermostats (default 0.1)"
    parser.add_argument("--coupling", type=_positive, metavar="PS", help=coupling)
    interval = "between rows (default 0.2)"
    parser.add_argument("--interval", type=_positive, default=0.2, metavar="PS", help=interval)
    parser.add_argument("--virial", action="store_true", help="record the virial and the pressure")
    parser.add_argument("--platform", choices=platform_names())


def _add_batch(parser: argparse.ArgumentParser, folder: str) -> None:
    out = f"to write, or to continue (default {folder})"
    parser.add_argument("--out", type=Path, default=Path(folder), metavar="DIR", help=out)
    where = parser.add_mutually_exclusive_group()
    where.add_argument("--workers", type=_count, help="local processes (default: one a core)")
    where.add_argument("--scheduler", metavar="ADDRESS", help="of a dask.distributed cluster")
