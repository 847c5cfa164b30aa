"""The protein demo: villin in water, under our integrator and under OpenMM's usual one."""

import time
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import openmm
from openmm import app, unit

from ..analysis._run import readRun
from ..estimators._observables import mean
from ..estimators._reweighting import Estimate
from ..integrators._long_step import LongStepIntegrator
from ..io import _columns as c
from ..model._energies import temperature_of
from ..model._partition import Partition
from ..sampling._reporter import RefinedEnergyReporter

VILLIN = Path(app.__file__).parent / "data" / "test.pdb"
TEMPERATURE, FRICTION = 300.0, 1.0  # K, 1/ps
PEER_HYDROGEN_MASS = 1.5  # amu, as OpenMM recommends for 4 fs
LENGTH = 10.0  # ps
_TURN = 0.5  # ps: the two take turns, so that a change in the machine's pace hits both alike
_WARMING_FRICTION = 20.0  # 1/ps


@dataclass
class Contender:
    """One simulation, and what has been measured of it."""

    label: str
    simulation: app.Simulation
    seconds: float = 0.0
    temperatures: list[Estimate] = field(default_factory=list)  # of the protein and of the water

    @property
    def step(self) -> float:
        """In ps."""
        return float(self.simulation.integrator.getStepSize() / unit.picosecond)

    @property
    def speed(self) -> float:
        """In ns/day."""
        return 86.4 * int(self.simulation.currentStep) * self.step / self.seconds

    def steps_in(self, picoseconds: float) -> int:
        """At least one."""
        return max(round(picoseconds / self.step), 1)


def villin_contenders(platform_name: str) -> tuple[Contender, Contender]:
    """Ours at 10 fs, and OpenMM's at 4 fs. GPUs run in mixed precision."""
    pdb = app.PDBFile(str(VILLIN))
    force_field = app.ForceField("amber14-all.xml", "amber14/tip3p.xml")
    platform = openmm.Platform.getPlatformByName(platform_name)
    properties = {"Precision": "mixed"} if "Precision" in platform.getPropertyNames() else {}

    def contender(integrator: openmm.Integrator, hydrogen_mass: float | None) -> Contender:
        system = force_field.createSystem(
            pdb.topology, app.PME, 0.9, app.HBonds, hydrogenMass=hydrogen_mass
        )
        simulation = app.Simulation(pdb.topology, system, integrator, platform, properties)
        simulation.context.setPositions(pdb.positions)
        simulation.context.applyConstraints(integrator.getConstraintTolerance())
        simulation.context.setVelocitiesToTemperature(TEMPERATURE)
        return Contender(type(integrator).__name__, simulation)

    ours = LongStepIntegrator(TEMPERATURE, FRICTION, 0.010)
    peer = openmm.LangevinMiddleIntegrator(TEMPERATURE, FRICTION, 0.004)
    return contender(ours, None), contender(peer, PEER_HYDROGEN_MASS)


def race(
    ours: Contender, peer: Contender, length: float, table: Path, show: Callable[[int], None]
) -> None:
    """Warms both for a tenth of the length, and runs them in turn. `show` takes the % done."""
    for contender in (ours, peer):
        simulation = contender.simulation
        simulation.integrator.setFriction(_WARMING_FRICTION)
        simulation.step(contender.steps_in(length / 10))
        simulation.integrator.setFriction(FRICTION)
        simulation.currentStep = 0
        simulation.context.setTime(0)
    turns = max(round(length / _TURN), 4)
    reporter = RefinedEnergyReporter(table, ours.steps_in(length / turns))
    ours.simulation.reporters.append(reporter)
    thermometer, readings = _kinetic_thermometer(peer.simulation), []
    for turn in range(turns):
        for contender in (ours, peer):
            start = time.perf_counter()
            contender.simulation.step(contender.steps_in(length / turns))
            contender.simulation.context.getState(positions=True)  # waits for a GPU
            contender.seconds += time.perf_counter() - start
        readings.append(thermometer())
        show(100 * (turn + 1) // turns)
    rows = readRun(table, discard=0).table
    ours.temperatures = [mean(rows[part].to_numpy()) for part in (c.SOLUTE, c.SOLVENT)]
    peer.temperatures = [mean(series) for series in np.transpose(readings)]


def _kinetic_thermometer(simulation: app.Simulation) -> Callable[[], list[float]]:
    """The temperatures of the protein and of the rest, as OpenMM reckons that of the whole."""
    partition = Partition.of(simulation.system)
    is_protein = np.array([len(atom.residue) > 3 for atom in simulation.topology.atoms()])

    def read() -> list[float]:
        state = simulation.context.getState(velocities=True)
        v = state.getVelocities(asNumpy=True).value_in_unit(unit.nanometer / unit.picosecond)
        kinetic = partition.masses * np.sum(v**2, axis=1) / 2
        return [
            temperature_of(kinetic[part].sum(), 3 * part.sum() - part[partition.pairs[:, 0]].sum())
            for part in (is_protein, ~is_protein)
        ]

    return read
