"""Small Systems of many kinds, from OpenMM's own force fields and structures."""

import copy
import random
from collections.abc import Callable
from functools import cache, partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import openmm
from openmm import app, unit

from benchmarks.shared.solvated import BOXES, CUTOFF
from openmm_refined.model._inner import bonded_terms
from openmm_refined.workflows._minimize import minimize

AMBER = ("amber14-all.xml", "amber14/tip3p.xml")
CHARMM = ("charmm36.xml", "charmm36/water.xml")
OPC = ("amber19/protein.ff19SB.xml", "amber19/opc.xml")

Built = tuple[openmm.System, np.ndarray]


@cache
def field_of(files: tuple[str, ...]) -> app.ForceField:
    return app.ForceField(*files)


def modeller_of(topology: app.Topology, x: np.ndarray) -> app.Modeller:
    return app.Modeller(topology, [openmm.Vec3(*row) for row in x] * unit.nanometer)


def positions_of(modeller: app.Modeller) -> np.ndarray:
    return np.array(modeller.positions.value_in_unit(unit.nanometer))


def by_name(modeller: app.Modeller) -> dict[app.Residue, str]:
    """Templates for ions, since those of one element look alike."""
    return {residue: residue.name for residue in modeller.topology.residues() if len(residue) == 1}


def built(modeller: app.Modeller, files: tuple[str, ...] = AMBER, **options: object) -> Built:
    method = app.NoCutoff if modeller.topology.getPeriodicBoxVectors() is None else app.PME
    usual = {"constraints": app.HBonds, "residueTemplates": by_name(modeller)}
    system = field_of(files).createSystem(modeller.topology, method, CUTOFF, **usual | options)
    return system, positions_of(modeller)


def wetted(
    solute: app.Modeller, edge: float, files: tuple[str, ...] = AMBER, **options: object
) -> app.Modeller:
    random.seed(1)
    solute.addSolvent(
        field_of(files),
        model="tip4pew" if files == OPC else "tip3p",
        boxSize=openmm.Vec3(edge, edge, edge),
        residueTemplates=by_name(solute),
        **options,
    )
    return solute


def grown(
    files: tuple[str, ...], names: list[str], link: tuple[str, str] = ("", "")
) -> app.Modeller:
    """A chain of templates, relaxed from random places. Chance gives each centre its hand."""
    field, topology, residues = field_of(files), app.Topology(), []
    chain = topology.addChain()
    for name in names:
        template, residue = field._templates[name], topology.addResidue(name, chain)
        atoms = [topology.addAtom(atom.name, atom.element, residue) for atom in template.atoms]
        for first, second in template.bonds:
            topology.addBond(atoms[first], atoms[second])
        residues.append({atom.name: atom for atom in atoms})
    for before, after in pairwise(residues):
        topology.addBond(before[link[0]], after[link[1]])
    templates = {residue: residue.name for residue in topology.residues()}
    system = field.createSystem(topology, residueTemplates=templates)
    for force in system.getForces():  # bonds and angles first, so that rings can come apart
        force.setForceGroup(int("Harmonic" not in force.getName()))
    integrator = openmm.VerletIntegrator(0.001)
    context = openmm.Context(system, integrator, openmm.Platform.getPlatformByName("Reference"))
    tries = []
    for seed in range(8):
        context.setPositions(
            np.random.default_rng(seed).normal(0, 0.2, (topology.getNumAtoms(), 3))
        )
        for groups in ({0}, {0, 1}):
            integrator.setIntegrationForceGroups(groups)
            minimize(context, 500)
        tries.append(context.getState(energy=True, positions=True))
    best = min(tries, key=openmm.State.getPotentialEnergy)
    x = best.getPositions(asNumpy=True).value_in_unit(unit.nanometer)
    return modeller_of(topology, x - x.mean(axis=0))


def peptide() -> app.Modeller:
    """Villin's last five residues, which have a lysine and two carboxylates."""
    modeller = BOXES["dry-villin"].build()
    modeller.delete(list(modeller.topology.residues())[:-5])
    random.seed(1)
    modeller.addHydrogens(field_of(AMBER), platform=openmm.Platform.getPlatformByName("Reference"))
    return modeller


def rna() -> app.Modeller:
    return grown(AMBER, ["G5", "U3"], ("O3'", "P"))


def with_ion(modeller: app.Modeller, name: str, beside: str | None = None) -> app.Modeller:
    """In the freest place that is 0.2 nm from the last atom called `beside`."""
    place = np.zeros(3)
    if beside:
        x = positions_of(modeller)
        host = [atom.index for atom in modeller.topology.atoms() if atom.name == beside][-1]
        ways = np.random.default_rng(0).normal(size=(100, 3))
        places = x[host] + 0.2 * ways / np.linalg.norm(ways, axis=1)[:, None]
        gaps = np.linalg.norm(places[:, None] - np.delete(x, host, axis=0), axis=2)
        place = places[gaps.min(axis=1).argmax()]
    ion, (atom,) = app.Topology(), field_of(AMBER)._templates[name].atoms
    ion.addAtom(atom.name, atom.element, ion.addResidue(name, ion.addChain()))
    modeller.add(ion, [openmm.Vec3(*place)] * unit.nanometer)
    return modeller


