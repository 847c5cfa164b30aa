"""Villin in water, under `LongStepIntegrator` at 10 fs and `LangevinMiddleIntegrator` at 4.

The demo and `info --check` run the same race. The two take turns, so that both meet the same load.
"""

import math
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np
import openmm
from openmm import app

from ..analysis._run import readRun
from ..estimators._observables import mean
from ..estimators._reweighting import Estimate
from ..integrators._long_step import LongStepIntegrator
from ..io import _columns as c
from ..model._composition import composition_of
from ..model._energies import temperature_of
from ..model._settings import step_of
from ..model._states import velocities_of
from ..sampling._reporter import RefinedEnergyReporter
from ._platforms import platform_with

VILLIN = Path(app.__file__).parent / "data" / "test.pdb"
TEMPERATURE, FRICTION = 300.0, 1.0  # K, 1/ps
PEER_HYDROGEN_MASS = 1.5  # amu, as OpenMM recommends for 4 fs
# The demo.
LENGTH, _TURN = 10.0, 0.5  # ps
_WARMING_FRICTION = 20.0  # 1/ps
# The timing of a GPU.
_COPIES = 3  # of villin's box, which alone would leave most of a GPU idle
_MOVE, _ROW = 0.1, 1.0  # ps between the barostat's moves, and between rows; a turn is one row
_WARMING_TURNS, _LEAST_TURNS = 5, 5
_SECONDS = 5.0


@dataclass
class Contender:
    """One simulation, and what has been measured of it."""

    label: str
    simulation: app.Simulation
    step: float  # ps
    turns: list[float] = field(default_factory=list)  # the seconds that each took
    covered: float = 0.0  # ps, in those turns
    temperatures: list[Estimate] = field(default_factory=list)  # of the protein and of the water

    @property
    def speed(self) -> float:
        """In ns/day."""
        return 86.4 * self.covered / sum(self.turns)

    def steps_in(self, picoseconds: float) -> int:
        """At least one."""
        return max(round(picoseconds / self.step), 1)

    def take_turn(self, picoseconds: float) -> None:
        """Runs against the clock."""
        start = time.perf_counter()
        self.simulation.step(steps := self.steps_in(picoseconds))
        self.simulation.context.getState(positions=True)  # waits for a GPU
        self.turns.append(time.perf_counter() - start)
        self.covered += steps * self.step


class Timing(NamedTuple):
    """The result of a race, named as `info --json` names it."""

    atoms: int
    nsPerDay: dict[str, float]  # by the integrator's name
    speedup: float
    speedupError: float  # one standard error


def protein_box(copies: int = _COPIES) -> app.Modeller:
    """Villin in water, as it ships with OpenMM, repeated along z."""
    pdb = app.PDBFile(str(VILLIN))
    a, b, c = pdb.topology.getPeriodicBoxVectors()
    x = pdb.getPositions(asNumpy=True)
    model = app.Modeller(app.Topology(), [])
    for copy in range(copies):
        model.add(pdb.topology, x + copy * c)
    model.topology.setPeriodicBoxVectors([a, b, copies * c])
    return model


def contenders(
    model: app.Modeller, platform_name: str, precision: str = "mixed", has_barostat: bool = False
) -> tuple[Contender, Contender]:
    """Ours and its peer, with amber14 and PME."""
    force_field = app.ForceField("amber14-all.xml", "amber14/tip3p.xml")
    platform, properties = platform_with(platform_name, precision)

    def contender(integrator: openmm.Integrator, hydrogen_mass: float | None) -> Contender:
        step = step_of(integrator)
        system = force_field.createSystem(
            model.topology, app.PME, 0.9, app.HBonds, hydrogenMass=hydrogen_mass
        )
        if has_barostat:
            system.addForce(openmm.MonteCarloBarostat(1, TEMPERATURE, round(_MOVE / step)))
        simulation = app.Simulation(model.topology, system, integrator, platform, properties)
        simulation.context.setPositions(model.positions)
        simulation.context.applyConstraints(integrator.getConstraintTolerance())
        simulation.context.setVelocitiesToTemperature(TEMPERATURE)
        return Contender(type(integrator).__name__, simulation, step)

    ours = LongStepIntegrator(TEMPERATURE, FRICTION, 0.010)
    peer = openmm.LangevinMiddleIntegrator(TEMPERATURE, FRICTION, 0.004)
    return contender(ours, None), contender(peer, PEER_HYDROGEN_MASS)


def time_protein(platform: str, precision: str) -> Timing:
    """With a barostat, and a reporter each."""
    ours, peer = both = contenders(model := protein_box(), platform, precision, has_barostat=True)
    with tempfile.TemporaryDirectory() as folder, open(Path(folder) / "peer.csv", "w") as log:
        ours.simulation.reporters.append(
            RefinedEnergyReporter(Path(folder) / "run.csv", ours.steps_in(_ROW))
        )
        peer.simulation.reporters.append(
            app.StateDataReporter(log, peer.steps_in(_ROW), potentialEnergy=True, volume=True)
        )
        for each in both:  # kernels are compiled, and the barostat finds its stride
            each.simulation.step(_WARMING_TURNS * each.steps_in(_ROW))
        while len(ours.turns) < _LEAST_TURNS or sum(ours.turns + peer.turns) < _SECONDS:
            for each in both:
                each.take_turn(_ROW)
    our, their, speedup = np.array(ours.turns), np.array(peer.turns), ours.speed / peer.speed
    error = np.std(their - speedup * our, ddof=1) / our.mean() / math.sqrt(len(our))
    speeds = {each.label: each.speed for each in both}
    return Timing(model.topology.getNumAtoms(), speeds, speedup, float(error))


def demonstrate(
    platform: str, length: float, table: Path, show: Callable[[int], None]
) -> tuple[Contender, Contender]:
    """Warms both for a tenth of the length, and also reads their temperatures. `show` takes a %."""
    ours, peer = both = contenders(protein_box(1), platform)
    for each in both:
        simulation = each.simulation
        simulation.integrator.setFriction(_WARMING_FRICTION)
        simulation.step(each.steps_in(length / 10))
        simulation.integrator.setFriction(FRICTION)
        simulation.currentStep = 0
        simulation.context.setTime(0)
    turns = max(round(length / _TURN), 4)
    ours.simulation.reporters.append(RefinedEnergyReporter(table, ours.steps_in(length / turns)))
    readings = []
    for turn in range(turns):
        for each in both:
            each.take_turn(length / turns)
        readings.append(_kinetic_temperatures(peer.simulation))
        show(100 * (turn + 1) // turns)
    rows = readRun(table, discard=0).table
    ours.temperatures = [mean(rows[part].to_numpy()) for part in (c.SOLUTE, c.SOLVENT)]
    peer.temperatures = [mean(series) for series in np.transpose(readings)]
    return both


def _kinetic_temperatures(simulation: app.Simulation) -> list[float]:
    """Those of the protein and of the rest, as OpenMM reckons that of the whole."""
    partition = composition_of(simulation.context, simulation.integrator).partition
    is_protein = np.array([len(atom.residue) > 3 for atom in simulation.topology.atoms()])
    v = velocities_of(simulation.context.getState(velocities=True))
    kinetic = partition.masses * np.sum(v**2, axis=1) / 2
    return [
        temperature_of(kinetic[part].sum(), 3 * part.sum() - part[partition.pairs[:, 0]].sum())
        for part in (is_protein, ~is_protein)
    ]
