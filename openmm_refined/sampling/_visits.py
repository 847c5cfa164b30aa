"""The sums of one visit to a state, for a host that steps one Context through many states."""

import openmm
from openmm import app

from ..io import _columns as c
from ._row import RowMeter


def begin_visit(context: openmm.Context, steps: int) -> None:
    """Call when the Context has the step count that the visit starts from.

    The host may still set the atoms and the parameters.
    """
    RowMeter(steps).announce(context, int(context.getStepCount()) + steps)


def measure_visit(
    context: openmm.Context, steps: int, topology: app.Topology | None = None
) -> c.Row:
    """The row of the steps that have just ended. It costs no evaluation of the slow forces."""
    return RowMeter(steps, is_brief=True, is_visit=True).measure(context, topology)
