"""What an integrator does, read from the C++ object, whichever Python class wraps it."""

import re
from dataclasses import dataclass
from xml.etree import ElementTree

import openmm

from .._plugin import is_native

THERMOMETERS = ("stencil", "symmetric", "force", "plain")
ROTATIONS = ("exact", "no-squish", "constraints")
NO_THERMOSTAT = "none"
PREFIX = "refined_"  # of our integrators' own variables
HEAT_BATH = f"{PREFIX}heatBathEnergy"


@dataclass(frozen=True)
class Scheme:
    """The thermostat, the thermometer and the rotation of a run.

    An integrator of ours carries them as unused definitions in its kinetic-energy expression. That
    survives XML and a `CompoundIntegrator`, and unlike a global variable no State overwrites it.
    """

    thermostat: str
    thermometer: str = "plain"
    rotation: str = "constraints"
    is_ours: bool = True
    velocities_lag: bool = False  # by half a kick

    def expression(self) -> str:
        """The kinetic-energy expression that carries this scheme."""
        return (
            f"m*v*v/2; refinedThermostat={self.thermostat}; thermometer={self.thermometer}; "
            f"rotation={self.rotation.replace('-', '_')}"
        )

    @classmethod
    def of(cls, integrator: openmm.Integrator) -> "Scheme":
        """The scheme of any integrator."""
        if isinstance(integrator, openmm.VerletIntegrator):
            return cls(NO_THERMOSTAT, "stencil", is_ours=False, velocities_lag=True)
        if isinstance(integrator, openmm.CustomIntegrator) and (
            label := re.search(
                r"refinedThermostat=(\w+); thermometer=(\w+); rotation=(\w+)",
                integrator.getKineticEnergyExpression(),
            )
        ):
            return cls(label[1], label[2], label[3].replace("_", "-"))
        return cls(type(integrator).__name__, is_ours=False)

    @property
    def has_shadow(self) -> bool:
        """Whether the step is velocity Verlet's, so that the refined energies are defined."""
        return self.is_ours or self.velocities_lag


def active_integrator(context: openmm.Context) -> openmm.Integrator:
    """The integrator that takes the Context's steps."""
    integrator = context.getIntegrator()
    while isinstance(integrator, openmm.CompoundIntegrator):
        integrator = integrator.getIntegrator(integrator.getCurrentIntegrator())
    return integrator


def named_bodies(integrator: openmm.Integrator) -> list[list[int]] | None:
    """The integrator's `bodies` argument."""
    if not is_native(integrator):
        return None
    bodies = ElementTree.fromstring(openmm.XmlSerializer.serialize(integrator)).find("Bodies")
    if bodies is None:
        return None
    return [[int(atom) for atom in body.attrib["atoms"].split()] for body in bodies]
