"""Six amino acids with flexible side chains, each cut from villin and capped by ACE and NME."""

import random

import numpy as np
import openmm
from openmm import app, unit

NAMES = ("VAL", "LEU", "MET", "LYS", "GLU", "SER")
EDGE = 2.05  # nm, of the box that they are spread over
_GRID = np.array([1, 2, 3])


def _capped(protein: app.Modeller, name: str) -> app.Modeller:
    """The heavy atoms. The neighbours' backbones become the caps."""
    residues = list(protein.topology.residues())
    at = next(i for i in range(2, len(residues) - 1) if residues[i].name == name)
    own = {atom.name: atom.name for atom in residues[at].atoms() if atom.element.symbol != "H"}
    parts = [
        ("ACE", residues[at - 1], {"CA": "CH3", "C": "C", "O": "O"}),
        (name, residues[at], own),
        ("NME", residues[at + 1], {"N": "N", "CA": "C"}),
    ]
    topology, x = app.Topology(), []
    chain = topology.addChain()
    for title, source, renamed in parts:
        residue = topology.addResidue(title, chain)
        for atom in (atom for atom in source.atoms() if atom.name in renamed):
            topology.addAtom(renamed[atom.name], atom.element, residue)
            x.append(protein.positions[atom.index].value_in_unit(unit.nanometer))
    topology.createStandardBonds()
    return app.Modeller(topology, x * unit.nanometer)


def spread_out(protein: app.Modeller, field: app.ForceField) -> app.Modeller:
    """On a staggered grid about the origin, each with its long axis along x."""
    box = app.Modeller(app.Topology(), [] * unit.nanometer)
    random.seed(1)  # addHydrogens draws from it
    for name, cell in zip(NAMES, np.ndindex(*_GRID), strict=True):
        one = _capped(protein, name)
        one.addHydrogens(field, platform=openmm.Platform.getPlatformByName("Reference"))
        x = np.array(one.positions.value_in_unit(unit.nanometer))
        x -= x.mean(axis=0)
        axes = np.linalg.svd(x)[2]
        x = x @ axes.T * np.linalg.det(axes)  # no mirror image
        x += EDGE * ((np.array(cell) + 0.5) / _GRID - 0.5) + [cell[1] - 0.5, 0, 0]
        box.add(one.topology, [openmm.Vec3(*row) for row in x] * unit.nanometer)
    return box
