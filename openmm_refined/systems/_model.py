"""What a study simulates, in a form that can be sent to another machine."""

import hashlib
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import openmm
from openmm import app

from .._native import DEVICE_PLATFORMS
from ..io.structures._building import Options, build
from ..model._inner import inner_groups
from ..model._numbers import Array
from ..prepared._prepare import DEFAULT_MASSES, prepare
from . import _water

_FEWEST_WATERS = 262  # a box of twice the cutoff, with room for the virial's strain


@dataclass(frozen=True)
class Model:
    """A System and its starting positions, in nm."""

    system_xml: str
    positions: Array
    is_relaxed: bool = False
    platform: str | None = None  # the one that suits it, if not OpenMM's fastest
    topology: app.Topology | None = None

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


def file_model(structure: Path, options: Options) -> Model:
    """A file of positions, with a serialized System, force fields or a topology."""
    system, atoms = build(structure, options)
    return Model(openmm.XmlSerializer.serialize(system), atoms.positions, topology=atoms.topology)


def prepared(model: Model, masses: bool, inner_steps: int) -> Model:
    """With the bonded forces in a group of their own and, if asked, the masses for long steps."""
    system = openmm.XmlSerializer.deserialize(model.system_xml)
    system = prepare(system, DEFAULT_MASSES if masses else (None, None, None), notes_in_force=True)
    if inner_steps > 1 and not inner_groups(system):
        raise ValueError("The System has no bonded forces for --inner-steps to take.")
    return replace(model, system_xml=openmm.XmlSerializer.serialize(system))


def with_barostat(
    model: Model, pressure: float | None, temperature: float, interval: int | None = None
) -> Model:
    """Adds a barostat if there is a pressure, in bar. The System's own takes the other two."""
    system = openmm.XmlSerializer.deserialize(model.system_xml)
    barostats = [force for force in system.getForces() if "Barostat" in type(force).__name__]
    if barostats and pressure is not None:
        raise ValueError(
            f"The System has a {type(barostats[0]).__name__} already: drop --pressure."
        )
    if pressure is not None:
        barostats = [openmm.MonteCarloBarostat(pressure, temperature)]
        system.addForce(barostats[0])
    if interval and not barostats:
        raise ValueError("--barostat-interval needs a barostat: add --pressure.")
    for barostat in barostats:
        barostat.setDefaultTemperature(temperature)
        barostat.setFrequency(interval or barostat.getFrequency())
    return replace(model, system_xml=openmm.XmlSerializer.serialize(system)) if barostats else model
