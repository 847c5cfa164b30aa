"""Small Systems for the tests, and shorthands for Contexts. Bare numbers are in OpenMM's units."""

import itertools
import random
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from unittest import mock

import numpy as np
import openmm
import pytest
from openmm import app, unit
from packaging.version import Version
from scipy.spatial.transform import Rotation

import openmm_refined as refined
from openmm_refined._native import instruction_set
from openmm_refined.systems import _water
from openmm_refined.workflows._minimize import minimize

K_B = 0.00831446261815324


@dataclass(frozen=True)
class Target:
    name: str
    precision: str = "double"

    def __str__(self):
        return f"{self.name}-{self.precision}" if self.is_device else self.name

    @property
    def is_device(self):
        return self.name not in ("Reference", "CPU")

    def pick(self, double, mixed, single):
        """A tolerance by precision. The CPU platform has forces in single, like mixed."""
        precision = "mixed" if self.name == "CPU" else self.precision
        return {"double": double, "mixed": mixed, "single": single}[precision]

    def arguments(self):
        properties = {"Precision": self.precision} if self.is_device else {}
        return openmm.Platform.getPlatformByName(self.name), properties


REFERENCE = Target("Reference")


@cache
def available_devices():
    system = openmm.System()
    system.addParticle(1)
    found = []
    for name in ("CUDA", "HIP", "OpenCL"):
        try:
            openmm.Context(system, openmm.VerletIntegrator(1), *Target(name, "single").arguments())
        except openmm.OpenMMException:
            continue
        found.append(name)
    return found


@dataclass
class Setup:
    system: openmm.System = field(default_factory=openmm.System)
    x: np.ndarray = field(default_factory=lambda: np.zeros((0, 3)))
    v: np.ndarray | None = None

    def add(self, masses, sites, pairs="all"):
        """Adds atoms, with constraints at their present distances."""
        atoms = [self.system.addParticle(mass) for mass in masses]
        sites = np.asarray(sites, dtype=float)
        self.x = np.vstack([self.x, sites])
        for i, j in itertools.combinations(range(len(atoms)), 2) if pairs == "all" else pairs:
            self.system.addConstraint(atoms[i], atoms[j], np.linalg.norm(sites[i] - sites[j]))
        return atoms

    @property
    def masses(self):
        return np.array([self.system.getParticleMass(i)._value for i in range(len(self.x))])

    def simulation(self, integrator, target=REFERENCE):
        simulation = app.Simulation(app.Topology(), self.system, integrator, *target.arguments())
        simulation.context.setPositions(self.x)
        if self.v is not None:
            simulation.context.setVelocities(self.v)
        return simulation

    def context(self, integrator, target=REFERENCE):
        return self.simulation(integrator, target).context

    def thermalize(self, temperature=300, seed=1, **options):
        context = self.context(refined.RefinedVerletIntegrator(0.001, **options))
        context.setVelocitiesToTemperature(temperature, seed)
        context.applyVelocityConstraints(1e-13)
        self.v = velocities(context)
        return self


def needs_openmm(version):
    """Marks a test that uses a part of OpenMM that the oldest supported version lacks."""
    is_older = Version(openmm.version.short_version) < Version(version)
    return pytest.mark.skipif(is_older, reason=f"needs OpenMM {version}")


def use_instructions(name, monkeypatch):
    monkeypatch.setenv("OPENMM_REFINED_SIMD", name)
    try:
        instruction_set()
    except openmm.OpenMMException:
        pytest.skip(f"this processor has no {name}")


def positions(context):
    return context.getState(positions=True).getPositions(asNumpy=True)._value


def velocities(context):
    return context.getState(velocities=True).getVelocities(asNumpy=True)._value


def bare(energies):
    """The fields of a RefinedEnergies, in kJ/mol."""
    return {name: value / unit.kilojoule_per_mole for name, value in vars(energies).items()}


def distances(x):
    return np.linalg.norm(x[:, None] - x, axis=-1)


def ps(value):
    return value * unit.picosecond


def tight(integrator, target=REFERENCE):
    integrator.setConstraintTolerance(target.pick(1e-12, 1e-9, 1e-6))
    return integrator


def seeded(integrator, seed=7):
    integrator.setRandomNumberSeed(seed)
    return integrator


_RING = np.array([[np.cos(a), np.sin(a), 0] for a in np.arange(6) * np.pi / 3])
_CORNERS = np.array([[1, 1, 1], [1, -1, -1], [-1, 1, -1], [-1, -1, 1]]) / np.sqrt(3)
STAR = [(0, 1), (0, 2), (0, 3)]
MOLECULES = {
    "water": ([15.9994, 1.008, 1.008], [[0, 0, 0], [0.0757, 0.0586, 0], [-0.0757, 0.0586, 0]]),
    "chiral": ([12, 1, 19, 35], [[0, 0, 0], [0.1, 0, 0], [-0.04, 0.13, 0], [-0.05, -0.06, 0.16]]),
    "methane": ([12] + [1.008] * 4, np.vstack([np.zeros(3), 0.109 * _CORNERS])),
    "benzene": ([12] * 6 + [1.008] * 6, np.vstack([0.139 * _RING, 0.248 * _RING])),
    "prolate": ([12] + [1.008] * 3 + [19], np.vstack([np.zeros(3), 0.109 * _CORNERS])),
    "co2": ([12, 16, 16], [[0, 0, 0], [0.116, 0, 0], [-0.116, 0, 0]]),
    "nitrogen": ([14, 14], [[0, 0, 0], [0.11, 0, 0]]),
}


