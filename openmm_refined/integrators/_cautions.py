"""Warnings about a run that can start, but not as its user may think."""

import numpy as np
import openmm
from openmm import unit

from .._errors import warn
from ..model._composition import composition_of
from ..model._inertia import Inertia, Role
from ..model._masses import HEAVIEST_HYDROGEN
from ..model._names import atom_names, named
from ..model._settings import Settings, active_integrator

_WELL_ABOVE = 1.1  # of the temperature that an inertia is made for


def warn_of_free_hydrogens(context: openmm.Context) -> None:
    """LongStepIntegrator can slow an unconstrained bond only by mass."""
    system = context.getSystem()
    inertia = Inertia.bound(active_integrator(context))
    is_bare = (inertia.role == Role.POINT) & inertia.is_inner
    is_bare[inertia.leader[inertia.role == Role.ROD_END]] = False
    atoms = [
        atom
        for atom in np.flatnonzero(is_bare).tolist()
        if (mass := system.getParticleMass(atom) / unit.dalton) < HEAVIEST_HYDROGEN
        and inertia.weight[atom] > 2 * mass
    ]
    if atoms:
        warn(
            f"{len(atoms)} of the hydrogens, such as {named(atoms[:1], atom_names(context))}, are "
            "not constrained, so LongStepIntegrator gives them up to "
            f"{inertia.weight[atoms].max():.0f} amu. Averages stay right, but their molecules move "
            "slowly. Make the System with constraints=HBonds and rigidWater=True."
        )


def warn_of_hot_bath(context: openmm.Context) -> bool:
    """Says whether it has warned that the inertia was made for a cooler run."""
    integrator = active_integrator(context)
    if not (settings := Settings.of(integrator)).has_model:
        return False
    bath = integrator.getGlobalVariableByName("temperature")
    if bath <= _WELL_ABOVE * settings.inertia_for or not (hotter := settings.hotter_inertia(bath)):
        return False
    if is_too_light := composition_of(context, integrator).has_rods:
        warn(
            f"The bath is at {bath:.0f} K, but this integrator's inertia is made for "
            f"{settings.inertia_for:.0f} K or less, so hard collisions of hydrogens will come more "
            "often. The run goes on. To make them rare, create the integrator with the highest "
            f"temperature that the run will have, as in {hotter}."
        )
    return is_too_light
