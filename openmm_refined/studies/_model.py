"""What a study simulates, in a form that can be sent to another machine."""

import hashlib
import io
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import openmm
from openmm import app, unit

from .._plugin import DEVICE_PLATFORMS
from ..analysis._dialect import open_text
from ..mechanics._partition import Array
from . import _water

_FEWEST_WATERS = 262  # a box of twice the cutoff, with room for the virial's strain


@dataclass(frozen=True)
class Model:
    """A System and its starting positions, in nm."""

    system_xml: str
    positions: Array
    is_relaxed: bool = False
    platform: str | None = None  # the one that suits it, if not OpenMM's fastest

    def fingerprint(self) -> str:
        """Tells whether a stored run is of this model, whichever OpenMM wrote the XML."""
        body = self.system_xml[self.system_xml.index("<PeriodicBoxVectors") :]
        rounded = np.round(self.positions, 5) + 0.0
        return hashlib.sha256(body.encode() + rounded.tobytes()).hexdigest()[:16]


def water_model(molecules: int, platform: str | None = None) -> Model:
    """The paper's water. On a CPU its potential is the plugin's, which needs no threads."""
    if molecules < _FEWEST_WATERS:
        raise ValueError(f"The cutoff needs at least {_FEWEST_WATERS} molecules, not {molecules}.")
    system = _water.water_system(molecules, "custom" if platform in DEVICE_PLATFORMS else "native")
    shipped = molecules in _water.SHIPPED_SIZES
    positions = (_water.equilibrated_positions if shipped else _water.lattice_positions)(molecules)
    return Model(openmm.XmlSerializer.serialize(system), positions, shipped, "Reference")


def file_model(structure: Path, forcefields: Sequence[str], system_file: Path | None) -> Model:
    """A PDB or PDBx file, with a serialized System or with force fields (PME, HBonds)."""
    pdb = _read_structure(structure)
    positions = pdb.getPositions(asNumpy=True).value_in_unit(unit.nanometer)
    if system_file is not None:
        with _reading(system_file), open_text(system_file) as file:
            system = openmm.XmlSerializer.deserialize(file.read())
            if not isinstance(system, openmm.System):
                raise ValueError(f"it holds a {type(system).__name__}, not a System")
        # After a run at constant pressure, the box that goes with the positions is the file's.
        box = pdb.topology.getPeriodicBoxVectors()
        if box is not None:
            given = [vector / unit.nanometer for vector in system.getDefaultPeriodicBoxVectors()]
            if not np.allclose(box / unit.nanometer, given, atol=2e-4):  # beyond a PDB's rounding
                system.setDefaultPeriodicBoxVectors(*box)
    else:
        with _reading(", ".join(forcefields)):
            field = app.ForceField(*forcefields)
        modeller = app.Modeller(pdb.topology, pdb.positions)
        modeller.addExtraParticles(field)
        positions = np.array(modeller.positions.value_in_unit(unit.nanometer))
        periodic = pdb.topology.getPeriodicBoxVectors() is not None
        system = field.createSystem(
            modeller.topology, app.PME if periodic else app.NoCutoff, constraints=app.HBonds
        )
    if system.getNumParticles() != len(positions):
        raise ValueError(
            f"{structure} has {len(positions)} atoms, but the System in {system_file} has "
            f"{system.getNumParticles()}."
        )
    return Model(openmm.XmlSerializer.serialize(system), positions)


def with_barostat(model: Model, pressure: float | None, temperature: float) -> Model:
    """Adds a barostat if there is a pressure, in bar. The System's own takes the temperature."""
    system = openmm.XmlSerializer.deserialize(model.system_xml)
    own = [force for force in system.getForces() if "Barostat" in type(force).__name__]
    if not own and pressure is None:
        return model
    if own and pressure is not None:
        raise ValueError(f"The System has a {type(own[0]).__name__} already: drop --pressure.")
    for barostat in own:
        barostat.setDefaultTemperature(temperature)
    if pressure is not None:
        system.addForce(openmm.MonteCarloBarostat(pressure, temperature))
    return replace(model, system_xml=openmm.XmlSerializer.serialize(system))


def _read_structure(path: Path) -> app.PDBFile | app.PDBxFile:
    with _reading(path), open_text(path) as file:
        text = file.read()
        if re.search(r"^\s*_atom_site\.", text, re.MULTILINE):
            return app.PDBxFile(io.StringIO(text))
        if re.search(r"^(ATOM  |HETATM)", text, re.MULTILINE):
            return app.PDBFile(io.StringIO(text))
        raise ValueError("it has no atoms in PDB or PDBx format")


@contextmanager
def _reading(name: object) -> Iterator[None]:
    """OpenMM's readers fail with all kinds of exception, and seldom name the file."""
    try:
        yield
    except Exception as error:
        if isinstance(error, OSError) and error.filename:
            raise
        raise ValueError(f"Cannot read {name}: {error}") from error
