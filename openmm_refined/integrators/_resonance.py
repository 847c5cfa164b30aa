"""Refuses a step at which the inner steps resonate. Such a run blows up, but maybe not at once."""

import numpy as np
import openmm
from openmm import unit

from ..model._names import atom_names
from ..model._settings import Settings, active_integrator
from ..model.limits._landscape import atoms_of
from ..model.limits._resonance import resonance_of
from ._diagnosis import Diagnosis


def refuse_resonance(context: openmm.Context, steps: int) -> bool:
    """Call it before these steps. Returns whether it has looked at the present parameters."""
    try:
        # A known mode may come from a strained start, so it is sought again before it refuses.
        if (found := resonance_of(context, steps=steps)).ratio < 1:
            return found.is_current
        if (found := resonance_of(context, anew=True)).ratio < 1:
            return True
    except (openmm.OpenMMException, RuntimeError, np.linalg.LinAlgError):
        return False  # the positions are missing or of no use, which the step itself will say
    integrator, name = active_integrator(context), atom_names(context)
    step, settings = integrator.getStepSize() / unit.femtosecond, Settings.of(integrator)
    diagnosis = Diagnosis(context, atoms_of(context)[0], name)
    advice = diagnosis.bad_positions() or diagnosis.way_past_resonance(found.mode)
    raise openmm.OpenMMException(
        f"A step of {step:g} fs is too long: from {step / found.ratio:.3g} fs on, "
        f"{settings.substeps} inner steps resonate with the vibration at "
        f"{found.mode.wavenumber:.0f} cm⁻¹ of atoms {', '.join(map(name, found.mode.atoms))}. "
        f"{advice}"
    )
