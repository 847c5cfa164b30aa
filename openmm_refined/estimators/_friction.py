"""The bias that Langevin's friction leaves, which no weight corrects.

Noise that acts at two instants of a flight, and not all through it, lets atoms diffuse a little
more than their mobility warrants. By Einstein's relation, positions then sample a higher
temperature. The excess is worked out for a free atom, and hardly depends on the forces.
"""

import math

from ..io import _columns as c
from ._samples import Samples

_BETWEEN = 1 / math.sqrt(3)  # the share of a flight that lies between the two instants
_OUTSIDE = 1 - _BETWEEN
_SCALE = _BETWEEN * (_BETWEEN - _OUTSIDE)
# The γh that heats positions by 0.2 K in 300, with the noise of the runs whose tables lack γ.
UNRECORDED_LIMIT = 0.09


def flight_time(samples: Samples) -> float:
    """That of the atoms whose flights are the longest, in ps. A solvent takes no inner steps."""
    has_solute = c.RESONANCE in samples and samples[c.RESONANCE][0] > 0
    steps = samples.conditions.inner_steps if has_solute and c.SOLVENT not in samples else 1
    return samples.conditions.step_size / (steps or 1)


def relative_heating(damping: float) -> float:
    """The positions' excess temperature over the bath's, where `damping` is γh."""
    decay = math.exp(-damping / 2)
    sech = 2 * decay / (1 + decay**2)
    return _SCALE * (1 - sech) / (_OUTSIDE + _BETWEEN * sech)


def damping_for(heating: float) -> float:
    """The inverse of `relative_heating`."""
    return 2 * math.acosh((_SCALE + heating * _BETWEEN) / (_SCALE - heating * _OUTSIDE))
