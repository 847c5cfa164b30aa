"""Deterministic runs whose ends are kept in samples/, as a release gave them.

trajectories-1.json has RUNS, from release 1. trajectories-2.json has RUNS_WITH_FRICTION (0.2.0).
"""

from itertools import pairwise
from pathlib import Path

import numpy as np
import openmm
from openmm import app

import openmm_refined as refined

from .long_step_systems import menagerie, star
from .systems import (
    Setup,
    bonded_zoo,
    make,
    molecule,
    only_points,
    positions,
    seeded,
    tether,
    tight,
    velocities,
    zoo,
)


def rounded_waters():
    """Off their constraints, as from a PDB file."""
    setup = Setup()
    for index in range(5):
        setup.add(*molecule("water", (0.4 * index, 0, 0), index))
    tether(setup)
    setup.thermalize().x = np.round(setup.x, 4)
    return setup


RUNS = {
    "verlet": (zoo, "verlet", {}),
    "nose-hoover": (zoo, "nose-hoover", {}),
    "symmetric": (zoo, "nose-hoover", {"thermometer": "symmetric", "rotation": "no-squish"}),
    "force": (zoo, "nose-hoover", {"thermometer": "force"}),
    "csvr": (zoo, "csvr", {"thermometer": "force"}),
    "nose-hoover-langevin": (zoo, "nose-hoover-langevin", {"thermometer": "plain"}),
    "kln": (zoo, "kln", {}),
    "chains": (only_points, "nose-hoover", {}),
    "rounded": (rounded_waters, "csvr", {}),
}


def dry_villin():
    pdb = app.PDBFile(str(Path(app.__file__).parent / "data" / "test.pdb"))
    modeller = app.Modeller(pdb.topology, pdb.positions)
    modeller.delete([residue for residue in pdb.topology.residues() if len(residue) <= 3])
    system = app.ForceField("amber14-all.xml").createSystem(
        modeller.topology, constraints=app.HBonds
    )
    return Setup(system, np.array(modeller.positions._value))


def twisted_chain():
    """Five methylenes, with a Ryckaert–Bellemans torsion and one with a phase of 0.7 rad."""
    setup = Setup()
    zigzag = [(0.125 * i, 0.09 * (i % 2), 0.03 * (i // 3)) for i in range(5)]
    carbons = [star(setup, 2, place, 2 * i)[0] for i, place in enumerate(zigzag)]
    bonds, angles = openmm.HarmonicBondForce(), openmm.HarmonicAngleForce()
    for i, j in pairwise(carbons):
        bonds.addBond(i, j, 0.153, 2e5)
    for i in range(3):
        angles.addAngle(*carbons[i : i + 3], 1.95, 500)
    (series := openmm.RBTorsionForce()).addTorsion(*carbons[:4], 9.3, 12.2, -13.1, -3.1, 26, -31)
    (shifted := openmm.PeriodicTorsionForce()).addTorsion(*carbons[1:], 2, 0.7, 5)
    for force in (bonds, angles, series, shifted, openmm.CMMotionRemover()):
        setup.system.addForce(force)
    return setup


_LONG, _LANGEVIN = refined.LongStepIntegrator, refined.RefinedLangevinIntegrator
# The System, the class, the friction, the step, the number of steps, and other arguments.
RUNS_WITH_FRICTION = {
    "long step": (menagerie, _LONG, 2, 0.01, 50, {}),
    "long step, high friction": (menagerie, _LONG, 20, 0.0125, 50, {}),
    "long step, one inner step": (menagerie, _LONG, 2, 0.004, 50, {"innerSteps": 1}),
    "long step, villin": (dry_villin, _LONG, 1, 0.01, 20, {}),
    "long step, torsions": (twisted_chain, _LONG, 1, 0.01, 50, {}),
    "langevin": (bonded_zoo, _LANGEVIN, 2, 0.004, 100, {}),
    "langevin, inner steps": (bonded_zoo, _LANGEVIN, 20, 0.006, 100, {"innerSteps": 3}),
}


def _end(setup, integrator, steps, constrains=True):
    # OpenMM's own draws differ between its versions.
    setup.v = np.random.default_rng(5).normal(0, 0.4, setup.x.shape) * (setup.masses > 0)[:, None]
    context = setup.context(tight(integrator))
    if constrains:  # OpenMM's solver cannot take a linear body
        context.applyVelocityConstraints(1e-13)
    integrator.step(steps)
    return np.array([positions(context), velocities(context)])


def end_of(name):
    build, kind, options = RUNS[name]
    return _end(build(), make(kind, 0.004, **options), 100)


def end_with_friction(name, **more):
    """Of up to 30 atoms."""
    build, kind, friction, step, steps, options = RUNS_WITH_FRICTION[name]
    end = _end(build(), seeded(kind(300, friction, step, **options, **more)), steps, False)
    return end[:, :: end.shape[1] // 30 + 1]
