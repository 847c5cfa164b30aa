"""The small boxes of the long runs. Each is built and equilibrated once, and kept in a folder."""

import importlib.util
import random
from collections.abc import Callable
from functools import cache
from pathlib import Path

import numpy as np
import openmm
from openmm import app, unit

TEMPERATURE = 300
CUTOFF = 0.8


@cache
def force_field() -> app.ForceField:
    return app.ForceField("amber14-all.xml", "amber14/tip3p.xml")


def openmmtools_file(name: str) -> str:
    """Found without importing the package, which is slow."""
    return str(Path(importlib.util.find_spec("openmmtools").origin).parent / "data" / name)


def _villin() -> app.Modeller:
    pdb = app.PDBFile(str(Path(app.__file__).parent / "data" / "test.pdb"))
    modeller = app.Modeller(pdb.topology, pdb.positions)
    modeller.delete([r for r in modeller.topology.residues() if r.name == "HOH" or len(r) == 1])
    return modeller


def _alanine() -> app.Modeller:
    pdb = app.PDBFile(openmmtools_file("alanine-dipeptide-gbsa/alanine-dipeptide.pdb"))
    return app.Modeller(pdb.topology, pdb.positions)


def _dna() -> app.Modeller:
    """The strand d(CGA), cut from a dodecamer."""
    pdb = app.PDBFile(openmmtools_file("dna_dodecamer_explicit/minimized_dna_dodecamer.pdb"))
    modeller, residues = app.Modeller(pdb.topology, pdb.positions), list(pdb.topology.residues())
    phosphate = [atom for atom in residues[2].atoms() if "P" in atom.name]
    modeller.delete([*residues[:2], *phosphate, *residues[5:]])
    modeller.addHydrogens(platform=openmm.Platform.getPlatformByName("CPU"))
    return modeller


def _nothing() -> app.Modeller:
    return app.Modeller(app.Topology(), [])


# The solute, the edge in nm before the box settles, and the electrostatics.
BOXES: dict[str, tuple[Callable[[], app.Modeller], float, object]] = {
    "water": (_nothing, 1.9, app.PME),
    "alanine": (_alanine, 1.9, app.CutoffPeriodic),
    "dna": (_dna, 2.25, app.PME),
    "villin": (_villin, 3.25, app.PME),
    "villin-rf": (_villin, 3.25, app.CutoffPeriodic),
}


def system_of(name: str, topology: app.Topology, hydrogen_mass: float | None) -> openmm.System:
    options = {"hydrogenMass": hydrogen_mass, "ewaldErrorTolerance": 1e-3}
    return force_field().createSystem(topology, BOXES[name][2], CUTOFF, app.HBonds, **options)


def equilibrated(name: str, folder: Path) -> app.PDBFile:
    """The box at 300 K, with the mean volume that it has at 1 bar."""
    path = folder / f"{name}.pdb"
    if not path.exists():
        solute, edge, _ = BOXES[name]
        modeller = solute()
        random.seed(1)  # for the places of the ions
        modeller.addSolvent(force_field(), boxSize=openmm.Vec3(edge, edge, edge))
        state = _settle(system_of(name, modeller.topology, 3), modeller.positions)
        modeller.topology.setPeriodicBoxVectors(state.getPeriodicBoxVectors())
        folder.mkdir(parents=True, exist_ok=True)
        app.PDBFile.writeFile(modeller.topology, state.getPositions(), str(path))
    return app.PDBFile(str(path))


def _settle(system: openmm.System, positions: unit.Quantity) -> openmm.State:
    barostat = openmm.MonteCarloBarostat(1, TEMPERATURE, 5)
    barostat.setRandomNumberSeed(1)
    system.addForce(barostat)
    integrator = openmm.LangevinMiddleIntegrator(TEMPERATURE, 5, 0.004)
    integrator.setRandomNumberSeed(1)
    context = openmm.Context(system, integrator, openmm.Platform.getPlatformByName("CPU"))
    context.setPositions(positions)
    openmm.LocalEnergyMinimizer.minimize(context, maxIterations=100)
    context.setVelocitiesToTemperature(TEMPERATURE, 1)
    states = []
    for _ in range(100):  # a small box's volume is noisier, so it gets longer
        integrator.step(max(30, 50_000 // system.getNumParticles()))
        states.append(context.getState(positions=True))
    volumes = np.array([state.getPeriodicBoxVolume() / unit.nanometer**3 for state in states[50:]])
    return states[50 + np.abs(volumes - volumes.mean()).argmin()]
