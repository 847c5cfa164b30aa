"""What an integrator is, read from the C++ object, whichever Python class wraps it."""

import re
from dataclasses import dataclass, fields, replace
from functools import cache, cached_property
from typing import Any, get_args
from weakref import WeakKeyDictionary
from xml.etree import ElementTree

import openmm
from openmm import unit

from .._native import is_native, settings_text
from ._conditions import FORMER_THERMOSTATS, NO_THERMOSTAT, SETTINGS, THERMOMETERS, Method
from ._owners import remember
from ._states import bare

PREFIX = "refined_"  # of our integrators' own variables
HEAT_BATH = f"{PREFIX}heatBathEnergy"
_IDENTITY = f"{PREFIX}thermostat_"  # and then its name


@dataclass(frozen=True, kw_only=True)
class Settings(Method):
    """A `Method`, and what no table records. No setter changes them.

    Each field is an attribute of the plugin's XML. A stock integrator keeps its few in an unused
    tabulated function, since a new global variable would change the format of its checkpoints.
    """

    # The function of the plugin's Schemes.cpp that takes a step: verlet, global, split or langevin.
    # OpenMM's own integrators have "leapfrog" or "foreign".
    scheme: str
    rescue: bool = False

    @classmethod
    def of(cls, integrator: openmm.Integrator) -> "Settings":
        """Those of any integrator."""
        if known := _of_native.get(integrator):
            return known
        if is_native(integrator):
            return _of_native.setdefault(integrator, _from_attributes(settings_text(integrator)))
        if isinstance(integrator, openmm.CustomIntegrator) and (found := _of_stock(integrator)):
            return found
        if isinstance(integrator, openmm.VerletIntegrator):
            return _on_constraints("leapfrog", NO_THERMOSTAT, "stencil")
        return _on_constraints("foreign", type(integrator).__name__, "plain")

    def checked(self) -> "Settings":
        """From a constructor's arguments. An error names the one that is wrong."""
        checks = ((name, each.check) for name, each in SETTINGS.items() if each.check)
        values = {name: check(_attribute(name), getattr(self, name)) for name, check in checks}
        return replace(self, **values)

    def attributes(self) -> dict[str, str]:
        """For the plugin's XML."""
        values = ((_attribute(f.name), getattr(self, f.name)) for f in fields(self))
        return {name: str(int(v) if isinstance(v, bool) else v) for name, v in values}

    def attach_to(self, stock: openmm.CustomIntegrator) -> None:
        """Makes a stock integrator carry these, or names one that it cannot."""
        values = [THERMOMETERS.index(self.thermometer), int(bool(self.is_canonical))]
        stock.addTabulatedFunction(_IDENTITY + self.thermostat, openmm.Discrete1DFunction(values))
        for name, _ in self.attributes().items() - Settings.of(stock).attributes().items():
            raise ValueError(f'{name} needs the plugin, and cannot go with rotation="constraints".')

    @cached_property
    def method(self) -> dict[str, Any]:
        """The fields that a table records."""
        return {each.name: getattr(self, each.name) for each in fields(Method)}

    @cached_property
    def substeps(self) -> int:
        """The inner steps, which are one under OpenMM's integrators."""
        return self.inner_steps or 1

    @cached_property
    def is_ours(self) -> bool:
        """Whether this package made it."""
        return self.scheme not in ("leapfrog", "foreign")

    @cached_property
    def has_thermostat(self) -> bool:
        """A foreign integrator is taken to have one."""
        return self.scheme not in ("verlet", "leapfrog")

    @cached_property
    def has_shadow(self) -> bool:
        """Whether the step is velocity Verlet's, so that processed positions are defined."""
        return self.scheme != "foreign"

    @cached_property
    def has_stencil(self) -> bool:
        """Whether the refined energies are defined too."""
        return self.has_shadow and self.substeps == 1 and not self.has_model

    @cached_property
    def has_weights(self) -> bool:
        """Whether a thermostat of ours reads a refined temperature."""
        return self.is_ours and self.has_thermostat and self.thermometer != "plain"

    def require_stencil(self) -> None:
        """Says why the refined energies are not defined, if they are not."""
        if not self.has_shadow:
            raise ValueError(
                "Refined energies need an integrator of openmm-refined or OpenMM's "
                f"VerletIntegrator, not a {self.thermostat}."
            )
        if not self.has_stencil:
            cause = (
                "under LongStepIntegrator or its inertia" if self.has_model else "with innerSteps"
            )
            raise ValueError(
                f"Refined energies are not defined {cause}. The temperature, the processed "
                "positions and their weights are: use computeSystemTemperature, "
                "computeProcessedPositions or a RefinedEnergyReporter."
            )


