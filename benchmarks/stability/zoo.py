"""Every kind of System at its suggested step, under LongStepIntegrator.

Each result is kept in the folder, so the same command goes on where it stopped.

python -m benchmarks.stability.zoo runs
python -m benchmarks.stability.zoo runs hexane LI --ramp
"""

import argparse
import json
import pickle
import re
import warnings
from pathlib import Path

import numpy as np
import openmm
from openmm import unit

import openmm_refined as refined
from benchmarks.shared.zoo_systems import KINDS, Built
from openmm_refined.workflows._minimize import minimize

LENGTH, SETTLING, FRICTION = 25, 5, 5  # ps, ps and 1/ps
CAUSES = ("resonance", "collisions", "solvent", "solute", "vibration", "tested")
CPU = openmm.Platform.getPlatformByName("CPU")


def warmed(name: str, folder: Path) -> Built:
    """Minimized, and then run for 1.5 ps at a short step."""
    path = folder / f"zoo-{name}.pickle"
    if not path.exists():
        system, x = KINDS[name].build()
        integrator = openmm.LangevinMiddleIntegrator(KINDS[name].temperature, 20, 0.0005)
        integrator.setRandomNumberSeed(1)
        context = openmm.Context(system, integrator, CPU)
        context.setPositions(x)
        context.computeVirtualSites()
        minimize(context, 100)
        integrator.step(200)
        integrator.setStepSize(0.002 if system.getNumConstraints() else 0.001)
        integrator.step(round(1.4 * unit.picosecond / integrator.getStepSize()))
        state = context.getState(positions=True)
        system.setDefaultPeriodicBoxVectors(*state.getPeriodicBoxVectors())
        path.write_bytes(pickle.dumps((system, state.getPositions(asNumpy=True))))
    return pickle.loads(path.read_bytes())


def context_of(name: str, folder: Path, rescue: bool) -> openmm.Context:
    (system, x), temperature = warmed(name, folder), KINDS[name].temperature
    integrator = refined.LongStepIntegrator(temperature, FRICTION, 0.01, rescue=rescue)
    integrator.setRandomNumberSeed(1)
    context = openmm.Context(system, integrator, CPU)
    context.setPositions(x)
    context.setVelocitiesToTemperature(temperature, 1)
    return context


def trial(name: str, folder: Path, ramp: bool) -> dict[str, object]:
    """A steady run, or one that is heated by 5 K/ps, without rescue, to twice its temperature."""
    try:
        context = context_of(name, folder, rescue=not ramp)
    except openmm.OpenMMException as error:
        return {"refused": str(error)}
    integrator, target = context.getIntegrator(), int(KINDS[name].temperature)
    step, text = refined.suggestStepSize(context, explain=True)
    with warnings.catch_warnings(record=True) as said:  # at 10 fs, in a Context of its own
        warnings.simplefilter("always")
        (fresh := context_of(name, folder, rescue=True)).getIntegrator().step(1)
        del fresh
    integrator.setStepSize(step)
    found = {"step": step / unit.femtosecond, "cause": re.search("|".join(CAUSES), text)[0]}
    found["warnings"] = [str(each.message) for each in said]
    readings = []
    for bath in range(target + 100, 2 * target + 1, 5) if ramp else LENGTH * [target]:
        integrator.setTemperature(bath)
        try:
            for _ in range(10):
                integrator.step(int(np.ceil(0.1 * unit.picosecond / step)))
                readings.append(integrator.computeSystemTemperature() / unit.kelvin)
        except openmm.OpenMMException as error:
            return found | {"failed": bath, "error": str(error)}
        if readings[-1] > 3 * bath:
            return found | {"failed": bath}
    if ramp:
        return found
    means = np.reshape(readings[10 * SETTLING :], (-1, 10)).mean(axis=1)
    noise = means.std(ddof=1) / np.sqrt(len(means))
    return found | {"mean": means.mean(), "noise": noise, "rescues": len(integrator.getRescues())}


def cells(found: dict[str, object]) -> list[str]:
    if "refused" in found:
        return ["refused", "", ""]
    if "failed" in found:
        outcome = f"failed at {found['failed']} K"
    elif "mean" in found:
        outcome = f"{found['mean']:.1f} ± {found['noise']:.1f}"
        outcome += f", {found['rescues']} rescued" * bool(found["rescues"])
    else:
        outcome = "held"
    return [f"{found['step']:g}", str(found["cause"]), outcome]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("names", nargs="*", help=f"by default all: {', '.join(KINDS)}")
    parser.add_argument("--ramp", action="store_true", help="heat to twice the temperature")
    args = parser.parse_args()
    if unknown := set(args.names) - set(KINDS):
        parser.error(f"no System is called {', '.join(sorted(unknown))}")
    args.folder.mkdir(parents=True, exist_ok=True)
    warnings.simplefilter("ignore")  # the table counts rescues
    outcome, notes = "heated" if args.ramp else "T (K)", []
    print(f"| System | step (fs) | limit | {outcome} |\n" + "|---" * 4 + "|")
    for name in args.names or KINDS:
        path = args.folder / f"zoo-{name}{'-ramp' * args.ramp}.json"
        if not path.exists():
            path.write_text(json.dumps(trial(name, args.folder, args.ramp)))
        row = KINDS[name].title, *cells(found := json.loads(path.read_text()))
        if message := found.get("refused") or found.get("error"):
            notes.append(f"{name}: {message}")
        notes += [f"{name}, at 10 fs: {warning}" for warning in found.get("warnings", ())]
        print(f"| {' | '.join(row)} |", flush=True)
    print("", *notes, sep="\n")


if __name__ == "__main__":
    main()
