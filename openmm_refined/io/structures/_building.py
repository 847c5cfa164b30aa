"""Builds a System from users' files, with OpenMM's own readers."""

import random
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import openmm
from openmm import app, unit

from ..._errors import warn
from ...model._numbers import Array
from ._coordinates import Coordinates, box_in_nm, read_coordinates
from ._files import format_of, plain_copies, reading, text_of

_CUTOFF = 1.0  # nm
_CHARMM_CUTOFF, _CHARMM_SWITCH = 1.2, 0.2  # nm: its force fields were fitted with these
_PADDING = 1.2  # cutoffs: a box of twice that has room to shrink under a barostat
_LARGEST_CLUSTER = 9  # waters; more than these without a box are taken for a mistake


@dataclass(frozen=True)
class Options:
    """What the command line says beyond the positions. Lengths are in nm."""

    forcefields: Sequence[str] = ()
    system: Path | None = None  # a serialized one
    topology: Path | None = None
    includes: Sequence[Path] = ()  # folders, for GROMACS
    cutoff: float | None = None
    box: Array | None = None
    no_box: bool = False  # drops the files' box
    solvate: bool = False
    padding: float | None = None


Built = tuple[openmm.System, Coordinates]


def build(path: Path, options: Options) -> Built:
    """The System, and the atoms that go with it."""
    atoms = read_coordinates(path)
    if options.box is not None or options.no_box:
        atoms = replace(atoms, box=options.box)
    if options.system is not None:
        system = _serialized_system(options.system, path, atoms)
    elif options.topology is not None:
        system, atoms = _with_topology(options.topology, path, atoms, options)
    elif atoms.topology is not None and options.forcefields:
        system, atoms = _with_force_field(path, atoms, options)
    elif atoms.topology is not None:
        raise ValueError(f"{path} has no forces. Add --forcefield, --topology or --system.")
    else:
        raise ValueError(
            f"{path} has only positions. Add --topology with a prmtop, psf, top or PDB file, or "
            "--system."
        )
    for force in system.getForces():
        for index in range(getattr(force, "getNumGlobalParameters", int)()):
            if (name := force.getGlobalParameterName(index)) in atoms.parameters:
                force.setGlobalParameterDefaultValue(index, atoms.parameters[name])
    return system, atoms


def _serialized_system(file: Path, path: Path, atoms: Coordinates) -> openmm.System:
    with reading(file):
        system = openmm.XmlSerializer.deserialize(text_of(file))
        if not isinstance(system, openmm.System):
            raise ValueError(f"it holds a {type(system).__name__}, not a System")
    _check_count(path, atoms, system.getNumParticles(), f"the System in {file}")
    # After a run at constant pressure, the box that goes with the positions is the file's.
    if atoms.box is not None:
        given = [vector / unit.nanometer for vector in system.getDefaultPeriodicBoxVectors()]
        if not np.allclose(atoms.box, given, atol=2e-4):  # beyond a PDB's rounding
            system.setDefaultPeriodicBoxVectors(*atoms.box)
        for force in system.getForces():
            if hasattr(force, "getCutoffDistance") and force.usesPeriodicBoundaryConditions():
                cutoff = force.getCutoffDistance() / unit.nanometer
                _check_box(path, atoms.box, cutoff, "Give the true one with --box.", "cutoff")
    return system


def _with_topology(file: Path, path: Path, atoms: Coordinates, options: Options) -> Built:
    forcefields = options.forcefields
    with reading(file):
        kind = format_of(text_of(file))
    if kind not in ("prmtop", "psf", "top", "PDB", "PDBx"):
        raise ValueError(f"--topology takes a prmtop, psf, top, PDB or PDBx file; {file} is none.")
    if kind in ("prmtop", "top") and forcefields:
        raise ValueError(f"{file} holds its own force field: drop --forcefield.")
    if kind not in ("prmtop", "top") and not forcefields:
        wanted = "CHARMM's rtf, prm and str files" if kind == "psf" else "OpenMM's XML files"
        raise ValueError(f"{file} holds no force field. Add --forcefield with {wanted}.")
    if kind in ("PDB", "PDBx"):
        source, topology = None, read_coordinates(file).topology
    else:
        source = _read_topology(file, kind, atoms.box, options)
        topology = source.topology
    assert topology is not None
    _check_count(path, atoms, topology.getNumAtoms(), str(file))
    if atoms.box is None and not options.no_box:
        atoms = replace(atoms, box=box_in_nm(topology.getPeriodicBoxVectors()))
    atoms = replace(atoms, topology=topology)
    if source is None or any(name.lower().endswith(".xml") for name in forcefields):
        return _with_force_field(path, atoms, options)
    if options.solvate:
        raise ValueError(
            f"--solvate needs a --forcefield in OpenMM's XML; it cannot add to {file}."
        )
    if kind != "psf":
        settings, parameters = _settings(path, atoms, options, _CUTOFF), []
    else:
        settings = _settings(path, atoms, options, _CHARMM_CUTOFF)
        settings["flexibleConstraints"] = False  # as the other readers have it
        if cutoff := settings.get("nonbondedCutoff"):
            settings["switchDistance"] = cutoff - _CHARMM_SWITCH * unit.nanometer
        with reading(", ".join(forcefields)), plain_copies([*map(Path, forcefields)]) as names:
            parameters = [app.CharmmParameterSet(*names)]
    with reading(file):
        return source.createSystem(*parameters, **settings), atoms


