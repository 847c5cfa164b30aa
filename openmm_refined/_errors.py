"""The exception type of our own, and warnings."""

import inspect
import warnings

import openmm


class BlowUpError(openmm.OpenMMException):
    """The motion has left all bounds: a force has exploded, or a number is no longer finite.

    It is an `OpenMMException`. Its message names the step, and opens with the cause where one can
    be found. The Context's atoms are then of no use. Set new positions and velocities, or load a
    checkpoint.

    Examples
    --------
    >>> simulation = start(refined.RefinedVerletIntegrator(50 * unit.femtoseconds))
    >>> try:
    ...     simulation.step(100)
    ... except refined.BlowUpError as error:
    ...     print(error)
    A step of 50 fs is too long for the vibration of atoms ...
    """

    __module__ = "openmm_refined"


def warn(message: str) -> None:
    """A warning that points at the line from which this package was called."""
    level, frame = 1, inspect.currentframe()
    while frame and str(frame.f_globals.get("__name__")).startswith(f"{__package__}."):
        level, frame = level + 1, frame.f_back
    warnings.warn(message, stacklevel=level)
