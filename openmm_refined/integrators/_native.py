"""The plugin's `Route`: a thermostat inside the C++ integrator."""

from contextlib import suppress
from xml.etree import ElementTree

import openmm

from .._errors import BlowUpError
from .._plugin import call, require_plugin, says
from ..model import _measured
from ..model._energies import RefinedEnergies, energies_from, temperature_of
from ..model._measured import freedom as freedom
from ..model._owners import context_of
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
    require_plugin()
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
    had_rescued = says("refinedHasRescued", integrator)
    try:
        step(steps)
    except openmm.OpenMMException as error:
        is_blow_up, context = says("refinedBlewUp", integrator), context_of(integrator)
        if context is None and is_blow_up:  # it is driven from C++
            raise BlowUpError(str(error)) from None
        if context is None or not (is_blow_up or has_blown_up(context)):
            raise
        system, violence = context.getSystem(), None
        values = call("refinedStart", integrator, 1 + 3 * system.getNumParticles())
        start = Start(int(values[0]), values[1:].reshape(-1, 3)) if values[0] >= 0 else None
        with suppress(openmm.OpenMMException):
            violence = violence_of(integrator, system)
        raise explained(error, context, start, violence) from None
    if not had_rescued and says("refinedHasRescued", integrator):
        warn_of_first(integrator)


def temperature(integrator: openmm.Integrator) -> float:
    return temperature_of(_measured.thermometer(integrator), sum(freedom(integrator)))


def energies(integrator: openmm.Integrator) -> RefinedEnergies:
    return energies_from(*_measured.energies(integrator), step_of(integrator))
