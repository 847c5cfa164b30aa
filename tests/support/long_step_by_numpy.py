"""The long step without friction, in NumPy and from the formulas of the method alone.

Velocities are whitened, as in `Mobility`, so a kick adds the whitened force.
"""

import numpy as np
import openmm

from openmm_refined.mechanics._mobility import Mobility, applied, joined
from openmm_refined.mechanics._rotor import free_turn, turned
from openmm_refined.model._inertia import Inertia

from .velocity_map import VelocityMap


def flight(inertia, x, v, time):
    """The positions and the velocities after a free flight."""
    before = Mobility(inertia, x)
    rods, rotors = before.rods, before.rotors
    of_pivots, of_rods, of_rotors = before.split(v)
    x = before.moved(time * joined(of_pivots, of_rods, 0 * of_rotors))

    size = np.linalg.norm(of_rods, axis=1, keepdims=True)
    angle = time * size / (np.sqrt(rods.masses) * rods.lengths)[:, None]
    of_rods = np.cos(angle) * of_rods - np.sin(angle) * size * rods.directions

    L = applied(rotors.power(0.5), of_rotors)  # which a flight keeps, in the space frame
    axes = rotors.axes * np.linalg.det(rotors.axes)[:, None, None]  # right-handed
    if len(L):
        turn = free_turn(applied(np.swapaxes(axes, 1, 2), L), 1 / rotors.moments, time)
        turn[:, 1:] = applied(axes, turn[:, 1:])
        x[rotors.atoms] += turned(turn[rotors.of_atom], rotors.arms) - rotors.arms
    return x, joined(of_pivots, of_rods, applied(Mobility(inertia, x).rotors.power(-0.5), L))


def without_momentum(mobility, v):
    """Less the mean of the pivots' velocities, by the model's masses."""
    of_pivots, *others = mobility.split(v)
    roots = np.sqrt(mobility.masses)[:, None]
    return joined(of_pivots - roots * np.sum(roots * of_pivots, axis=0) / np.sum(roots**2), *others)


def steps(setup, h, inner_steps, count, fast_groups, bath=lambda kinetic, time: 1):
    """The Context's positions and velocities at the end. The inner forces are these groups'.

    `bath` gives a thermostat's factor. It scales the thermometer's reading with the velocities.
    """
    inertia, delta = Inertia.of(setup.system, h, 300), h / inner_steps
    context = setup.context(openmm.VerletIntegrator(h))
    removes = any(isinstance(f, openmm.CMMotionRemover) for f in setup.system.getForces())
    slow_groups = set(range(32)) - fast_groups

    def push(x, groups):
        context.setPositions(x)
        context.computeVirtualSites()
        forces = context.getState(forces=True, groups=groups).getForces(asNumpy=True)._value
        return Mobility(inertia, x).whiten(forces)

    def reading(x, v):
        slow, fast = push(x, slow_groups), push(x, fast_groups)
        return np.sum(v**2) / 2 + h**2 / 12 * np.sum((slow + fast) * (slow + fast / inner_steps**2))

    x = setup.x
    v = VelocityMap(Mobility(inertia, x), setup.masses).to_model(setup.v)
    kinetic = reading(x, v)
    for _ in range(count):
        v = bath(kinetic, h / 2) * v + h / 2 * push(x, slow_groups)
        for _ in range(inner_steps):  # exact flights add up, so the solvent may take them too
            x, v = flight(inertia, x, v + delta / 2 * push(x, fast_groups), delta)
            v = v + delta / 2 * push(x, fast_groups)
        v = v + h / 2 * push(x, slow_groups)
        kinetic = reading(x, v)
        scale = bath(kinetic, h / 2)
        v, kinetic = scale * v, scale**2 * kinetic
        if removes:
            v = without_momentum(Mobility(inertia, x), v)
    x = context.getState(positions=True).getPositions(asNumpy=True)._value  # with the sites
    return x, VelocityMap(Mobility(inertia, x), setup.masses).to_context(v)
