"""The `Route` that needs no plugin: stock `CustomIntegrator` steps, and snapshots in NumPy."""

from weakref import WeakKeyDictionary

import numpy as np
import openmm

from .._errors import BlowUpError
from ..model._energies import RefinedEnergies
from ..model._numbers import Array
from ..model._owners import bound_context
from ..model._settings import step_of
from ..model._states import positions_of
from ..snapshots._numpy_snapshot import NumpySnapshot
from ._failure import EARLY, Start, explained, has_blown_up
from ._rattle import check_context, check_kinetic_energy
from ._route import Step

# Stock steps get no notice of new positions, so each Context's last ones are kept to compare.
_runs: WeakKeyDictionary[openmm.Context, tuple[Start, Array]] = WeakKeyDictionary()
_checked: WeakKeyDictionary[openmm.Context, set[int]] = WeakKeyDictionary()


def take_steps(integrator: openmm.Integrator, step: Step, steps: int) -> None:
    """Stock steps go on with NaN, or fail with a message that names neither step nor size."""
    context = _context_of(integrator)
    state = context.getState(positions=True, velocities=True)
    now, x = state.getStepCount(), positions_of(state)
    variables = list(map(integrator.getGlobalVariable, range(integrator.getNumGlobalVariables())))
    start, last = _runs.pop(context, (None, x))
    if start is None or start.step > now or not np.array_equal(x, last):
        start = Start(now, x)
    early = min(steps, max(start.step + EARLY - now, 0))
    try:
        for part in (early, steps - early):  # checked apart, to tell an early failure from a late
            if part > 0:
                step(part)
                check_kinetic_energy(integrator)
    except openmm.OpenMMException as error:
        message = (
            f"Step {context.getStepCount()} or one near it failed, with a step size of "
            f"{step_of(integrator)} ps: {error}"
        )
        if isinstance(error, BlowUpError) or has_blown_up(context):
            raise explained(message, context, start, sound=x) from None
        context.setState(state)  # the error has left the atoms in the middle of a step
        for index, value in enumerate(variables):
            integrator.setGlobalVariable(index, value)
        raise openmm.OpenMMException(f"{message}\nThe Context is back at step {now}.") from None
    _runs[context] = start, positions_of(context.getState(positions=True))


def freedom(integrator: openmm.Integrator) -> tuple[int, int]:
    return NumpySnapshot(_context_of(integrator)).freedom


def temperature(integrator: openmm.Integrator) -> float:
    return NumpySnapshot(_context_of(integrator)).temperature()


def energies(integrator: openmm.Integrator) -> RefinedEnergies:
    return NumpySnapshot(_context_of(integrator)).energies()


def _context_of(integrator: openmm.Integrator) -> openmm.Context:
    context = bound_context(integrator)
    if int(integrator.this) not in (checked := _checked.setdefault(context, set())):
        check_context(integrator, context)
        checked.add(int(integrator.this))
    return context
