"""The density of water at 1 bar, raw and corrected, beside LangevinMiddleIntegrator's.

The methods take turns on the small box of `small_water`. Stop it at any time: the same command
goes on from there.

python -m benchmarks.bias.density run density --length 30020
python -m benchmarks.bias.density show density
"""

import argparse
from pathlib import Path
from typing import NamedTuple

import numpy as np
import openmm
from openmm import app

import openmm_refined as refined
from benchmarks.shared import small_water
from benchmarks.shared.timing import INTEGRATORS

MOLECULES, TEMPERATURE = 160, 298
MOVE_TIME, ROW_TIME, TURN_TIME, SETTLING_TIME = 0.04, 0.672, 50, 20  # ps


class Method(NamedTuple):
    """An integrator at its step."""

    integrator: str  # one of INTEGRATORS
    step: float  # ps


SMALL_STEP = "csvr-3"
METHODS = {
    SMALL_STEP: Method("csvr:force", 0.003),
    "csvr-7": Method("csvr:force", 0.007),
    "long-step-10": Method("long step", 0.010),
    "csvr-long-step-10": Method("csvr:long-step", 0.010),
    "middle-4": Method("LangevinMiddle", 0.004),
    "middle-7": Method("LangevinMiddle", 0.007),
}


def simulation_of(method: Method, table: Path) -> app.Simulation:
    """From its checkpoint, if it has one."""
    system = small_water.system_of(MOLECULES)
    system.addForce(openmm.MonteCarloBarostat(1, TEMPERATURE, round(MOVE_TIME / method.step)))
    cpu = openmm.Platform.getPlatformByName("CPU")
    integrator = INTEGRATORS[method.integrator](method.step)
    simulation = app.Simulation(app.Topology(), system, integrator, cpu, {"Threads": "1"})
    saved = table.with_suffix(".xml")
    if saved.exists():
        simulation.loadState(str(saved))
    else:
        simulation.context.setPositions(small_water.positions_of(MOLECULES))
        simulation.context.setVelocitiesToTemperature(TEMPERATURE)
    interval = round(ROW_TIME / method.step)
    simulation.reporters.append(
        refined.RefinedEnergyReporter(table, interval, append=saved.exists())
    )
    return simulation


def run(folder: Path, names: list[str], length: float) -> None:
    """The method that is furthest behind takes the next turn."""
    folder.mkdir(parents=True, exist_ok=True)
    simulations = {name: simulation_of(METHODS[name], folder / f"{name}.csv") for name in names}

    def time(name: str) -> float:
        return simulations[name].currentStep * METHODS[name].step

    while time(name := min(names, key=time)) < length:
        simulations[name].step(round(ROW_TIME / METHODS[name].step) * round(TURN_TIME / ROW_TIME))
        simulations[name].saveState(str(folder / "partial"))
        (folder / "partial").replace(folder / f"{name}.xml")


def show(folder: Path) -> None:
    """In kg/m³, with standard errors."""
    paths = {name: folder / f"{name}.csv" for name in METHODS}
    runs = {n: refined.readRun(p, discard=SETTLING_TIME) for n, p in paths.items() if p.exists()}
    limit = runs[SMALL_STEP].summary["density"].corrected if SMALL_STEP in runs else None
    print("| method | ns | raw | corrected | from the small step's | reliable |")
    for name, each in runs.items():
        density = each.summary["density"]
        raw, corrected = (
            f"{1000 * e.value:.1f} ± {1000 * e.error:.1f}" if e else ""
            for e in (density.raw, density.corrected)
        )
        best, off = density.corrected or density.raw, ""
        if limit and best is not limit:
            miss, error = best.value - limit.value, np.hypot(best.error, limit.error)
            off = f"{miss / limit.value:+.2%} ± {error / limit.value:.2%}"
        length = len(each.production) * ROW_TIME / 1000
        print(f"| {name} | {length:.1f} | {raw} | {corrected} | {off} | {each.isReliable} |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("action", choices=("run", "show"))
    parser.add_argument("folder", type=Path)
    parser.add_argument("--methods", nargs="+", choices=METHODS, default=list(METHODS))
    parser.add_argument("--length", type=float, default=30020, help="of each run, in ps")
    args = parser.parse_args()
    if args.action == "run":
        run(args.folder, args.methods, args.length)
    else:
        show(args.folder)


if __name__ == "__main__":
    main()