def _read_topology(file: Path, kind: str, box: Array | None, options: Options) -> Any:
    reader = {"prmtop": app.AmberPrmtopFile, "psf": app.CharmmPsfFile, "top": app.GromacsTopFile}
    folders = (file.parent, *options.includes)
    with reading(file), plain_copies([file], folders) as (name,):
        return reader[kind](name, periodicBoxVectors=_vectors(box))


def _with_force_field(path: Path, atoms: Coordinates, options: Options) -> Built:
    with reading(", ".join(options.forcefields)):
        field = app.ForceField(*options.forcefields)
    modeller = app.Modeller(atoms.topology, _vectors(atoms.positions))
    modeller.topology.setPeriodicBoxVectors(None if options.solvate else _vectors(atoms.box))
    try:
        if options.solvate:
            _solvate(modeller, field, options)
        modeller.addExtraParticles(field)
    except (ValueError, KeyError) as error:
        raise ValueError(f"The force field does not fit {path}: {error}") from error
    positions = np.array(modeller.positions.value_in_unit(unit.nanometer))
    box = box_in_nm(modeller.topology.getPeriodicBoxVectors())
    atoms = replace(atoms, positions=positions, box=box, topology=modeller.topology)
    return field.createSystem(modeller.topology, **_settings(path, atoms, options, _CUTOFF)), atoms


def _solvate(modeller: app.Modeller, field: app.ForceField, options: Options) -> None:
    """Adds missing hydrogens, water and ions, the same each time so that a run can be resumed."""
    padding = options.padding or _PADDING * (options.cutoff or _CUTOFF)
    size = {"padding": padding} if options.box is None else {"boxVectors": _vectors(options.box)}
    state = random.getstate()  # Modeller draws from Python's global generator
    random.seed(1)
    try:
        if field.getUnmatchedResidues(modeller.topology):
            modeller.addHydrogens(platform=openmm.Platform.getPlatformByName("Reference"))
        modeller.addExtraParticles(field)
        modeller.addSolvent(field, _water_model(field), **size)
    finally:
        random.setstate(state)


def _water_model(field: app.ForceField) -> str:
    """The box of Modeller's whose waters have as many sites as the force field's."""
    topology = app.Topology()
    water = topology.addResidue("HOH", topology.addChain())
    oxygen = topology.addAtom("O", app.element.oxygen, water)
    for name in ("H1", "H2"):
        topology.addBond(oxygen, topology.addAtom(name, app.element.hydrogen, water))
    probe = app.Modeller(topology, _vectors(0.1 * np.eye(3)))
    try:
        probe.addExtraParticles(field)
    except ValueError:
        raise ValueError("it has no water. Add a model such as amber14/tip3p.xml.") from None
    return {4: "tip4pew", 5: "tip5p"}.get(probe.topology.getNumAtoms(), "tip3p")


def _settings(path: Path, atoms: Coordinates, options: Options, cutoff: float) -> dict[str, Any]:
    """The arguments of `createSystem`."""
    cutoff = options.cutoff or cutoff
    settings = {"constraints": app.HBonds, "nonbondedCutoff": cutoff * unit.nanometer}
    if atoms.box is not None:
        advice = "Fill a new box with --solvate, give the true one with --box, or pass --no-box."
        if options.solvate:
            advice = "Give --solvate more padding."
        _check_box(path, atoms.box, cutoff, advice, "--cutoff")
        return settings | {"nonbondedMethod": app.PME}
    assert atoms.topology is not None
    waters = sum(residue.name == "HOH" for residue in atoms.topology.residues())
    if waters > _LARGEST_CLUSTER and not options.no_box:
        warn(
            f"{path} has {waters} waters but no periodic box, so they will form a droplet in "
            "vacuum. Give the box with --box, fill a new one with --solvate, or pass --no-box if "
            "you want the droplet."
        )
    if options.cutoff:
        return settings | {"nonbondedMethod": app.CutoffNonPeriodic}
    return {"constraints": app.HBonds, "nonbondedMethod": app.NoCutoff}


def _check_box(path: Path, box: Array, cutoff: float, advice: str, setting: str) -> None:
    width = box.diagonal().min()
    if np.allclose(box.diagonal(), 0.1):
        raise ValueError(
            f"{path} has a cell of 1 Å, which files from NMR and electron microscopy give when "
            f"there is no box. {advice}"
        )
    if width < 2 * cutoff:
        raise ValueError(
            f"The box of {path} is {width:.3g} nm wide, but a {setting} of {cutoff:g} nm needs "
            f"{2 * cutoff:g} nm. {advice}"
        )


def _check_count(path: Path, atoms: Coordinates, count: int, other: str) -> None:
    if count != len(atoms.positions):
        raise ValueError(f"{path} has {len(atoms.positions)} atoms, but {other} has {count}.")


def _vectors(rows: Array | None) -> unit.Quantity | None:
    return None if rows is None else [openmm.Vec3(*row) for row in rows.tolist()] * unit.nanometer
