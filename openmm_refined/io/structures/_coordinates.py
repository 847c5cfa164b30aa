"""Reads positions and a box from the files of OpenMM, Amber, CHARMM and GROMACS."""

import io
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import openmm
from openmm import app, unit

from ...model._numbers import Array
from ._files import format_of, plain_copies, reading, text_of


@dataclass(frozen=True)
class Coordinates:
    """Lengths are in nm. Only PDB and PDBx files have a topology, and only States parameters."""

    positions: Array
    box: Array | None = None
    topology: app.Topology | None = None
    parameters: dict[str, float] = field(default_factory=dict)


def read_coordinates(path: Path) -> Coordinates:
    """The first frame of a file."""
    with reading(path):
        found = _read(path)
        if not len(found.positions):
            raise ValueError("it has no atoms")
        if (lost := np.flatnonzero(~np.isfinite(found.positions).all(axis=1))).size:
            raise ValueError(f"the position of atom {lost[0]} is not a number")
        return found


def box_in_nm(vectors: Any) -> Array | None:
    """Some programs write zeros for no box."""
    if vectors is None or vectors is False:
        return None
    box = np.array([_in_nm(vector) for vector in vectors])
    return box if box.any() else None


def _read(path: Path) -> Coordinates:
    with path.open("rb") as file:
        if file.read(4) in (b"CDF\x01", b"CDF\x02"):  # Amber's restart in NetCDF
            return _amber(str(path))
    text = text_of(path)
    kind = format_of(text)
    if kind in ("PDB", "PDBx"):
        pdb = (app.PDBFile if kind == "PDB" else app.PDBxFile)(io.StringIO(text))
        box = box_in_nm(pdb.topology.getPeriodicBoxVectors())
        return Coordinates(_in_nm(pdb.positions), box, pdb.topology)
    if kind == "State":
        state = openmm.XmlSerializer.deserialize(text)
        has_parameters = state.getDataTypes() & openmm.State.Parameters
        return Coordinates(
            _in_nm(state.getPositions()),
            box_in_nm(state.getPeriodicBoxVectors()),
            parameters=dict(state.getParameters()) if has_parameters else {},
        )
    with plain_copies([path]) as (name,):
        if kind == "inpcrd":
            return _amber(name)
        if kind == "gro":
            gro = app.GromacsGroFile(name)
            return Coordinates(_in_nm(gro.positions), box_in_nm(gro.getPeriodicBoxVectors()))
        if kind in ("CHARMM crd", "CHARMM restart"):
            reader = app.CharmmCrdFile if kind == "CHARMM crd" else app.CharmmRstFile
            return Coordinates(_in_nm(reader(name).positions))
    if kind is not None:
        option = "--system" if kind == "System" else "--topology"
        raise ValueError(f"it is a {kind} file, which has no positions. Pass it as {option}.")
    raise ValueError(
        "it has no atoms in a known format: PDB, PDBx, Amber's inpcrd or restart, CHARMM's crd or "
        "restart, GROMACS's gro, or a State's XML."
    )


def _amber(name: str) -> Coordinates:
    file = app.AmberInpcrdFile(name)
    return Coordinates(_in_nm(file.positions), box_in_nm(file.boxVectors))


def _in_nm(lengths: Any) -> Array:
    return np.array(lengths.value_in_unit(unit.nanometer), dtype=float)
