"""What LongStepIntegrator and LangevinMiddleIntegrator ask of the CUDA stand-in.

The tests hold these counts, and benchmarks/speed/gpu.py makes an estimate of speed from them.
"""

import numpy as np
import openmm

import openmm_refined as refined

from . import cuda_standin
from .device_calls import record
from .systems import STAR, Setup, Target, molecule, positions, seeded

MIXED = Target("CUDA", "mixed")
CALL = 10  # steps: Simulation.step returns to Python this often


def ours():
    """As the README has it, with three inner steps and with rescue."""
    return seeded(refined.LongStepIntegrator(300, 1, 0.01))


def theirs():
    return seeded(openmm.LangevinMiddleIntegrator(300, 1, 0.004))


def calls_of(setup, integrator, target=MIXED, steps=CALL, warming=2, **properties):
    """Of one call to `step`, after another that has set things up."""
    platform, chosen = target.arguments()
    context = openmm.Context(setup.system, integrator, platform, chosen | properties)
    context.setPositions(setup.x)
    context.setVelocities(setup.v)
    integrator.step(warming)
    return record(lambda: integrator.step(steps))


def free_groups(waters, methyls):
    """Each methyl has its three angles, so it takes the inner steps."""
    setup, angles = Setup(), openmm.HarmonicAngleForce()
    for seed in range(waters):
        setup.add(*molecule("water", seed=seed))
    for seed in range(methyls):
        masses, sites = molecule("methane", seed=seed)
        carbon, *ends = setup.add(masses[:4], sites[:4], STAR)
        for index in range(3):
            angles.addAngle(ends[index - 1], carbon, ends[index], np.arccos(-1 / 3), 290)
    setup.system.addForce(angles)
    return setup.thermalize()


def doubles_in_a_step(make):
    """The double-precision instructions for one water and for one methyl group, in all kernels.

    Systems that differ by 32 of them are subtracted.
    """

    def of(waters, methyls):
        with cuda_standin.counting_doubles() as total:
            context = free_groups(waters, methyls).context(integrator := make(), MIXED)
            integrator.step(2)
            positions(context)
            before = total()
            integrator.step(CALL)
            positions(context)
            return (total() - before) / CALL

    least = of(1, 1)
    return {"water": (of(33, 1) - least) / 32, "methyl": (of(1, 33) - least) / 32}