def nothing() -> app.Modeller:
    return app.Modeller(app.Topology(), [])


def solvated_peptide(files: tuple[str, ...] = AMBER, **options: object) -> Built:
    return built(wetted(peptide(), 2.1, files), files, **options)


def ion_in_water(name: str, files: tuple[str, ...] = AMBER) -> Built:
    return built(wetted(with_ion(nothing(), name), 1.8, files, neutralize=False), files)


def bound_ion(solute: Callable[[], app.Modeller], name: str, beside: str) -> Built:
    return built(wetted(with_ion(solute(), name, beside), 2.1, neutralize=False))


def liquid(name: str, volume: float, grid: tuple[int, int, int]) -> Built:
    """A lattice of one of CHARMM's molecules, each with its experimental volume in nm³."""
    one, box = grown(CHARMM, [name]), nothing()
    x = positions_of(one) @ np.linalg.svd(positions_of(one))[2].T  # its long axis first
    edge, jitter = (volume * np.prod(grid)) ** (1 / 3), np.random.default_rng(0)
    for cell in np.ndindex(*grid):
        placed = modeller_of(
            one.topology, x + edge * np.divide(cell, grid) + jitter.normal(0, 0.02, 3)
        )
        box.add(placed.topology, placed.positions)
    box.topology.setUnitCellDimensions(openmm.Vec3(edge, edge, edge))
    return built(box, CHARMM, residueTemplates=dict.fromkeys(box.topology.residues(), name))


def beads() -> Built:
    """Martini 2's water, with a chain of four beads in each row of it."""
    system, side, spacing = openmm.System(), 6, 0.493
    system.setDefaultPeriodicBoxVectors(*(side * spacing * np.eye(3)))
    pairs, bonds = openmm.NonbondedForce(), openmm.HarmonicBondForce()
    pairs.setNonbondedMethod(pairs.CutoffPeriodic)
    pairs.setCutoffDistance(1.1)
    for bead in range(side**3):
        system.addParticle(72)
        pairs.addParticle(0, 0.47, 3.5 if bead % side < 4 else 5.0)
        if 0 < bead % side < 4:
            bonds.addBond(bead - 1, bead, 0.47, 1250)
            pairs.addException(bead - 1, bead, 0, 1, 0)
    system.addForce(pairs)
    system.addForce(bonds)
    return system, spacing * np.array(list(np.ndindex(side, side, side)), dtype=float)


def with_force(make: Callable[[list[int], np.ndarray], openmm.Force]) -> Built:
    """The solvated peptide, with a force that is made from its heavy atoms and the positions."""
    modeller = wetted(peptide(), 2.1)
    system, x = built(modeller)
    atoms = [atom for atom in modeller.topology.atoms() if len(atom.residue) > 3]
    system.addForce(make([atom.index for atom in atoms if atom.element.symbol != "H"], x))
    return system, x


def restraints(atoms: list[int], x: np.ndarray) -> openmm.Force:
    force = openmm.CustomExternalForce("k*periodicdistance(x, y, z, x0, y0, z0)^2")
    force.addGlobalParameter("k", 418_400)
    for name in ("x0", "y0", "z0"):
        force.addPerParticleParameter(name)
    for atom in atoms:
        force.addParticle(atom, x[atom])
    return force


def rmsd(atoms: list[int], x: np.ndarray) -> openmm.Force:
    force = openmm.CustomCVForce("10000*rmsd^2")
    blurred = x + np.random.default_rng(0).normal(0, 0.003, x.shape)  # its slope at 0 is undefined
    force.addCollectiveVariable("rmsd", openmm.RMSDForce(blurred, atoms))
    return force


def torsion_umbrella(atoms: list[int], x: np.ndarray) -> openmm.Force:
    """Of 300 kcal/mol/rad², on the first four heavy atoms, where they are."""
    angle = openmm.CustomTorsionForce("theta")
    angle.addTorsion(*atoms[:4])
    a, b, c = np.diff(x[atoms[:4]], axis=0)
    start = np.arctan2(np.linalg.norm(b) * a @ np.cross(b, c), np.cross(a, b) @ np.cross(b, c))
    force = openmm.CustomCVForce(f"1255*(1 - cos(angle - ({start})))")
    force.addCollectiveVariable("angle", angle)
    return force