def _attribute(name: str) -> str:
    in_camel_case = re.sub(r"_(.)", lambda found: found[1].upper(), name)
    return (name in SETTINGS and SETTINGS[name].attribute) or in_camel_case


@cache
def _from_attributes(text: str) -> Settings:
    lines = text.split("\n")
    texts, values = dict(zip(lines[:-1:2], lines[1::2], strict=False)), {}
    for f in fields(Settings):
        kind: Any = (*get_args(f.type), f.type)[0]
        value = texts[_attribute(f.name)]
        values[f.name] = kind(int(value) if kind is bool else value)
    return Settings(**values)


def _on_constraints(scheme: str, name: str, thermometer: str, **more: Any) -> Settings:
    return Settings(
        scheme=scheme, thermostat=name, thermometer=thermometer, rotation="constraints", **more
    )


def _of_stock(stock: openmm.CustomIntegrator) -> Settings | None:
    for index in range(stock.getNumTabulatedFunctions()):
        if (name := stock.getTabulatedFunctionName(index)).startswith(_IDENTITY):
            place, canonical = stock.getTabulatedFunction(index).getFunctionParameters()
            name, thermometer = name.removeprefix(_IDENTITY), THERMOMETERS[int(place)]
            break
    else:  # The XML of the first release has only this label.
        expression = stock.getKineticEnergyExpression()
        if not (label := re.search(r"refinedThermostat=(\w+); thermometer=(\w+)", expression)):
            return None
        name, thermometer, canonical = label[1], label[2], label[1] in FORMER_THERMOSTATS
    has_bath = stock.getNumGlobalVariables() and stock.getGlobalVariableName(0) == "temperature"
    scheme = "global" if has_bath else "verlet"
    return _on_constraints(scheme, name, thermometer, inner_steps=1, is_canonical=bool(canonical))


# The plugin's settings never change, and a sampler's visit asks for them many times.
_of_native: WeakKeyDictionary[openmm.Integrator, Settings] = WeakKeyDictionary()


def step_of(integrator: openmm.Integrator) -> float:
    """In ps."""
    return float(bare(integrator.getStepSize(), unit.picosecond))


def active_integrator(context: openmm.Context) -> openmm.Integrator:
    """The integrator that takes the Context's steps."""
    integrator = context.getIntegrator()
    while isinstance(integrator, openmm.CompoundIntegrator):
        integrator = integrator.getIntegrator(integrator.getCurrentIntegrator())
    if isinstance(context, openmm.Context) and integrator not in _of_native:
        remember(context, integrator)
    return integrator


class Stepper:
    """A Context and what takes its steps, as they are now."""

    def __init__(self, context: openmm.Context) -> None:
        self.context, self.integrator = context, active_integrator(context)
        self.settings, self.h = Settings.of(self.integrator), step_of(self.integrator)
        self.groups = self.integrator.getIntegrationForceGroups()


def named_bodies(integrator: openmm.Integrator) -> list[list[int]] | None:
    """The integrator's `bodies` argument."""
    if not is_native(integrator):
        return None
    bodies = ElementTree.fromstring(openmm.XmlSerializer.serialize(integrator)).find("Bodies")
    if bodies is None:
        return None
    return [[int(atom) for atom in body.attrib["atoms"].split()] for body in bodies]
