"""The refined Nosé–Hoover–Langevin thermostat."""

import openmm

from ._chain import Chain
from ._program import KT
from ._rescaling import RescalingIntegrator

_LINK = Chain(1)


class RefinedNoseHooverLangevinIntegrator(RescalingIntegrator, thermostat="NoseHooverLangevin"):
    """A refined Nosé–Hoover thermostat of one variable, which also feels friction and noise.

    It is the method of Leimkuhler, Noorizadeh and Theil, J. Stat. Phys. 135, 261 (2009). The
    friction equals the collision frequency, and does not act on the atoms.

    Parameters
    ----------
    temperature : Quantity or float
        That of the heat bath, which may be 0 K. A bare number is in K.
    collisionFrequency : Quantity or float
        The inverse of the thermostat's time constant. A bare number is in 1/ps.
    stepSize : Quantity or float
        The length of a step. A bare number is in ps.
    bodies, rotation, thermometer, system, innerSteps
        As in `RefinedVerletIntegrator`.
    inertia, maxTemperature, rescue
        As in `RefinedNoseHooverIntegrator`. With `inertia="long-step"` a protein runs at 10 fs.

    Examples
    --------
    >>> simulation = start(refined.RefinedNoseHooverLangevinIntegrator(300, 10, 0.004))
    >>> simulation.step(10)
    >>> print(simulation.integrator.getCollisionFrequency())
    10.0 /ps
    """

    thermostatVariables = ("drag", "heat", *_LINK.variables())
    isCanonical = True

    def addThermostatSteps(self, program: openmm.CustomIntegrator) -> None:
        p, mass = _LINK.variables()[0], _LINK.mass(1)
        noise = f"c*{p} + sqrt((1 - c^2)*{mass}*{KT})*gaussian; c = exp(-span*collisionFrequency)"
        program.addComputeGlobal("scale", "1")
        with _LINK.unless_quenched(program, scales=True):
            _LINK.add_update(program, 1, "kinetic", "span/2")
            _LINK.add_drift(program, "span/2", scales=True)
            program.addComputeGlobal("heat", f"heat + {p}^2/(2*{mass})")
            program.addComputeGlobal(p, noise)
            program.addComputeGlobal("heat", f"heat - {p}^2/(2*{mass})")
            _LINK.add_drift(program, "span/2", scales=True)
            _LINK.add_update(program, 1, "kinetic*scale^2", "span/2")
        program.addComputeGlobal("heatBathEnergy", f"heat + {_LINK.energy()}")
