"""Small Systems with every kind of mover that LongStepIntegrator has."""

from itertools import pairwise

import numpy as np
import openmm

import openmm_refined as refined

from .systems import K_B, Setup, molecule, relaxed_peptide, seeded

FAST = {1}  # the force group of the terms that should take the inner steps


def long_step(step=0.01, friction=0, temperature=300, seed=7, **options):
    options = {"rescue": False, "maxTemperature": 300} | options
    return seeded(refined.LongStepIntegrator(temperature, friction, step, **options), seed)


def single(values):
    """Rounded as a GPU keeps parameters, even in double precision."""
    return np.float32(values).tolist()


def kept_outer(force):
    """The same energy, in a force that takes no inner steps, since it has a table."""
    outer = openmm.CustomCVForce("energy")
    outer.addCollectiveVariable("energy", force)
    outer.addTabulatedFunction("unused", openmm.Discrete1DFunction([0]))
    return outer


def star(setup, rods, centre, seed):
    """A carbon with 0 to 4 hydrogens, which have been made heavier if the seed is odd."""
    hydrogen = 3.0 if seed % 2 else 1.0
    masses = [12 - (hydrogen - 1) * rods] + [hydrogen] * rods
    sites = molecule("methane", centre, seed)[1][: rods + 1]
    return setup.add(masses, sites, [(0, end + 1) for end in range(rods)])


def soft_pairs(setup, strength=6.0):
    """A slow force between all particles, with no singularity, in a box of 3 nm."""
    pairs = openmm.CustomNonbondedForce("q1*q2*exp(-8*r^2)")
    pairs.addPerParticleParameter("q")
    pairs.setNonbondedMethod(pairs.CutoffPeriodic)
    pairs.setCutoffDistance(1.45)
    for charge in single(np.random.default_rng(0).normal(0, strength, len(setup.x))):
        pairs.addParticle([charge])
    setup.system.addForce(pairs)
    setup.system.setDefaultPeriodicBoxVectors(*3 * np.eye(3))


def menagerie(anchored=True, restrained=True):
    """It has 15 movers, and 45 + 42 degrees of freedom.

    The solute is a chain of stars with 0 to 3 rods and a bent body, with a parameter `lam` in its
    bonds, and a methane. The solvent is three waters, of which one has a virtual site, two ions, a
    hydrogen fluoride, and rigid methane, CO₂ and benzene. One atom is frozen.
    """
    setup = Setup()
    chain = [
        star(setup, rods, (1 + 0.17 * rods, 1, 1 + 0.1 * (rods % 2)), rods) for rods in range(4)
    ]
    methane = star(setup, 4, (1, 1.4, 1), 4)
    body = setup.add(*molecule("chiral", (1.7, 1.1, 1.1)))
    waters = [setup.add(*molecule("water", (1 + 0.3 * i, 1.2, 1.4), i)) for i in range(3)]
    setup.add([23], [[1.3, 1.4, 1.1]])
    setup.add([137], [[1.6, 1.4, 1.1]])
    setup.add([19, 1], [[1.3, 0.7, 1.4], [1.33, 0.78, 1.44]])
    for index, name in enumerate(("methane", "co2", "benzene")):
        setup.add(*molecule(name, (1 + 0.4 * index, 0.7, 0.8), index))
    (frozen,) = setup.add([0], [[0.85, 0.95, 1]])
    (site,) = setup.add([0], [[0.6, 0.2, 0.2] @ setup.x[waters[0]]])
    setup.system.setVirtualSite(site, openmm.ThreeParticleAverageSite(*waters[0], 0.6, 0.2, 0.2))
    soft_pairs(setup)

    x, parents = setup.x, [atoms[0] for atoms in (*chain, body)]
    bonds = openmm.CustomBondForce("(1 + lam)*6e4*(r - r0 - lam/128)^2")
    bonds.addGlobalParameter("lam", 0.25)
    bonds.addPerBondParameter("r0")
    for i, j in [*pairwise(parents), *[(frozen, parents[0])] * anchored]:
        bonds.addBond(i, j, [single(np.linalg.norm(x[i] - x[j]) - 0.004)])
    angles = openmm.HarmonicAngleForce()
    corners = [
        (end, atoms[0], atoms[0] - len(atoms) + 1) for atoms in chain[1:] for end in atoms[1:]
    ]
    for i, j, k in [*corners, (methane[1], methane[0], methane[2]), (body[1], body[0], parents[3])]:
        a, b = x[i] - x[j], x[k] - x[j]
        angle = np.arccos(a @ b / np.linalg.norm(a) / np.linalg.norm(b))
        angles.addAngle(i, j, k, single(angle + 0.1), 300)
    restraint = openmm.CustomExternalForce("500*periodicdistance(x, y, z, 1.125, 1.25, 1)^2")
    for atom in (methane[0], methane[3], chain[2][0]):
        restraint.addParticle(atom)
    for force in (bonds, angles, *[restraint] * restrained):
        force.setForceGroup(*FAST)
        setup.system.addForce(force)
    return warmed(setup)


