"""Refuses a step at which the inner steps resonate. Such a run blows up, but maybe not at once."""

import numpy as np
import openmm
from openmm import unit

from ..mechanics._scheme import Scheme, active_integrator
from ..mechanics._snapshot import positions_of
from ..mechanics._step_size import resonance_of, suggestStepSize
from ._binding import context_of
from ._diagnosis import Diagnosis
from ._failure import atom_names


def refuse_resonance(integrator: openmm.Integrator) -> None:
    """Only the first call for a System costs any force evaluations."""
    inner_steps = Scheme.of(integrator).inner_steps
    if inner_steps == 1 or (context := context_of(integrator)) is None:
        return
    if int(active_integrator(context).this) != int(integrator.this):
        return
    try:
        # A known mode may come from a strained start, so it is sought again before it refuses.
        if resonance_of(context).ratio < 1 or (found := resonance_of(context, True)).ratio < 1:
            return
    except (openmm.OpenMMException, RuntimeError, np.linalg.LinAlgError):
        return  # the positions are missing or of no use, which the step itself will say
    step, name = integrator.getStepSize() / unit.femtosecond, atom_names(context)
    positions = positions_of(context.getState(positions=True))
    advice = Diagnosis(context, positions, name).bad_positions() or (
        f"Take a step of {suggestStepSize(context) / unit.femtosecond:g} fs, or make these atoms "
        "heavier with prepareSystem."
    )
    raise openmm.OpenMMException(
        f"A step of {step:g} fs is too long: from {step / found.ratio:.3g} fs on, {inner_steps} "
        f"inner steps resonate with the vibration at {found.mode.wavenumber:.0f} cm⁻¹ of atoms "
        f"{', '.join(map(name, found.mode.atoms))}. {advice}"
    )
