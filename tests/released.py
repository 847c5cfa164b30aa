"""Deterministic runs whose ends are kept in samples/trajectories-1.json, as release 1 gave them."""

import numpy as np
from systems import Setup, make, molecule, only_points, positions, tether, tight, velocities, zoo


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


def end_of(name):
    build, kind, options = RUNS[name]
    setup = build()
    # OpenMM's own draws differ between its versions.
    setup.v = np.random.default_rng(5).normal(0, 0.4, setup.x.shape) * (setup.masses > 0)[:, None]
    context = setup.context(integrator := tight(make(kind, 0.004, **options)))
    context.applyVelocityConstraints(1e-13)
    integrator.step(100)
    return np.array([positions(context), velocities(context)])
