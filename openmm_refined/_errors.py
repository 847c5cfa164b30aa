"""The exception types of our own."""

import openmm


class BlowUpError(openmm.OpenMMException):
    """The motion has left all bounds: a force has exploded, or a number is no longer finite.

    The Context's atoms are then of no use. Set new positions and velocities, or load a checkpoint.
    """

    __module__ = "openmm_refined"
