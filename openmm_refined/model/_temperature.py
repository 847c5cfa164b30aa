"""The temperature that a Context's run is at, under any integrator."""

import numpy as np
import openmm
from openmm import unit

from ._composition import composition_of
from ._energies import temperature_of
from ._settings import active_integrator
from ._states import velocities_of

ROOM_TEMPERATURE = 300.0  # K


def bath_temperature(context: openmm.Context) -> float | None:
    """In K, or None if the run has no heat bath."""
    integrator = active_integrator(context)
    if hasattr(integrator, "getTemperature"):
        return float(integrator.getTemperature() / unit.kelvin)
    if isinstance(integrator, openmm.CustomIntegrator):
        for index in range(integrator.getNumGlobalVariables()):
            if integrator.getGlobalVariableName(index) == "temperature":
                return float(integrator.getGlobalVariable(index))
    found = dict(context.getParameters()).get(openmm.AndersenThermostat.Temperature())
    return None if found is None else float(found)


def kinetic_temperature(context: openmm.Context) -> tuple[float, int]:
    """In K, from the velocities and the System's masses, and its degrees of freedom."""
    partition = composition_of(context, active_integrator(context)).partition
    squares = np.sum(velocities_of(context.getState(velocities=True)) ** 2, axis=1)
    freedom = max(partition.freedom(), 1)
    return temperature_of(float(partition.masses @ squares) / 2, freedom), freedom


def run_temperature(context: openmm.Context) -> float:
    """The bath's or else the atoms', and no less than 300 K, since a cold start is often heated."""
    bath = bath_temperature(context)
    return max(ROOM_TEMPERATURE, kinetic_temperature(context)[0] if bath is None else bath)
