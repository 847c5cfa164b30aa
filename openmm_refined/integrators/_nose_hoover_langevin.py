"""The refined Nosé–Hoover–Langevin thermostat."""

import openmm

from ._chain import Chain
from ._program import KT
from ._rescaling import RescalingIntegrator

_LINK = Chain(1)


class RefinedNoseHooverLangevinIntegrator(RescalingIntegrator, thermostat="NoseHooverLangevin"):
    """A refined Nosé–Hoover chain of one, whose momentum also feels friction and noise.

    Leimkuhler, Noorizadeh and Theil, J. Stat. Phys. 135, 261 (2009). The friction equals the
    collision frequency. The arguments are those of `RefinedNoseHooverIntegrator`.

    >>> RefinedNoseHooverLangevinIntegrator(298, 10, 0.005).getTemperature() / openmm.unit.kelvin
    298.0
    """

    thermostatVariables = ("drag", "heat", *_LINK.variables())
    isCanonical = True

    def addThermostatSteps(self, program: openmm.CustomIntegrator) -> None:
        """Adds the thermostat's half step."""
        program.addComputeGlobal("scale", "1")
        with _LINK.unless_quenched(program, scales=True):
            _add_link(program)
        program.addComputeGlobal("heatBathEnergy", f"heat + {_LINK.energy()}")


def _add_link(integrator: openmm.CustomIntegrator) -> None:
    p, mass = _LINK.variables()[0], _LINK.mass(1)
    _LINK.add_update(integrator, 1, "kinetic", "span/2")
    _LINK.add_drift(integrator, "span/2", scales=True)
    integrator.addComputeGlobal("heat", f"heat + {p}^2/(2*{mass})")
    integrator.addComputeGlobal(
        p, f"c*{p} + sqrt((1 - c^2)*{mass}*{KT})*gaussian; c = exp(-span*collisionFrequency)"
    )
    integrator.addComputeGlobal("heat", f"heat - {p}^2/(2*{mass})")
    _LINK.add_drift(integrator, "span/2", scales=True)
    _LINK.add_update(integrator, 1, "kinetic*scale^2", "span/2")
