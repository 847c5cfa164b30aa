"""A few atoms in a harmonic well: the cheapest run that has a table, frames and exact averages."""

import mdtraj
import numpy as np
import openmm
from openmm import app

from .systems import K_B, REFERENCE, make

ATOMS, STIFFNESS = 12, 2e4


def topology(count=ATOMS):
    top = app.Topology()
    chain = top.addChain()
    for _ in range(count):
        top.addAtom("C", app.element.carbon, top.addResidue("X", chain))
    return top


def system(count=ATOMS, is_periodic=False):
    built = openmm.System()
    radius = "periodicdistance(x, y, z, 0, 0, 0)^2" if is_periodic else "(x^2 + y^2 + z^2)"
    well = openmm.CustomExternalForce(f"k*{radius}/2")
    well.addGlobalParameter("k", STIFFNESS)
    for mass in np.linspace(5, 12, count):
        well.addParticle(built.addParticle(mass))
    built.addForce(well)
    return built


def simulation(integrator=None, seed=1, target=REFERENCE, **options):
    """`seed` gives the velocities, so all runs begin at the same positions."""
    built = system(**options)
    count = built.getNumParticles()
    integrator = integrator or make("csvr", 0.01, thermometer="force")
    run = app.Simulation(topology(count), built, integrator, *target.arguments())
    width = np.sqrt(K_B * 300 / STIFFNESS)
    run.context.setPositions(np.random.default_rng(0).normal(0, width, (count, 3)))
    run.context.setVelocitiesToTemperature(300, seed)
    return run


def add_barostat(run, barostat=None):
    run.system.addForce(barostat or openmm.MonteCarloBarostat(20, 300, 3))
    run.context.reinitialize(preserveState=True)


def spread(frames):
    return (frames.xyz.astype(float) ** 2).mean(axis=(1, 2))


TOPOLOGY = mdtraj.Topology.from_openmm(topology())
