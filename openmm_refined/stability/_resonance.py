"""How near an integrator's step is to the resonance of its inner steps."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from .._native import PerBinding, inner_digest
from ..model._inertia import Inertia
from ..model._settings import Stepper
from ._landscape import Landscape, atoms_of, model_mode
from ._modes import Mode

RESONANCE_MARGIN = 0.9  # of the step at which the fastest bonded mode resonates
MODEL_STEP = 0.010  # ps: up to this, LongStepIntegrator's inertia is the same at any step
_LONGEST_WAIT = 1000  # steps between two searches under changed parameters
AT_ONCE = _LONGEST_WAIT + 1
_MOST_MODES = 1000  # that are remembered, for a sampler that comes back to its states


def resonant_step(mode: Mode, inner_steps: int) -> float:
    """In ps: the step over which the inner steps take this mode through half a period."""
    if mode.frequency == 0:
        return math.inf
    return 2 * inner_steps / mode.frequency * math.sin(math.pi / (2 * inner_steps))


class Resonance(NamedTuple):
    """The fastest inner mode, and what the present step makes of it."""

    mode: Mode
    ratio: float  # of the step to the resonant step
    is_current: bool  # False if the search under changed parameters has been put off


@dataclass
class _Known:
    key: tuple[float, ...]
    mode: Mode  # the one last used
    # LongStepIntegrator's inner forces follow the parameters, so each digest of those has a mode.
    modes: dict[float, Mode]
    wait: int = 0  # steps from the last search to the next
    waited: int = 0


_known: PerBinding[_Known] = PerBinding()


def resonance_of(run: Stepper, anew: bool = False, steps: int = 0) -> Resonance:
    """The fastest mode hardly changes in a run, so it is sought only when its cause has changed.

    `steps` are about to be taken. While parameters keep changing, searches come ever further apart.
    """
    integrator, settings = run.integrator, run.settings
    key = run.groups, max(run.h, MODEL_STEP) if settings.has_model else 0
    known, digest = _known.get(integrator), inner_digest(integrator)
    if anew or known is None or known.key != key:
        mode = _search(run)
        known = _known.keep(integrator, _Known(key, mode, {digest: mode}))
    elif digest not in known.modes and steps > 0:
        known.waited += steps
        if known.waited > known.wait:
            known.wait, known.waited = min(4 * known.wait + 1, _LONGEST_WAIT), 0
            if len(known.modes) == _MOST_MODES:
                known.modes.popitem()
            known.modes[digest] = _search(run)
    known.mode = known.modes.get(digest, known.mode)
    ratio = run.h / resonant_step(known.mode, settings.substeps)
    return Resonance(known.mode, ratio, is_current=digest in known.modes)


def _search(run: Stepper) -> Mode:
    if not run.settings.has_model:
        with Landscape.of(run.context) as landscape:
            return landscape.inner_mode(landscape.positions)
    x, box = atoms_of(run.context)
    return model_mode(run.integrator, Inertia.bound(run.integrator), box, x)