def centroid_umbrella(atoms: list[int], x: np.ndarray) -> openmm.Force:
    """Of 1,000 kcal/mol/Å², between two heavy atoms at each end."""
    force, ends = openmm.CustomCentroidBondForce(2, "418400*(distance(g1, g2) - r0)^2"), []
    force.addPerBondParameter("r0")
    for group in (atoms[:2], atoms[-2:]):
        force.addGroup(group, [1, 1])
        ends.append(x[group].mean(axis=0))
    force.addBond([0, 1], [np.linalg.norm(ends[1] - ends[0])])
    return force


def held_waters(atoms: list[int], x: np.ndarray) -> openmm.Force:
    return restraints(list(range(len(x) - 60, len(x) - 30)), x)


def transferred() -> Built:
    """The bonded forces are inside an ATMForce, which displaces nothing."""
    system, x = solvated_peptide()
    transfer = openmm.ATMForce(0.3, 0.3, 0.1, 0, 0, 800, 400, 0.0625, 1)
    for index in reversed(range(system.getNumForces())):
        if len(bonded_terms(force := system.getForce(index))):
            transfer.addForce(copy.copy(force))
            system.removeForce(index)
    for _ in x:
        transfer.addParticle(openmm.Vec3(0, 0, 0))
    system.addForce(transfer)
    return system, x


def amoeba() -> Built:
    box = wetted(nothing(), 1.5)
    system = field_of(("amoeba2018.xml",)).createSystem(
        box.topology, app.PME, 0.7, rigidWater=True, vdwCutoff=0.7, polarization="extrapolated"
    )
    return system, positions_of(box)


def membrane() -> Built:
    system, x = built(BOXES["popc"].build())
    system.addForce(BOXES["popc"].barostat())
    return system, x


class Kind(NamedTuple):
    title: str
    build: Callable[[], Built]
    temperature: float = 300


_IONS = {"LI": "Li⁺", "MG": "Mg²⁺", "Be": "Be²⁺", "AL": "Al³⁺"}
_LIQUIDS = {
    "methanol": ("MEOH", 0.0673, (4, 4, 5)),
    "hexane": ("HEXA", 0.218, (2, 4, 4)),
    "acetonitrile": ("ACN", 0.0874, (4, 4, 4)),
}
_VILLIN = BOXES["dry-villin"].build
KINDS = {
    "peptide": Kind("peptide in water, amber14", solvated_peptide),
    "charmm": Kind("peptide, CHARMM36", partial(solvated_peptide, CHARMM)),
    "opc": Kind("peptide, amber19 and OPC", partial(solvated_peptide, OPC)),
    "hot": Kind("peptide at 450 K", solvated_peptide, 450),
    "compressed": Kind(
        "peptide at 5,000 bar",
        partial(with_force, lambda *_: openmm.MonteCarloBarostat(5000, 300, 10)),
    ),
    "implicit": Kind("peptide, GBn2", lambda: built(peptide(), (AMBER[0], "implicit/gbn2.xml"))),
    "villin": Kind("dry villin", lambda: built(_VILLIN())),
    "all-bonds": Kind("dry villin, `AllBonds`", lambda: built(_VILLIN(), constraints=app.AllBonds)),
    "rna": Kind("RNA in water", lambda: built(wetted(rna(), 2.0))),
    "popc": Kind("POPC, with a barostat", membrane),
    **{name: Kind(name, partial(liquid, *row)) for name, row in _LIQUIDS.items()},
    "flexible": Kind(
        "flexible water", lambda: built(wetted(nothing(), 1.8), constraints=None, rigidWater=False)
    ),
    "brine": Kind("3 M NaCl", lambda: built(wetted(nothing(), 1.9, ionicStrength=3 * unit.molar))),
    **{name: Kind(f"{ion} in water", partial(ion_in_water, name)) for name, ion in _IONS.items()},
    "FE": Kind("Fe³⁺ in OPC water", partial(ion_in_water, "FE", OPC)),
    "carboxylate": Kind("Zn²⁺ on a carboxylate", partial(bound_ion, peptide, "ZN", "OXT")),
    "phosphate": Kind("Mg²⁺ on a phosphate", partial(bound_ion, rna, "MG", "OP1")),
    "rmsd": Kind("peptide, held by its RMSD", partial(with_force, rmsd)),
    "held": Kind("peptide, held by 1,000 kcal/mol/Å²", partial(with_force, restraints)),
    "torsion": Kind("peptide, an umbrella on a torsion", partial(with_force, torsion_umbrella)),
    "centroids": Kind("peptide, an umbrella on centroids", partial(with_force, centroid_umbrella)),
    "held-water": Kind("peptide, with ten waters held", partial(with_force, held_waters)),
    "transfer": Kind("peptide, bonded forces in an `ATMForce`", transferred),
    "amoeba": Kind("rigid AMOEBA water", amoeba),
    "beads": Kind("Martini beads", beads),
}