def with_remover(frequency=1):
    setup = menagerie()
    setup.system.addForce(openmm.CMMotionRemover(frequency))
    return setup


def collective(energy, parameters=(), **variables):
    force = openmm.CustomCVForce(energy)
    for name, value in dict(parameters).items():
        force.addGlobalParameter(name, value)
    for name, variable in variables.items():
        force.addCollectiveVariable(name, variable)
    return force


def lengths(*pairs):
    """Their sum."""
    force = openmm.CustomBondForce("r")
    for pair in pairs:
        force.addBond(*pair)
    return force


def centroids(energy, *groups):
    """One bond. A group is a list of atoms, or a dict of their weights."""
    force = openmm.CustomCentroidBondForce(len(groups), energy)
    for group in groups:
        force.addGroup(list(group), list(group.values()) if isinstance(group, dict) else [])
    force.addBond(range(len(groups)))
    return force


def transferred(force, system):
    """Within an ATMForce that displaces all atoms alike."""
    transfer = openmm.ATMForce("0.7*u0 + 0.3*u1")
    transfer.addForce(force)
    for _ in range(system.getNumParticles()):
        transfer.addParticle(openmm.Vec3(0.5, 0, 0))
    return transfer


UMBRELLAS = ("turn", "total", "apart", "held")  # the parameter of each


def with_umbrellas(**options):
    """The menagerie, with inner forces of the kinds that are not plain terms on the solute."""
    setup = menagerie(**options)
    x, (a, b, c, d), oxygen = setup.x, (0, 1, 3, 6), 19
    torsion = openmm.CustomTorsionForce("theta")
    torsion.addTorsion(a, b, c, d)
    apart = centroids("5e4*(distance(g1, g2) - 2*apart)^2", [b, c, oxygen + 3], {10: 2, 11: 1})
    apart.addGlobalParameter("apart", 0.25)
    held = openmm.CustomExternalForce("4e5*held*((x - x0)^2 + (y - 1.25)^2)")
    held.addGlobalParameter("held", 0.25)
    held.addPerParticleParameter("x0")
    for atom in (oxygen, oxygen + 1):
        held.addParticle(atom, [single(x[atom, 0])])
    bond = openmm.HarmonicBondForce()
    bond.addBond(a, c, 0.375, 2e4)
    for force in (
        collective("20*(1 - cos(phi - 4*turn))", {"turn": 0.25}, phi=torsion),
        collective("1e4*(sum - 3*total)^2", {"total": 0.25}, sum=lengths((a, c), (b, d))),
        apart,
        held,
        transferred(bond, setup.system),
    ):
        force.setForceGroup(*FAST)
        setup.system.addForce(force)
    return setup


def dry_peptide():
    """Three residues, with constraints on the bonds to hydrogen, and no remover."""
    xml, x = relaxed_peptide(is_wet=False)
    return warmed(Setup(openmm.XmlSerializer.deserialize(xml), x.copy()))


def warmed(setup, temperature=300, seed=1):
    """With Maxwell's velocities for the System's masses, by projection onto the constraints."""
    masses = setup.masses
    roots = np.repeat(np.sqrt(masses), 3)
    moving = roots > 0
    drawn = np.random.default_rng(seed).normal(0, np.sqrt(K_B * temperature), moving.sum())
    normals = constraint_normals(setup)[:, moving] / roots[moving]
    v = np.zeros(len(roots))
    v[moving] = (drawn - np.linalg.pinv(normals, 1e-9) @ normals @ drawn) / roots[moving]
    setup.v = v.reshape(-1, 3)
    return setup


def constraint_normals(setup):
    """A row for each way in which the atoms cannot move.

    Constraints alone would let a flat or a straight body bend, to first order, so those of a rigid
    body are replaced by the complement of its translations and turns.
    """
    x, rows = setup.x, []
    for index in range(setup.system.getNumConstraints()):
        i, j, _ = setup.system.getConstraintParameters(index)
        rows.append(row := np.zeros(x.shape))
        row[i], row[j] = x[i] - x[j], x[j] - x[i]
    for body in refined.findRigidBodies(setup.system):
        arms = x[body] - x[body].mean(axis=0)
        rigid = [m.ravel() for e in np.eye(3) for m in (e + 0 * arms, np.cross(e, arms))]
        for bend in np.eye(arms.size) - np.linalg.pinv(rigid, 1e-9) @ rigid:
            rows.append(row := np.zeros(x.shape))
            row[body] = bend.reshape(-1, 3)
    return np.reshape(rows, (-1, x.size))
