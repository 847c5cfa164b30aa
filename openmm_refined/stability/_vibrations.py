"""The limits that single vibrations set on the step.

One step is linearly stable while ω_s²h²/4 + (h/h_r)² < 1, where the outer forces alone would give
the frequency ω_s, and the inner ones resonate at the step h_r. That holds for the largest
eigenvalue of the same sum of their Hessians too, so one search judges the whole step.
"""

from dataclasses import replace

import numpy as np
import openmm

from ..model._numbers import Array
from ._bonds import (
    free_hydrogens,
    how_to_constrain,
    is_opaque,
    light_bonds,
    may_have_light_bonds,
    unseen_bonds,
)
from ._landscape import Landscape
from ._limit import Limit, step_for
from ._modes import Mode
from ._resonance import RESONANCE_MARGIN, resonant_step

# Limits on ωh for the forces of the outer step. Verlet's method is unstable from 2 on.
_FASTEST = 1.5
# A stiff bias also couples the inner vibrations, which then resonate with each other. An outer
# umbrella on a torsion blows up at about 1.1 times the step that this allows.
_FASTEST_WITH_BIAS = 1.2
# Only free bonds to hydrogen are faster than this, in cm⁻¹. They are many, and get the usual 1 fs.
_FREE_HYDROGEN, _FASTEST_FREE_HYDROGEN = 2600, 0.7
# With the long-step inertia, only solvent that an ion squeezes is faster than this, in cm⁻¹. Its
# contacts are on steep walls, and stiffen by a third and more as it warms.
_SQUEEZED, _FASTEST_ANHARMONIC = 800, 0.8
# Of the resonant step, if a bond to hydrogen is free: it also resonates at a third of its period.
_FREE_HYDROGEN_MARGIN = 0.6


def whole_step(landscape: Landscape, x: Array) -> Limit:
    """The vibration that comes nearest to being unstable, under all forces together."""
    settings, is_solute = landscape.settings, landscape.is_solute
    has_inner = settings.substeps > 1
    is_biased = has_inner and is_solute.any() and any(map(_may_bias, landscape.system.getForces()))
    turn = _FASTEST_WITH_BIAS if is_biased else _FASTEST
    weight = (turn / resonant_step(Mode(1.0, []), settings.substeps)) ** 2
    mode, direction = landscape.curvature(lambda y: landscape.blend(y, weight), x).fastest()
    inner = landscape.curvature(landscape.inner, x).along(direction) if has_inner else 0.0
    outer = Mode(max(mode.frequency**2 - weight * inner, 0) ** 0.5, mode.atoms)
    step, is_solvent = step_for(turn, mode.frequency**2), not is_solute[mode.atoms].any()
    if outer.wavenumber > _FREE_HYDROGEN:
        step = min(step, _FASTEST_FREE_HYDROGEN / outer.frequency)
    elif settings.has_model and is_solvent and outer.wavenumber > _SQUEEZED:
        step = min(step, _FASTEST_ANHARMONIC / outer.frequency)
    whole = Mode(max(outer.frequency**2 + inner, 0) ** 0.5, mode.atoms)
    limit = _of_mode(step, "the vibration", whole)
    if has_inner and outer.frequency**2 > weight * inner / 4:
        return replace(limit, motion=landscape.metric(x).displace(direction))
    return limit


def _may_bias(force: openmm.Force) -> bool:
    kinds = openmm.CustomCVForce, openmm.CustomCentroidBondForce
    return isinstance(force, kinds) or is_opaque(force)


def resonance(landscape: Landscape, x: Array) -> Limit:
    """Of the inner steps, with the fastest vibration that they take."""
    return _of_resonance(landscape, landscape.inner_mode(x), RESONANCE_MARGIN)


def of_odd_bonds(landscape: Landscape, x: Array) -> list[Limit]:
    """Their bounds are stricter, so each kind needs a search of its own."""
    return [limit for search in (_light_atoms, _unseen) if (limit := search(landscape, x))]


def _light_atoms(landscape: Landscape, x: Array) -> Limit | None:
    if landscape.settings.substeps == 1 or (
        landscape.inertia and not may_have_light_bonds(landscape.system, landscape.inertia)
    ):
        return None
    partition = landscape.composition.partition
    if not len(bonds := light_bonds(landscape.system, partition)):
        return None
    mode = landscape.curvature(landscape.inner, x, landscape.movers_of(bonds)).fastest()[0]
    are_hydrogens = len(free_hydrogens(landscape.system, partition)) > 0
    return replace(
        _of_resonance(landscape, mode, _FREE_HYDROGEN_MARGIN),
        note="Free bonds to such light atoms run hot at longer steps, which spoils averages.",
        remedy=how_to_constrain(partition) if are_hydrogens else "",
    )


def _unseen(landscape: Landscape, x: Array) -> Limit | None:
    if landscape.inertia is None:
        return None
    names, is_unseen = unseen_bonds(landscape.system, landscape.inertia)
    if not is_unseen.any():
        return None
    among = landscape.movers_of(np.flatnonzero(is_unseen))
    mode = landscape.curvature(landscape.outer, x, among).fastest()[0]
    return replace(
        _of_mode(step_for(_FASTEST_ANHARMONIC, mode.frequency**2), "the vibration", mode),
        note=f"Their bonds seem to lie in {names}, where the integrator cannot see how stiff they "
        "are. So they get no inner steps, and this bound is a cautious one.",
    )


def _of_resonance(landscape: Landscape, mode: Mode, margin: float) -> Limit:
    step = margin * resonant_step(mode, landscape.settings.substeps)
    return _of_mode(step, "the resonance of the inner steps with the vibration", mode)


def _of_mode(step: float, what: str, mode: Mode) -> Limit:
    cause = f"{what} at {mode.wavenumber:.0f} cm⁻¹ of {{atoms}}"
    return Limit(step, cause, mode.atoms, mode.frequency)