def molecule(name, centre=(0, 0, 0), seed=0):
    """The masses, and the sites in a random orientation."""
    masses, sites = MOLECULES[name]
    turn = Rotation.from_quat(np.random.default_rng(seed).normal(size=4))
    return masses, turn.apply(np.array(sites, dtype=float)) + centre


def tether(setup, stiffness=2000.0):
    """Ties each particle to a point near where it is, with a parameter `k`."""
    force = openmm.CustomExternalForce("k*((x - x0)^2 + (y - y0)^2 + (z - z0)^2)/2")
    force.addGlobalParameter("k", stiffness)
    for name in ("x0", "y0", "z0"):
        force.addPerParticleParameter(name)
    sites = setup.x + np.random.default_rng(3).normal(0, 0.02, setup.x.shape)
    for atom, site in enumerate(sites.astype(np.float32)):  # as a GPU keeps them, even in double
        force.addParticle(atom, site.tolist())
    setup.system.addForce(force)
    return force


def zoo(sites=True):
    """Something of every kind, on springs. It has 41 degrees of freedom."""
    setup = Setup()
    for index, name in enumerate(("water", "water", "chiral", "chiral", "nitrogen")):
        masses, x = molecule(name, (index, 0, 0), index)
        setup.add(masses, x * (1, 1, -1 if index == 3 else 1))  # both hands
    setup.add([23], [[0, 1, 0]])
    # A star for SHAKE, whose masses and lengths are exact in single precision. A chain would need
    # OpenMM's CCMA, which on PoCL stops as soon as the System's first constraint is met.
    setup.add([4, 4, 4, 4], [[1, 1, 0], [1.125, 1, 0], [1, 1.125, 0], [1, 1, 0.125]], STAR)
    setup.add([0], [[2, 1, 0]])
    if sites:
        (site,) = setup.add([0], [[0.6, 0.2, 0.2] @ setup.x[:3]])
        setup.system.setVirtualSite(site, openmm.ThreeParticleAverageSite(0, 1, 2, 0.6, 0.2, 0.2))
    tether(setup)
    return setup.thermalize()


def with_bonds(setup, pairs, stiffness=20_000.0):
    """Adds springs, a little stretched, in a force group of their own for inner steps."""
    bonds = openmm.HarmonicBondForce()
    for i, j in pairs:  # in single precision, as a GPU keeps them
        length = np.float32(np.linalg.norm(setup.x[i] - setup.x[j]) - 0.01)
        bonds.addBond(i, j, float(length), stiffness)
    bonds.setForceGroup(31)
    setup.system.addForce(bonds)
    return setup


def bonded_zoo(sites=True):
    """The zoo, with a solute of a water, a chiral body, the rod, the ion and the star."""
    return with_bonds(zoo(sites), [(4, 7), (8, 14), (16, 18), (5, 19), (20, 21), (0, 1)])


def network():
    """A ring of constraints that OpenMM must solve, beside a chain and a body that it must not."""
    setup = Setup()
    ring = 0.15 * _RING + np.outer((-1) ** np.arange(6), [0, 0, 0.03])
    setup.add([12] * 6, ring, [(i, (i + 1) % 6) for i in range(6)])
    setup.add(*molecule("chiral", (1, 0, 0)), [(0, 1), (0, 2), (2, 3)])
    setup.add(*molecule("chiral", (0, 1, 0)))
    setup.add(*molecule("water", (0, 0, 1)))
    tether(setup)
    return with_bonds(setup.thermalize(), [(0, 3), (1, 7), (9, 11)])


def partly_frozen_waters():
    setup = Setup()
    for index in range(10):
        masses, x = molecule("water", (index, 0, 0))
        atoms = setup.add(np.multiply(masses, index >= 4), x)
        (site,) = setup.add([0], [[0.8, 0.1, 0.1] @ x])
        setup.system.setVirtualSite(site, openmm.ThreeParticleAverageSite(*atoms, 0.8, 0.1, 0.1))
    return setup


def only_points():
    """Ions and chains, which the plugin and OpenMM's solvers move by the same equations."""
    setup = Setup()
    for index in range(3):
        setup.add([23], [[index, 1, 0]])
        setup.add(*molecule("chiral", (index, 0, 0), index), [(0, 1), (0, 2), (2, 3)])
    tether(setup)
    return setup.thermalize()


