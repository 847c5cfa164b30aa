"""A brief minimization that does not end where it began."""

import numpy as np
from openmm import Context, LocalEnergyMinimizer

from ..model._states import positions_of

_UNMOVED = 1e-4  # nm, which is more than OpenMM's last projection onto the constraints


def minimize(context: Context, iterations: int, tolerance: float = 10) -> None:
    """Calls OpenMM's minimizer, and allows it more iterations if it gives up.

    OpenMM holds constraints with ever stiffer springs. If they are kept no better, it puts the
    atoms back and says nothing. With 50 iterations, that happens about one time in ten.
    """
    context.applyConstraints(_UNMOVED / 10)
    start = positions_of(context.getState(positions=True))
    for allowed in (iterations, 4 * iterations, 0):  # 0 is no limit
        LocalEnergyMinimizer.minimize(context, tolerance, allowed)
        moves = positions_of(context.getState(positions=True)) - start
        if not allowed or np.abs(moves).max() > _UNMOVED:
            return
