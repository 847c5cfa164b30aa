"""Rods and spheres under LongStepIntegrator, whose mean energy has a closed form."""

import tempfile
import warnings
from pathlib import Path

import numpy as np
import openmm
from openmm import app

import openmm_refined as refined
from openmm_refined.model._numbers import BOLTZMANN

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


def sampled(
    system, x, step, steps, interval=100, temperature=T, seed=1, highest=None, **parameters
):
    """A Run, with a friction of 0.1 for each step."""
    integrator = refined.LongStepIntegrator(
        temperature, 0.1 / step, step, rescue=False, maxTemperature=highest
    )
    integrator.setRandomNumberSeed(seed)
    has_pairs = any(isinstance(force, openmm.NonbondedForce) for force in system.getForces())
    platform = openmm.Platform.getPlatformByName("CPU" if has_pairs else "Reference")
    simulation = app.Simulation(app.Topology(), system, integrator, platform)
    simulation.context.setPositions(x)
    for name, value in parameters.items():
        simulation.context.setParameter(name, value)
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
