"""The paper's water with a cutoff of 0.8 nm, which fits a box of 160 molecules at 1 bar.

Its fast pair loop tries all pairs in a small box, so the smallest box gives the smallest error in
a given time.
"""

import numpy as np
import openmm

import openmm_refined as refined
from openmm_refined.systems import _water

SWITCH, CUTOFF = 0.7, 0.8  # nm


def system_of(molecules: int) -> openmm.System:
    """At the paper's density."""
    system = _water.water_system(molecules, None)
    system.addForce(_water.native_potential(SWITCH, CUTOFF))
    return system


def positions_of(molecules: int) -> np.ndarray:
    """A lattice that has had 1.5 ps to melt, at 298 K."""
    integrator = refined.RefinedLangevinIntegrator(298, 50, 0.001)
    cpu = openmm.Platform.getPlatformByName("CPU")
    context = openmm.Context(system_of(molecules), integrator, cpu, {"Threads": "1"})
    context.setPositions(_water.lattice_positions(molecules))
    integrator.step(300)
    integrator.setStepSize(0.004)
    integrator.step(300)
    return context.getState(positions=True).getPositions(asNumpy=True)
