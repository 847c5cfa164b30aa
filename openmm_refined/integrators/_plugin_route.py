"""The plugin's `Route`: a thermostat inside the C++ integrator."""

from contextlib import suppress
from xml.etree import ElementTree

import openmm

from .. import _native
from .._native import freedom as freedom
from ..model._energies import RefinedEnergies, Terms, energies_from, temperature_of
from ..model._settings import Settings, step_of
from ._failure import Start, explained, has_blown_up
from ._guard import check_before_steps
from ._program import Thermostat
from ._rescue import violence_of, warn_of_first
from ._route import Step


def create(
    step: float, settings: Settings, thermostat: Thermostat, bodies: list[list[int]] | None
) -> openmm.CustomIntegrator:
    """OpenMM's wrappers can make an object of a plugin's class only from its XML."""
    _native.require_plugin()
    program = thermostat.draft(step, settings.scheme)
    thermostat.add_steps(program)
    root = ElementTree.Element(
        "Integrator", settings.attributes(), type="RefinedIntegrator", version="4"
    )
    root.set("numParameters", str(len(thermostat.parameters)))
    root.append(
        ElementTree.fromstring(openmm.XmlSerializer.serialize(thermostat.finished(program)))
    )
    root[0].tag = "Program"
    if bodies is not None:
        listed = ElementTree.SubElement(root, "Bodies")
        for body in bodies:
            ElementTree.SubElement(listed, "Body", atoms=" ".join(map(str, body)))
    return openmm.XmlSerializer.deserialize(ElementTree.tostring(root, encoding="unicode"))


def take_steps(integrator: openmm.Integrator, step: Step, steps: int) -> None:
    check_before_steps(integrator, steps)
    had_rescued = _native.has_rescued(integrator)
    try:
        step(steps)
    except openmm.OpenMMException as error:
        context, violence = _native.BoundContext(integrator), None
        if not (_native.blew_up(integrator) or has_blown_up(context)):
            raise
        start = Start(*found) if (found := _native.start(integrator)) else None
        with suppress(openmm.OpenMMException):
            violence = violence_of(integrator)
        raise explained(error, context, start, violence) from None
    if not had_rescued and _native.has_rescued(integrator):
        warn_of_first(integrator)


def temperature(integrator: openmm.Integrator) -> float:
    return temperature_of(_native.thermometer(integrator), sum(freedom(integrator)))


def energies(integrator: openmm.Integrator) -> RefinedEnergies:
    *sums, potential = _native.energies(integrator)
    return energies_from(Terms.of(sums), potential, step_of(integrator))
