"""Warnings about a run that can start, but not as its user may think."""

import numpy as np
import openmm

from .._errors import warn
from ..model._composition import composition_of
from ..model._inertia import Inertia
from ..model._names import atom_names, named
from ..model._settings import Settings, active_integrator, step_of
from ..stability._bonds import free_hydrogens, how_to_constrain, may_have_light_bonds
from ..stability._landscape import UselessPositions, atoms_of
from ..stability._step_size import passed_vibrations
from ._diagnosis import Diagnosis

_LEEWAY = 1.05  # over a vibration's limit, which differs a little from one structure to the next
_WELL_ABOVE = 1.1  # of the temperature that an inertia is made for


def warn_of_long_step(context: openmm.Context) -> bool:
    """Of a vibration that the whole step cannot bear. False if the positions allow no judgement."""
    try:
        if passed_vibrations(context, step_of(active_integrator(context)) / _LEEWAY):
            diagnosis = Diagnosis(context, atoms_of(context)[0], atom_names(context))
            # At bad positions the vibrations are not those of the run. A blow-up will name them.
            if not diagnosis.bad_positions() and (cause := diagnosis.long_step()):
                warn(cause)
    except (UselessPositions, RuntimeError, np.linalg.LinAlgError):
        return False  # the step itself will say what is wrong
    except openmm.OpenMMException as error:
        outcome = f"The Context is back at step {context.getStepCount()}."
        raise openmm.OpenMMException(f"The check of the step failed: {error}\n{outcome}") from None
    return True


def warn_of_free_hydrogens(context: openmm.Context) -> None:
    """The long-step inertia can slow an unconstrained bond only by mass."""
    if not may_have_light_bonds(context.getSystem(), Inertia.bound(active_integrator(context))):
        return
    composition = composition_of(context, active_integrator(context))
    partition, weights = composition.partition, composition.weights
    atoms = free_hydrogens(context.getSystem(), partition)
    if len(atoms := atoms[weights[atoms] > 2 * partition.masses[atoms]]):
        warn(
            f"{len(atoms)} of the hydrogens, such as {named(atoms[:1], atom_names(context))}, are "
            f"not constrained, so the integrator gives them up to {weights[atoms].max():.0f} amu, "
            f"and their molecules move slowly. To avoid that, {how_to_constrain(partition)}."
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
