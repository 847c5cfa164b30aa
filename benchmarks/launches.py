"""Launches, transfers and waits in 200 steps on a device, beside LangevinMiddleIntegrator.

python benchmarks/launches.py [--platform CUDA] [--system peptide] [--verbose]

With no GPU, CUDA runs on the tests' stand-in driver; docs/platforms.md says what that needs.
"""

import argparse
import sys
from functools import partial
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parent.parent / "tests"))

import device_calls

device_calls.install()  # before OpenMM

import cuda_standin  # noqa: E402

cuda_standin.load()  # before our plugin

from systems import Target, liquid, peptide  # noqa: E402
from timing import INTEGRATORS  # noqa: E402

STEPS = 200
SYSTEMS = {"water": liquid, "peptide": peptide}
COLUMNS = (
    "launches a step | the integrator's transfers | its waits | OpenMM's transfers | its waits"
)


def row(calls: device_calls.Calls) -> str:
    """Sorting counts as OpenMM's, and the return to Python as the integrator's."""
    ours = [len(calls.of(kind, "integrator")) for kind in ("transfer", "wait")]
    others = [
        len(calls.of(kind)) - own for kind, own in zip(("transfer", "wait"), ours, strict=True)
    ]
    return " | ".join([f"{len(calls.of('launch')) / STEPS:.2f}", *map(str, ours + others)])


def count(platform: str, system: str, name: str, is_verbose: bool) -> None:
    for through in ("integrator", "Simulation"):
        integrator = INTEGRATORS[name](0.002)
        simulation = SYSTEMS[system]().simulation(integrator, Target(platform, "mixed"))
        stepper = integrator if through == "integrator" else simulation
        stepper.step(2)  # the first steps set things up
        calls = device_calls.record(partial(stepper.step, STEPS))
        print(f"| {platform} | {system} | {name} | {through}.step | {row(calls)} |", flush=True)
        if is_verbose:
            print(calls)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--platform", nargs="+", default=["CUDA", "OpenCL"])
    parser.add_argument("--system", nargs="+", choices=SYSTEMS, default=SYSTEMS)
    parser.add_argument(
        "--integrator", nargs="+", choices=INTEGRATORS, default=["recipe", "LangevinMiddle"]
    )
    parser.add_argument("--verbose", action="store_true", help="list the calls by owner and name")
    args = parser.parse_args()
    print(f"| platform | system | integrator | through | {COLUMNS} |")
    for platform in args.platform:
        for system in args.system:
            for name in args.integrator:
                count(platform, system, name, args.verbose)
