"""Turns a blow-up into a `BlowUpError` that gives its cause."""

import math
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import openmm

from .._errors import BlowUpError
from ..model._names import atom_names, named
from ..model._numbers import Array
from ..model._states import positions_of, velocities_of
from ._diagnosis import Diagnosis
from ._rescue import Violence

EARLY = 200  # steps: bad positions show well within these


@dataclass(frozen=True)
class Start:
    """The positions, in nm, that the user last set, and the step count at that time."""

    step: int
    positions: Array


def has_blown_up(context: openmm.Context) -> bool:
    """Whether the atoms are lost. OpenMM reports that with the type of all its other errors."""
    try:
        state = context.getState(positions=True, velocities=True)
    except openmm.OpenMMException:  # a fault of the machine
        return False
    return not np.all(np.abs([positions_of(state), velocities_of(state)]) < 1e15)


def explained(
    error: Exception | str,
    context: openmm.Context,
    start: Start | None,
    violence: Violence | None = None,
    sound: Array | None = None,
) -> BlowUpError:
    """The error of a blow-up, led by its cause if one can be found.

    `sound` are positions from before the blow-up, if its first violent step is not known.
    """
    name, causes = atom_names(context), []
    steps = math.inf if start is None else context.getStepCount() - start.step
    # Whatever keeps the diagnosis from its end, the blow-up is what the user must hear of.
    with suppress(openmm.OpenMMException, MemoryError, RuntimeError), np.errstate(all="ignore"):
        if start and steps <= EARLY:
            diagnosis = Diagnosis(context, start.positions, name)
            # At bad positions the vibrations are not those of the run.
            if cause := diagnosis.bad_positions() or diagnosis.long_step():
                return BlowUpError(f"{cause}\n{error}")
        elif start:
            causes.append(f"The run blew up after {steps} steps, so its start is not to blame.")
        if violence and violence.atoms:
            causes.append(
                f"It began in step {violence.step}, which gave {named(violence.atoms[:4], name)} "
                "too much energy."
            )
            causes.append(Diagnosis(context, violence.positions, name).force_on(violence.atoms))
        if violence:
            sound = violence.sound_positions
        elif start and sound is None:
            sound = start.positions
        if sound is not None:
            causes.append(Diagnosis(context, sound, name).shorter_step(violence is None))
    return BlowUpError(f"{' '.join(causes)}\n{error}" if causes else str(error))
