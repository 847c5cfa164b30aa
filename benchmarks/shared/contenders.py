"""The setups that the benchmarks of proteins and lipids compare."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import openmm
from openmm import app

import openmm_refined as refined
from benchmarks.shared.solvated import TEMPERATURE, equilibrated, system_of


class Contender(NamedTuple):
    """An integrator with the masses that go with it."""

    step: float  # its usual one, in fs
    kind: Callable[..., openmm.Integrator] = openmm.LangevinMiddleIntegrator
    hydrogen_mass: float | None = None

    def integrator(
        self, temperature: float, friction: float = 1, step: float | None = None, **options: object
    ) -> openmm.Integrator:
        """The step is in fs."""
        return self.kind(temperature, friction, (step or self.step) / 1000, **options)

    def system(self, build: Callable[..., openmm.System]) -> openmm.System:
        """`build` takes the argument `hydrogenMass`."""
        return build(hydrogenMass=self.hydrogen_mass)


def _scaling(
    kind: type, temperature: float, _: float, step: float, **options: object
) -> openmm.Integrator:
    """It has no friction, and the usual time constant of 0.1 ps."""
    return kind(temperature, 10, step, inertia="long-step", **options)


_long_step = refined.LongStepIntegrator
PEER = "middle"  # the setup that OpenMM recommends
CONTENDERS = {
    "long-step": Contender(10, _long_step),
    "long-step-hot": Contender(10, partial(_long_step, maxTemperature=500)),
    PEER: Contender(4, hydrogen_mass=1.5),
    "middle-3": Contender(5, hydrogen_mass=3),
    "long-step-12.5": Contender(12.5, partial(_long_step, maxTemperature=500)),
    "csvr": Contender(10, partial(_scaling, refined.RefinedCSVRIntegrator)),
    "nose-hoover": Contender(10, partial(_scaling, refined.RefinedNoseHooverIntegrator)),
    "csvr-light": Contender(
        10, partial(_scaling, refined.RefinedCSVRIntegrator, maxTemperature=300)
    ),
}


def on_one_thread(
    topology: app.Topology, system: openmm.System, integrator: openmm.Integrator, x: np.ndarray
) -> app.Simulation:
    """On the CPU platform, at 300 K. The integrator's seed is that of the velocities too."""
    cpu = openmm.Platform.getPlatformByName("CPU")
    simulation = app.Simulation(topology, system, integrator, cpu, {"Threads": "1"})
    simulation.context.setPositions(x)
    simulation.context.applyConstraints(1e-6)
    simulation.context.setVelocitiesToTemperature(TEMPERATURE, integrator.getRandomNumberSeed())
    return simulation


def simulation_of(
    box: str,
    folder: Path,
    method: str,
    friction: float,
    seed: int,
    step: float | None = None,
    **options: object,
) -> app.Simulation:
    """From the equilibrated box. The step is in fs, and `options` go to the integrator."""
    start, contender = equilibrated(box, folder), CONTENDERS[method]
    integrator = contender.integrator(TEMPERATURE, friction, step, **options)
    integrator.setRandomNumberSeed(seed)
    system = contender.system(partial(system_of, box, start.topology))
    return on_one_thread(start.topology, system, integrator, start.positions)
