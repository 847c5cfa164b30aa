"""The exception type of our own, and warnings."""

import inspect
import warnings

import openmm


class BlowUpError(openmm.OpenMMException):
    """The motion has left all bounds: a force has exploded, or a number is no longer finite.

    The Context's atoms are then of no use. Set new positions and velocities, or load a checkpoint.
    """

    __module__ = "openmm_refined"


def warn(message: str) -> None:
    """A warning that points at the line from which this package was called."""
    level, frame = 1, inspect.currentframe()
    while frame and str(frame.f_globals.get("__name__")).startswith(f"{__package__}."):
        level, frame = level + 1, frame.f_back
    warnings.warn(message, stacklevel=level)
