"""The small Systems of the long runs and ramps. Each is equilibrated once, and kept in a folder."""

import random
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
import openmm
from openmm import app, unit

from benchmarks.shared import hexane, residues
from openmm_refined.workflows._minimize import minimize

TEMPERATURE = 300
CUTOFF = 0.8
DATA = Path(app.__file__).parent / "data"


@cache
def force_field(name: str = "") -> app.ForceField:
    if name == "hexane":
        return app.ForceField(hexane.parameters())
    return app.ForceField("amber14-all.xml", "amber14/tip3p.xml")


def _in_water(modeller: app.Modeller, edges: np.ndarray) -> app.Modeller:
    random.seed(1)  # for the places of the ions
    modeller.addSolvent(force_field(), boxSize=openmm.Vec3(*edges))
    return modeller


def _water() -> app.Modeller:
    return _in_water(app.Modeller(app.Topology(), []), np.full(3, 1.9))


def _dry_villin() -> app.Modeller:
    pdb = app.PDBFile(str(DATA / "test.pdb"))
    modeller = app.Modeller(pdb.topology, pdb.positions)
    modeller.delete([r for r in modeller.topology.residues() if r.name == "HOH" or len(r) == 1])
    modeller.topology.setPeriodicBoxVectors(None)
    return modeller


def _villin() -> app.Modeller:
    """With its principal axes along a box that is 0.5 nm larger than it."""
    dry = _dry_villin()
    x = np.array(dry.positions / unit.nanometer)
    x -= x.mean(axis=0)
    axes = np.linalg.eigh(x.T @ x)[1]
    x = x @ axes * np.linalg.det(axes)  # no mirror image
    turned = app.Modeller(dry.topology, [openmm.Vec3(*row) for row in x] * unit.nanometer)
    return _in_water(turned, np.ptp(x, axis=0) + 0.5)


def _residues() -> app.Modeller:
    dry = residues.spread_out(_dry_villin(), force_field())
    return _in_water(dry, np.full(3, residues.EDGE))


def _popc() -> app.Modeller:
    """Six lipids a leaflet, from the middle of OpenMM's patch, and the water over them."""
    pdb = app.PDBFile(str(DATA / "POPC.pdb"))
    x, parts = pdb.getPositions(asNumpy=True) / unit.nanometer, list(pdb.topology.residues())
    atoms = {r: [atom.index for atom in r.atoms()] for r in parts}
    lipids = [r for r in parts if r.name != "HOH"]
    x = x - x[np.concatenate([atoms[r] for r in lipids])].mean(axis=0)
    centres = {r: x[atoms[r]].mean(axis=0) for r in parts}
    lipids.sort(key=lambda r: np.abs(centres[r][:2]).max())
    kept = [r for up in (0, 1) for r in [r for r in lipids if (centres[r][2] > 0) == up][:6]]
    edges = np.array([2.0, 2.0, 6.4])  # 0.67 nm² for a lipid
    taken = x[np.concatenate([atoms[r] for r in kept])]
    for water in (r for r in parts if r.name == "HOH"):
        gaps = (taken - centres[water] + edges / 2) % edges - edges / 2
        is_inside = (np.abs(centres[water]) < edges / 2 - 0.03).all()
        if is_inside and np.linalg.norm(gaps, axis=1).min() > 0.17:
            kept.append(water)
    modeller = app.Modeller(pdb.topology, pdb.positions)
    modeller.delete(set(parts) - set(kept))
    modeller.topology.setUnitCellDimensions(openmm.Vec3(*edges))
    return modeller


def _hexane() -> app.Modeller:
    """A lattice of 32 molecules, at the experimental density."""
    topology, grid = app.Topology(), np.array([2, 4, 4])
    edge, chain = (hexane.VOLUME * grid.prod()) ** (1 / 3), topology.addChain()
    topology.setUnitCellDimensions(openmm.Vec3(edge, edge, edge))
    x = np.vstack([hexane.add_molecule(chain) + edge * (cell / grid) for cell in np.ndindex(*grid)])
    return app.Modeller(topology, [openmm.Vec3(*row) for row in x] * unit.nanometer)


def _isotropic() -> openmm.Force:
    return openmm.MonteCarloBarostat(1, TEMPERATURE, 5)


def _membrane() -> openmm.Force:
    kind = openmm.MonteCarloMembraneBarostat
    return kind(1, 0, TEMPERATURE, kind.XYIsotropic, kind.ZFree, 5)


class Box(NamedTuple):
    """How a System is built."""

    build: Callable[[], app.Modeller]
    electrostatics: object
    barostat: Callable[[], openmm.Force] | None = None  # while it settles


BOXES = {
    "water": Box(_water, app.CutoffPeriodic, _isotropic),
    "hexane": Box(_hexane, app.CutoffPeriodic),
    "dry-villin": Box(_dry_villin, app.NoCutoff),
    "villin": Box(_villin, app.CutoffPeriodic, _isotropic),
    "residues": Box(_residues, app.CutoffPeriodic, _isotropic),
    "popc": Box(_popc, app.CutoffPeriodic, _membrane),
}


def system_of(name: str, topology: app.Topology, **options: object) -> openmm.System:
    usual = {"nonbondedMethod": BOXES[name].electrostatics, "nonbondedCutoff": CUTOFF}
    return force_field(name).createSystem(topology, constraints=app.HBonds, **usual | options)


def equilibrated(name: str, folder: Path) -> app.PDBxFile:
    """After 20 ps at 300 K. If a barostat settles it, it has the mean volume of the last 10."""
    path = folder / f"{name}.cif"
    if not path.exists():
        modeller = BOXES[name].build()
        system = system_of(name, modeller.topology, hydrogenMass=3)
        if barostat := BOXES[name].barostat:
            system.addForce(barostat())
        state = _settle(system, modeller.positions)
        if system.usesPeriodicBoundaryConditions():
            modeller.topology.setPeriodicBoxVectors(state.getPeriodicBoxVectors())
        folder.mkdir(parents=True, exist_ok=True)
        app.PDBxFile.writeFile(modeller.topology, state.getPositions(), str(path))
    return app.PDBxFile(str(path))


def _settle(system: openmm.System, positions: unit.Quantity) -> openmm.State:
    integrator = openmm.LangevinMiddleIntegrator(TEMPERATURE, 50, 0.0005)
    context = openmm.Context(system, integrator, openmm.Platform.getPlatformByName("CPU"))
    context.setPositions(positions)
    minimize(context, 200)
    integrator.step(200)
    integrator.setFriction(5)
    integrator.setStepSize(0.004)
    states = []
    for _ in range(100):
        integrator.step(50)
        states.append(context.getState(positions=True))
    volumes = np.array([state.getPeriodicBoxVolume() / unit.nanometer**3 for state in states[50:]])
    return states[50 + np.abs(volumes - volumes.mean()).argmin()]
