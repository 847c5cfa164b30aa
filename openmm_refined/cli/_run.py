"""openmm-refined run"""

from argparse import Namespace

from ..workflows._methods import has_long_step
from ..workflows._run import RunFiles, run_simulation, time_of
from ._inputs import model_of, specs_of
from ._output import progress_bar, say


def main(args: Namespace) -> int:
    """Simulates, or resumes."""
    files = RunFiles(args.out)
    if args.out in (files.checkpoint, files.record):
        raise ValueError(
            f"--out cannot end in {args.out.suffix}, which the run keeps beside its table."
        )
    model = model_of(args)
    (spec,) = specs_of(args, model, args.method, [args.step], [args.seed])
    with progress_bar("Simulating", spec.total_steps) as advance:
        record = run_simulation(model, spec, files, on_progress=advance)
        advance(record["steps"])
    if not files.table.exists():  # it failed before its first row, so the name stays free
        files.record.unlink()
    if record["failure"]:
        heavier = "a higher --max-temperature, " * has_long_step(spec.method)
        way_on = (
            f"\nTo go on from the checkpoint at {time_of(record):g} ps, repeat the command with "
            f"{heavier}a shorter --step or another --seed."
        )
        raise ValueError(record["failure"] + way_on * bool(record["steps"]))
    say(f"{args.out} holds {time_of(record):g} ps. Next: openmm-refined analyze")
    return 0
