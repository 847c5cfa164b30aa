"""Judges the step at each of a sampler's states, before that state is run."""

from collections.abc import Mapping
from typing import Any

import openmm
from openmm import unit

from .._errors import warn
from ..integrators._guard import refuse_resonance
from ..model._names import atom_names
from ..model._settings import Stepper
from ..stability._resonance import AT_ONCE
from ..stability._step_size import step_limits

# A suggested step is made to survive twice the temperature, so a little more is no cause for alarm.
_LEEWAY = 1.15
_FIRST = "Under a sampler, the inertia is made for its first state, so put the stiffest first."


def steps_of(move: Any) -> list[Any]:
    """The step of a move, or those of the moves that it holds."""
    held = [*getattr(move, "move_list", ()), *(each for each, _ in getattr(move, "move_set", ()))]
    return [step for each in held for step in steps_of(each)] or [getattr(move, "timestep", None)]


def refuse_resonant_states(context: openmm.Context, states: Mapping[int, Any], own: Any) -> None:
    """Bonded forces hardly depend on the atoms' state, so those of one will do for all."""
    try:
        for index, state in states.items():
            if state.is_state_compatible(own):
                state.apply_to_context(context)
                try:
                    refuse_resonance(Stepper(context), AT_ONCE)
                except openmm.OpenMMException as error:
                    raise openmm.OpenMMException(f"In state {index}: {error} {_FIRST}") from None
    finally:
        own.apply_to_context(context)


def warn_of_long_step(context: openmm.Context, index: int) -> None:
    """Collisions and the outer forces are judged on atoms that belong to the state."""
    step = context.getIntegrator().getStepSize() / unit.picosecond
    if (limits := step_limits(context)) and step > _LEEWAY * limits[0].step:
        warn(
            f"In state {index}, a step of {1000 * step:g} fs may be too long, because of "
            f"{limits[0].worded(atom_names(context))}. {limits[0].advice}"
        )
