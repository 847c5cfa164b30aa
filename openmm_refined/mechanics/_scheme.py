"""What an integrator does, read from the C++ object, whichever Python class wraps it."""

import re
from dataclasses import dataclass
from xml.etree import ElementTree

import openmm
from openmm import unit

from .._plugin import is_native, settings

THERMOMETERS = ("stencil", "symmetric", "force", "plain")
ROTATIONS = ("exact", "no-squish", "constraints")
NO_THERMOSTAT = "none"
LONG_STEP = "LongStep"
PREFIX = "refined_"  # of our integrators' own variables
HEAT_BATH = f"{PREFIX}heatBathEnergy"
# The canonical thermostats of the first release, whose files did not say which are.
FIRST_CANONICAL = ("NoseHoover", "CSVR", "NoseHooverLangevin")
_IDENTITY = f"{PREFIX}thermostat_"  # and then its name


@dataclass(frozen=True)
class Scheme:
    """What an integrator is. It survives XML and a `CompoundIntegrator`, and no setter changes it.

    The plugin's integrators keep it themselves. A stock one has it as an unused tabulated function,
    since a new global variable would change the format of its checkpoints.
    """

    thermostat: str
    thermometer: str = "plain"
    rotation: str = "constraints"
    inner_steps: int = 1
    is_canonical: bool = False  # the thermostat is, for the energy that its thermometer reads
    is_ours: bool = True
    velocities_lag: bool = False  # by half a kick

    @classmethod
    def of(cls, integrator: openmm.Integrator) -> "Scheme":
        """The scheme of any integrator."""
        if is_native(integrator):
            names = ("thermostat", "thermometer", "rotation", "innerSteps", "isCanonical")
            thermostat, thermometer, rotation, steps, canonical = map(
                settings(integrator).__getitem__, names
            )
            return cls(thermostat, thermometer, rotation, int(steps), bool(int(canonical)))
        if isinstance(integrator, openmm.VerletIntegrator):
            return cls(NO_THERMOSTAT, "stencil", is_ours=False, velocities_lag=True)
        if isinstance(integrator, openmm.CustomIntegrator) and (found := cls._of_stock(integrator)):
            return found
        return cls(type(integrator).__name__, is_ours=False)

    def attach_to(self, stock: openmm.CustomIntegrator) -> None:
        """Makes a stock integrator carry this scheme."""
        values = [THERMOMETERS.index(self.thermometer), int(self.is_canonical)]
        stock.addTabulatedFunction(_IDENTITY + self.thermostat, openmm.Discrete1DFunction(values))

    @classmethod
    def _of_stock(cls, stock: openmm.CustomIntegrator) -> "Scheme | None":
        for index in range(stock.getNumTabulatedFunctions()):
            if (name := stock.getTabulatedFunctionName(index)).startswith(_IDENTITY):
                thermometer, canonical = stock.getTabulatedFunction(index).getFunctionParameters()
                name = name.removeprefix(_IDENTITY)
                return cls(name, THERMOMETERS[int(thermometer)], is_canonical=bool(canonical))
        # The XML of the first release has only this label.
        label = re.search(
            r"refinedThermostat=(\w+); thermometer=(\w+)", stock.getKineticEnergyExpression()
        )
        return label and cls(label[1], label[2], is_canonical=label[1] in FIRST_CANONICAL)

    @property
    def has_model(self) -> bool:
        """Whether the atoms move with the inertia of the plugin's model, not with their masses."""
        return self.is_ours and self.thermostat == LONG_STEP

    @property
    def has_shadow(self) -> bool:
        """Whether the step is velocity Verlet's, so that processed positions are defined."""
        return self.is_ours or self.velocities_lag

    @property
    def has_stencil(self) -> bool:
        """Whether the refined energies are defined too."""
        return self.has_shadow and self.inner_steps == 1 and not self.has_model

    @property
    def has_weights(self) -> bool:
        """Whether a thermostat of ours reads a refined temperature."""
        return self.is_ours and self.thermostat != NO_THERMOSTAT and self.thermometer != "plain"

    @property
    def has_conserved_energy(self) -> bool:
        """Noise books no heat, and CSVR books it by its thermometer, which must be an energy."""
        books_heat = self.thermometer != "force" or self.thermostat not in ("CSVR", "Langevin")
        return self.has_stencil and books_heat

    def require_stencil(self) -> None:
        """Says why the refined energies are not defined, if they are not."""
        if not self.has_shadow:
            raise ValueError(
                "Refined energies need an integrator of openmm-refined or OpenMM's "
                f"VerletIntegrator, not a {self.thermostat}."
            )
        if not self.has_stencil:
            cause = "under LongStepIntegrator" if self.has_model else "with innerSteps"
            raise ValueError(
                f"Refined energies are not defined {cause}. The temperature, the processed "
                "positions and their weights are: use computeSystemTemperature, "
                "computeProcessedPositions or a RefinedEnergyReporter."
            )


def step_of(integrator: openmm.Integrator) -> float:
    """In ps. Dividing by a unit would take ten times as long."""
    return float(integrator.getStepSize().value_in_unit(unit.picosecond))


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
