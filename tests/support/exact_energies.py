"""Rods, spheres and atoms with the long-step inertia, whose mean energy has a closed form."""

import tempfile
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import openmm
from openmm import app

import openmm_refined as refined
from openmm_refined.model._numbers import BOLTZMANN

from .systems import THERMOSTATS

SLOW, FAST = 4e5, 2e5  # kJ/mol/nm², of the springs of single atoms
T = 3000  # K: hot enough for a rod to swing far from its harmonic range
KT = BOLTZMANN * T
BARRIER = 8 * KT
SHAPES = {
    "rods": ([1, 12], [[0, 0, 0], [0, 0, 0.1]]),
    "light rods": ([1, 12], [[0, 0, 0], [0, 0, 0.1]]),  # of 8 amu, as at room temperature
    "spheres": ([1, 1, 16], [[0, 0, 0], [0, 0, 0.15], [0.06, 0, 0.075]]),
}
# kJ/mol/nm², slow and inner. A light rod's are softer, so that it vibrates as fast as a heavy one.
TETHERS = {"rods": (7e4, 9e4), "light rods": (3.8e4, 4.9e4), "spheres": (3.3e4, 0)}


def slow_twin(system: openmm.System, atom: int) -> int:
    """A virtual site at an atom. Forces on it take the outer step."""
    site = system.addParticle(0)
    system.setVirtualSite(site, openmm.TwoParticleAverageSite(atom, atom, 1, 0))
    return site


def tethered(kind: str, count: int) -> tuple[openmm.System, np.ndarray]:
    """Molecules tied to the origin by one hydrogen, and turned by a uniform field.

    The hydrogen's place and the orientation are independent, so ⟨U⟩ has a closed form. A rod has a
    second tether, in the inner steps.
    """
    slow, inner = TETHERS[kind]
    masses, sites = SHAPES[kind][0], np.array(SHAPES[kind][1])
    system, force = openmm.System(), openmm.CustomExternalForce("k*(x^2 + y^2 + z^2)/2 + g*z")
    force.addPerParticleParameter("k")
    force.addPerParticleParameter("g")
    bonds, origin, field = openmm.HarmonicBondForce(), system.addParticle(0), BARRIER / sites[1, 2]
    for _ in range(count):
        atoms = [system.addParticle(mass) for mass in masses]
        for i, j in zip(*np.triu_indices(len(atoms), 1), strict=True):
            system.addConstraint(atoms[i], atoms[j], np.linalg.norm(sites[i] - sites[j]))
        if inner:
            bonds.addBond(origin, atoms[0], 0, inner)
        atoms = [slow_twin(system, atom) for atom in atoms]
        force.addParticle(atoms[0], [slow, field])
        force.addParticle(atoms[1], [0, -field])
    for each in (force, bonds):
        system.addForce(each)
    copies = (system.getNumParticles() - 1) // len(sites)
    return system, np.vstack([[0, 0, 0], *[sites] * copies])


def springs(count: int, slow: str) -> tuple[openmm.System, np.ndarray]:
    """Atoms of 40 amu on a slow spring of this stiffness, and on an inner one of lam × FAST."""
    system, square = openmm.System(), "(x^2 + y^2 + z^2)/2"
    outer = openmm.CustomExternalForce(f"{slow}*{square}")
    inner = openmm.CustomExternalForce(f"lam*{FAST}*{square}")
    inner.addGlobalParameter("lam", 1)
    for _ in range(count):
        inner.addParticle(atom := system.addParticle(40))
        outer.addParticle(slow_twin(system, atom))
    for force in (outer, inner):
        system.addForce(force)
    system.setDefaultPeriodicBoxVectors(*np.eye(3))
    return system, np.zeros((2 * count, 3))


def sampled(
    system,
    x,
    step,
    steps,
    interval=100,
    temperature=T,
    seed=1,
    highest=None,
    kind=None,
    **parameters,
):
    """A Run, with a friction of 0.1 for each step, or under that kind of thermostat."""
    build = partial(THERMOSTATS[kind], inertia="long-step") if kind else refined.LongStepIntegrator
    integrator = build(temperature, 0.1 / step, step, rescue=False, maxTemperature=highest)
    integrator.setRandomNumberSeed(seed)
    has_pairs = any(isinstance(force, openmm.NonbondedForce) for force in system.getForces())
    platform = openmm.Platform.getPlatformByName("CPU" if has_pairs else "Reference")
    simulation = app.Simulation(app.Topology(), system, integrator, platform)
    simulation.context.setPositions(x)
    for name, value in parameters.items():
        simulation.context.setParameter(name, value)
    if kind:  # it can only scale
        simulation.context.setVelocitiesToTemperature(temperature, seed)
    simulation.step(1000)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "run.csv"
        simulation.reporters.append(
            refined.RefinedEnergyReporter(path, interval, extraEvaluations=False)
        )
        simulation.step(steps)
        return refined.readRun(path, discard=0)


def energy_biases(kind: str, step: float, steps: int, count: int = 200) -> np.ndarray:
    """Rows for the raw and the corrected ⟨U⟩: the bias and its error, in kT for each molecule."""
    exact = 1.5 + 1 - BARRIER / KT / np.tanh(BARRIER / KT)
    options = {"seed": round(1e4 * step), "highest": 300 if kind == "light rods" else None}
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The bath is at")
        run = sampled(*tethered(kind, count), step, steps, 200, **options)
    found = run.summary["potentialEnergy"]
    both = np.array([[each.value, each.error] for each in (found.raw, found.corrected)])
    return both / (count * KT) - [exact, 0]


def spring_biases(kind: str, step: float, steps: int, count: int = 200) -> np.ndarray:
    """The same for atoms on equal springs, under a thermostat that scales velocities.

    That cannot share energy among them. But the sums of x², xp and p² have a motion of their own,
    in which they become canonical, and the energy and the weights depend on those alone. The
    atoms must not start in phase, since they would stay so.
    """
    system, x = springs(count, str(SLOW))
    x = np.random.default_rng(1).normal(0, np.sqrt(KT / (SLOW + FAST)), x.shape)
    run = sampled(system, x, step, steps, 20, seed=round(1e4 * step), kind=kind)
    found = run.summary["potentialEnergy"]
    both = np.array([[each.value, each.error] for each in (found.raw, found.corrected)])
    return both / (count * KT) - [1.5, 0]
