"""Takes steps on either route, and turns a blow-up into a `BlowUpError` that gives its cause."""

import math
import weakref
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import openmm
from openmm import unit

from .._errors import BlowUpError
from .._plugin import blew_up, call, is_native
from ..mechanics._names import atom_names, named
from ..mechanics._partition import Array
from ..mechanics._scheme import Scheme
from ._binding import bound_context, context_of
from ._diagnosis import Diagnosis
from ._rescue import Violence, violence_of
from ._stock import check_kinetic_energy

_EARLY = 200  # steps: bad positions show well within these

Step = Callable[[int], None]


@dataclass(frozen=True)
class Start:
    """The positions, in nm, that the user last set, and the step count at that time."""

    step: int
    positions: Array


# Stock steps get no notice of new positions, so each Context's last ones are kept to compare.
_stock_runs: "weakref.WeakKeyDictionary[openmm.Context, tuple[Start, Array]]"
_stock_runs = weakref.WeakKeyDictionary()


def take_steps(integrator: openmm.Integrator, step: Step, steps: int) -> None:
    """Calls `step`, which advances this integrator."""
    if is_native(integrator):
        _take_native_steps(integrator, step, steps)
    elif Scheme.of(integrator).is_ours:
        _take_stock_steps(integrator, step, steps)
    else:
        step(steps)


def has_blown_up(context: openmm.Context) -> bool:
    """Whether the atoms are lost. OpenMM reports that with the type of all its other errors."""
    try:
        state = context.getState(positions=True, velocities=True)
    except openmm.OpenMMException:  # a fault of the machine
        return False
    atoms = (state.getPositions(asNumpy=True), state.getVelocities(asNumpy=True))
    return not all(
        np.all(np.abs(a.value_in_unit_system(unit.md_unit_system)) < 1e15) for a in atoms
    )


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
        if start and steps <= _EARLY:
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


def _take_native_steps(integrator: openmm.Integrator, step: Step, steps: int) -> None:
    try:
        step(steps)
    except openmm.OpenMMException as error:
        is_blow_up, context = blew_up(integrator), context_of(integrator)
        if context is None:  # unbound, or driven from C++
            if is_blow_up:
                raise BlowUpError(str(error)) from None
            raise
        if not (is_blow_up or has_blown_up(context)):
            raise
        start, violence = _native_start(integrator, context), None
        with suppress(openmm.OpenMMException):
            violence = violence_of(integrator, context.getSystem())
        raise explained(error, context, start, violence) from None


def _native_start(integrator: openmm.Integrator, context: openmm.Context) -> Start | None:
    values = call("refinedStart", integrator, 1 + 3 * context.getSystem().getNumParticles())
    return Start(int(values[0]), values[1:].reshape(-1, 3)) if values[0] >= 0 else None


def _take_stock_steps(integrator: openmm.Integrator, step: Step, steps: int) -> None:
    """Stock steps go on with NaN, or fail with a message that names neither step nor size."""
    context = bound_context(integrator)
    now, x = context.getStepCount(), _positions(context)
    start, last = _stock_runs.pop(context, (None, x))
    if start is None or start.step > now or not np.array_equal(x, last):
        start = Start(now, x)
    early = min(steps, max(start.step + _EARLY - now, 0))
    try:
        for part in (early, steps - early):  # checked apart, to tell an early failure from a late
            if part > 0:
                step(part)
                check_kinetic_energy(integrator)
    except openmm.OpenMMException as error:
        size = integrator.getStepSize() / unit.picosecond
        message = (
            f"Step {context.getStepCount()} or one near it failed, with a step size of {size} "
            f"ps: {error}"
        )
        if isinstance(error, BlowUpError) or has_blown_up(context):
            raise explained(message, context, start, sound=x) from None
        raise openmm.OpenMMException(message) from None
    _stock_runs[context] = start, _positions(context)


def _positions(context: openmm.Context) -> Array:
    positions = context.getState(positions=True).getPositions(asNumpy=True)
    return np.asarray(positions.value_in_unit(unit.nanometer))
