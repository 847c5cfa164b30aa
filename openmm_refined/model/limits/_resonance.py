"""How near an integrator's step is to the resonance of its inner steps."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
import openmm

from ..._plugin import call
from .._measured import bound_inertia, inner_forces
from .._numbers import Array
from .._settings import Settings, active_integrator, step_of
from ._landscape import Landscape, atoms_of, model_mode
from ._modes import Mode

RESONANCE_MARGIN = 0.9  # of the step at which the fastest bonded mode resonates
MODEL_STEP = 0.010  # ps: up to this, LongStepIntegrator's inertia is the same at any step
_LONGEST_WAIT = 1000  # steps between two looks for changed parameters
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
    is_current: bool  # False if a look for changed parameters has been put off


@dataclass
class _Known:
    key: tuple[float, ...]
    mode: Mode
    # LongStepIntegrator's inner forces follow the parameters. New ones show in the forces here.
    sample: tuple[Array, Array, Array] | None = None  # a box, positions and those forces
    wait: int = 0  # steps from the last look to the next
    waited: int = 0
    modes: dict[int, Mode] = field(default_factory=dict)  # by a hash of those forces


_known: "WeakKeyDictionary[openmm.Context, _Known]" = WeakKeyDictionary()


def resonance_of(context: openmm.Context, anew: bool = False, steps: int = 0) -> Resonance:
    """The fastest mode hardly changes in a run, so it is sought only when its cause has changed.

    `steps` are about to be taken. Looks for changed parameters come ever further apart.
    """
    integrator = active_integrator(context)
    settings, step = Settings.of(integrator), step_of(integrator)
    key = (
        int(integrator.this),
        call("refinedBindingNumber", integrator, 1)[0],
        integrator.getIntegrationForceGroups(),
        max(step, MODEL_STEP) if settings.has_model else 0,
    )
    known = _known.get(context)
    if anew or known is None or known.key != key:
        known = _known[context] = _Known(key, *_search(context, settings))
    elif known.sample and steps > 0:
        known.waited += steps
        if known.waited > known.wait:
            known.wait, known.waited = min(4 * known.wait + 1, _LONGEST_WAIT), 0
            box, x, old = known.sample
            if not np.allclose(new := inner_forces(integrator, box, x), old, rtol=1e-4, atol=1e-6):
                if len(known.modes) < _MOST_MODES:
                    known.modes[hash(old.tobytes())] = known.mode
                known.mode = known.modes.get(hash(new.tobytes())) or _search(context, settings)[0]
                known.sample = box, x, new
    ratio = step / resonant_step(known.mode, settings.substeps)
    return Resonance(known.mode, ratio, is_current=known.waited == 0)


def _search(
    context: openmm.Context, settings: Settings
) -> tuple[Mode, tuple[Array, Array, Array] | None]:
    if not settings.has_model:
        with Landscape.of(context) as landscape:
            return landscape.inner_mode(landscape.positions), None
    integrator, (x, box) = active_integrator(context), atoms_of(context)
    inertia = bound_inertia(integrator, context.getSystem())
    mode = model_mode(integrator, inertia, box, x)
    if not inertia.is_solute.any():
        return mode, None
    # At its rest length, a bond would not show a new force constant.
    x = x + np.random.default_rng(0).normal(0, 1e-3, x.shape)
    return mode, (box, x, inner_forces(integrator, box, x))
