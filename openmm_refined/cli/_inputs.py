"""From the options that `run` and `scan` share to a model and the settings of a run."""

from argparse import Namespace

from ..studies._model import Model, file_model, water_model, with_barostat
from ..studies._run import RunSpec
from ..studies._water import PAPER_MOLECULES


def model_of(args: Namespace) -> Model:
    """What to simulate."""
    if bool(args.pdb) != bool(args.forcefield or args.system):
        raise ValueError(
            "--pdb gives the positions and --forcefield or --system the forces: pass both."
        )
    if args.pdb:
        model = file_model(args.pdb, args.forcefield or [], args.system)
    else:
        model = water_model(args.molecules or PAPER_MOLECULES, args.platform)
    return with_barostat(model, args.pressure, args.temperature)


def spec_of(args: Namespace, method: str, step: float, seed: int) -> RunSpec:
    """How to simulate it."""
    return RunSpec(
        method, step, args.length, seed, args.temperature, args.interval, args.virial, args.platform
    )
