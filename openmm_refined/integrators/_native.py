"""The plugin's route: a thermostat inside the C++ integrator."""

from collections.abc import Sequence
from xml.etree import ElementTree

import openmm

from .._plugin import require_plugin
from ..mechanics._scheme import Scheme
from ._program import Thermostat


def native_integrator(
    step: float,
    thermostat: Thermostat,
    scheme: Scheme,
    bodies: Sequence[Sequence[int]] | None,
) -> openmm.CustomIntegrator:
    """OpenMM's wrappers can make an object of a plugin's class only from its XML."""
    require_plugin()
    program = openmm.CustomIntegrator(step)
    thermostat.add_variables(program)
    thermostat.add_steps(program)
    root = ElementTree.Element(
        "Integrator",
        type="RefinedIntegrator",
        version="3",
        scheme=thermostat.scheme,
        thermostat=scheme.thermostat,
        isCanonical=str(int(scheme.is_canonical)),
        thermometer=scheme.thermometer,
        rotation=scheme.rotation,
        innerSteps=str(scheme.inner_steps),
        hasOwnInertia=str(int(thermostat.has_own_inertia)),
        rescue=str(int(thermostat.rescues)),
        numParameters=str(len(thermostat.parameters)),
    )
    root.append(
        ElementTree.fromstring(openmm.XmlSerializer.serialize(thermostat.finished(program)))
    )
    root[0].tag = "Program"
    if bodies is not None:
        listed = ElementTree.SubElement(root, "Bodies")
        for body in bodies:
            ElementTree.SubElement(listed, "Body", atoms=" ".join(map(str, body)))
    return openmm.XmlSerializer.deserialize(ElementTree.tostring(root, encoding="unicode"))
