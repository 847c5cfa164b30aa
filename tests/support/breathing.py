"""Oscillators whose springs soften as the box grows, so that all averages have closed forms.

With U = ½ k r²/L in a cube of edge L, each atom's partition function is (L/k)^(3/2). So the volume
has a gamma distribution of shape N/2 + 1 and scale kT/P, and ⟨U⟩ = 3NkT/2 at any volume.
"""

import numpy as np
import openmm

import openmm_refined as refined

from .systems import K_B, Setup, seeded

T, ATOMS, OMEGA = 300, 200, 100.0  # K, and rad/ps in a box of 1 nm
KT, SHAPE = K_B * T, ATOMS / 2 + 1
BAR = 16.6053907  # in 1 kJ/mol/nm³
PRESSURE = SHAPE * KT * BAR  # which gives 1 nm³


def isotropic(pressure=PRESSURE, temperature=T):
    return openmm.MonteCarloBarostat(pressure, temperature, 4)


def simulation(turn, barostat=None, stiffness=1.0, seed=7):
    """`turn` is ωh. An edge between 0.7 and 1.4 nm is 0.7 nm beyond a point at 0.7 nm."""
    setup, rng = Setup(), np.random.default_rng(seed)
    springs = openmm.CustomExternalForce(
        f"k*{OMEGA**2 / 2}*(x^2 + y^2 + z^2)/(0.7 + periodicdistance(0.7, 0, 0, 0, 0, 0))"
    )
    springs.addGlobalParameter("k", stiffness)
    for _ in range(ATOMS):
        springs.addParticle(setup.system.addParticle(1))
    setup.system.addForce(springs)
    setup.system.setDefaultPeriodicBoxVectors(*np.eye(3))
    if barostat:
        setup.system.addForce(seeded(barostat, seed))
    setup.x, setup.v = rng.normal(size=(2, ATOMS, 3)) * np.sqrt(KT)
    setup.x /= OMEGA * np.sqrt(stiffness)
    return setup.simulation(seeded(refined.RefinedLangevinIntegrator(T, 12, turn / OMEGA), seed))


def run(simulation, path, steps, interval, **options):
    """After 200 steps to settle."""
    simulation.step(-(-200 // interval) * interval)
    simulation.reporters.append(refined.RefinedEnergyReporter(path, interval, **options))
    simulation.step(steps)
    return refined.readRun(path, discard=0)
