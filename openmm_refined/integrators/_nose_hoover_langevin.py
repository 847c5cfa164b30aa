"""The refined Nosé–Hoover–Langevin thermostat."""

from typing import Any

import openmm

from ._base import Bodies, ThermostattedIntegrator, thermostat_parameters
from ._chain import Chain
from ._program import KT, Thermostat

_LINK = Chain(1)


class RefinedNoseHooverLangevinIntegrator(ThermostattedIntegrator, thermostat="NoseHooverLangevin"):
    """A refined Nosé–Hoover chain of one, whose momentum also feels friction and noise.

    Leimkuhler, Noorizadeh and Theil, J. Stat. Phys. 135, 261 (2009). The friction equals the
    collision frequency. The arguments are those of `RefinedNoseHooverIntegrator`.

    >>> RefinedNoseHooverLangevinIntegrator(298, 10, 0.005).getTemperature() / openmm.unit.kelvin
    298.0
    """

    def __init__(
        self,
        temperature: Any,
        collisionFrequency: Any,
        stepSize: Any,
        *,
        bodies: Bodies = None,
        rotation: str = "exact",
        thermometer: str = "stencil",
        system: openmm.System | None = None,
    ) -> None:
        parameters = thermostat_parameters(temperature, collisionFrequency)
        variables = ("drag", "heat", *_LINK.variables())
        thermostat = Thermostat("NoseHooverLangevin", "ends", _add_steps, parameters, variables)
        super().__init__(stepSize, thermostat, bodies, rotation, thermometer, system)


def _add_steps(integrator: openmm.CustomIntegrator) -> None:
    integrator.addComputeGlobal("scale", "1")
    with _LINK.unless_quenched(integrator, scales=True):
        _add_link(integrator)
    integrator.addComputeGlobal("heatBathEnergy", f"heat + {_LINK.energy()}")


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