def dimers(*stiffnesses):
    """Pairs of 12 and 6 amu, whose reduced mass is 4, with their bonds in group 1."""
    setup, bonds = Setup(), openmm.HarmonicBondForce()
    for place, stiffness in enumerate(stiffnesses):
        bonds.addBond(*setup.add([12, 6], [[0, place, 0], [0.15, place, 0]], []), 0.15, stiffness)
    bonds.setForceGroup(1)
    setup.system.addForce(bonds)
    return setup


def paper_water(molecules=343, potential="native", seed=1):
    setup = Setup(
        _water.water_system(molecules, potential), _water.equilibrated_positions(molecules)
    )
    context = setup.context(refined.RefinedVerletIntegrator(0.001))
    context.applyConstraints(1e-12)
    setup.x = positions(context)
    return setup.thermalize(298, seed)


@cache
def _liquid(model):
    """About 216 waters, relaxed once. The forces go smoothly to zero but for the reaction field."""
    field = app.ForceField(f"{model}.xml")
    modeller = app.Modeller(app.Topology(), [])
    packed = model if model in ("tip3p", "spce", "tip4pew", "tip5p") else "tip4pew"
    modeller.addSolvent(field, model=packed, boxSize=openmm.Vec3(1.95, 1.95, 1.95))
    modeller.delete(list(modeller.topology.residues())[216:])
    system = field.createSystem(modeller.topology, app.CutoffPeriodic, 0.8, switchDistance=0.7)
    integrator = seeded(openmm.LangevinMiddleIntegrator(298, 20, 0.002))
    context = openmm.Context(system, integrator, *Target("CPU").arguments())
    context.setPositions(modeller.positions)
    context.applyConstraints(1e-10)
    minimize(context, 10)
    integrator.step(100)
    return openmm.XmlSerializer.serialize(system), positions(context)


def liquid(model="tip3p"):
    xml, x = _liquid(model)
    return Setup(openmm.XmlSerializer.deserialize(xml), x.copy()).thermalize(298)


def water_cluster(model):
    """Eight waters with no box and no cutoff, so that nothing spoils the energy."""
    field = app.ForceField(f"{model}.xml")
    modeller = app.Modeller(app.Topology(), [])
    packed = "tip4pew" if model == "opc" else model
    modeller.addSolvent(field, model=packed, boxSize=openmm.Vec3(0.8, 0.8, 0.8))
    setup = Setup(field.createSystem(modeller.topology), np.array(modeller.positions._value))
    context = setup.context(openmm.VerletIntegrator(0.001))
    context.applyConstraints(1e-12)
    setup.x = positions(context)
    return setup.thermalize()


def sure_minimizer():
    """For code that is not ours, whose minimization a test has cut so short that it may give up."""

    def surely(context, tolerance=10, maxIterations=0, reporter=None):
        minimize(context, maxIterations, tolerance)

    return mock.patch("openmm.LocalEnergyMinimizer", mock.Mock(minimize=surely))


def tripeptide():
    """A Modeller with the last three residues of the villin that ships with OpenMM."""
    pdb = app.PDBFile(str(Path(app.__file__).parent / "data" / "test.pdb"))
    modeller = app.Modeller(pdb.topology, pdb.positions)
    residues = list(pdb.topology.residues())
    modeller.delete(residues[:32] + residues[35:])
    return modeller


@cache
def relaxed_peptide(is_wet):
    """The XML and the positions of the tripeptide: in about 200 waters, or dry with no remover."""
    field, modeller = app.ForceField("amber99sbildn.xml", "tip3p.xml"), tripeptide()
    random.seed(1)  # addHydrogens draws from it
    modeller.addHydrogens(field, platform=REFERENCE.arguments()[0])
    if is_wet:
        modeller.addSolvent(field, boxSize=openmm.Vec3(2, 2, 2))
    method, target = (app.PME, Target("CPU")) if is_wet else (app.NoCutoff, REFERENCE)
    system = field.createSystem(modeller.topology, method, 0.9, app.HBonds, removeCMMotion=is_wet)
    context = openmm.Context(system, openmm.VerletIntegrator(0.001), *target.arguments())
    context.setPositions(modeller.positions)
    minimize(context, 20)
    context.applyConstraints(1e-10 if is_wet else 1e-12)
    return openmm.XmlSerializer.serialize(system), positions(context)


def peptide():
    """Solvated, with PME, and with constraints on the bonds to hydrogen."""
    xml, x = relaxed_peptide(is_wet=True)
    return Setup(openmm.XmlSerializer.deserialize(xml), x.copy()).thermalize(298)


THERMOSTATS = {
    "nose-hoover": refined.RefinedNoseHooverIntegrator,
    "csvr": refined.RefinedCSVRIntegrator,
    "nose-hoover-langevin": refined.RefinedNoseHooverLangevinIntegrator,
    "kln": refined.KLNIntegrator,
}


def make(kind, step=0.002, temperature=300, frequency=10, **options):
    if kind == "verlet":
        return seeded(refined.RefinedVerletIntegrator(step, **options))
    if kind == "langevin":
        return seeded(refined.RefinedLangevinIntegrator(temperature, frequency, step, **options))
    return seeded(THERMOSTATS[kind](temperature, frequency, step, **options))
