"""The temperature at which a run blows up, when it is heated by 5 K/ps from 400 K.

Rare blow-ups come from hard collisions, whose rate rises steeply with the temperature. So a minute
of heating ranks setups that would take microseconds to tell apart at 300 K.

python -m benchmarks.stability.ramp runs dry-villin long-step --no-rescue
"""

import argparse
import warnings
from pathlib import Path

import numpy as np
import openmm
from openmm import app, unit

from benchmarks.shared.contenders import CONTENDERS, simulation_of
from benchmarks.shared.solvated import BOXES, TEMPERATURE

FRICTION = 2  # 1/ps
TEMPERATURES = range(400, 2001, 5)  # K, each for 1 ps


def failing_temperature(simulation: app.Simulation) -> int:
    """The first at which a step fails, or the atoms are three times as hot as the bath."""
    system, integrator = simulation.system, simulation.integrator
    freedom = 3 * system.getNumParticles() - system.getNumConstraints()
    for temperature in TEMPERATURES:
        integrator.setTemperature(temperature)
        try:
            integrator.step(round(unit.picosecond / integrator.getStepSize()))
            kinetic = simulation.context.getState(energy=True).getKineticEnergy()
        except openmm.OpenMMException:
            break
        if not 2 * kinetic / (freedom * unit.MOLAR_GAS_CONSTANT_R) < 3 * temperature * unit.kelvin:
            break
    return temperature


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="where the equilibrated boxes are kept")
    parser.add_argument("box", choices=BOXES)
    parser.add_argument("method", choices=CONTENDERS)
    parser.add_argument("--step", type=float, help="fs; by default, the method's usual one")
    parser.add_argument("--no-rescue", action="store_true", help="ours, with the same inertia")
    parser.add_argument("--seeds", type=int, default=5)
    args = parser.parse_args()
    warnings.simplefilter("ignore")  # of rescues, and of a bath that is too hot for the inertia
    options = {"rescue": False} if args.no_rescue else {}
    if args.no_rescue and args.method == "long-step":
        options["maxTemperature"] = TEMPERATURE
    found = sorted(
        failing_temperature(
            simulation_of(args.box, args.folder, args.method, FRICTION, seed, args.step, **options)
        )
        for seed in range(1, args.seeds + 1)
    )
    print(f"{args.box}, {args.method}: median {np.median(found):.0f} K of {found}")


if __name__ == "__main__":
    main()
