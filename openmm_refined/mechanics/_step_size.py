"""The longest step that can be trusted. docs/proteins.md has the runs behind each limit."""

import math
from typing import NamedTuple
from weakref import WeakKeyDictionary

import openmm
from openmm import unit

from ._inner import ALL_GROUPS, bonded_atoms, inner_groups
from ._layout import Layout, layout_of
from ._modes import Curvature, Mode, fastest_mode
from ._scheme import NO_THERMOSTAT, Scheme, active_integrator

RESONANCE_MARGIN = 0.9  # of the step at which the fastest bonded mode resonates

# Limits on ωh for the forces of the outer step. Verlet's method is unstable from 2 on.
_FASTEST = 1.5
# Only free bonds to hydrogen are faster than this, in cm⁻¹. They are many, and get the usual 1 fs.
_FREE_HYDROGEN, _FASTEST_FREE_HYDROGEN = 2600, 0.7
# The same for the root mean square of ω, which is what G measures.
_SOLVENT = 0.5  # water with natural masses at 6.7 fs, or with prepared masses at 10.6 fs
_SOLVENT_OTHERWISE = 0.31  # 4.1 fs: without the force thermometer, or without a thermostat
_SOLUTE = 0.7  # a protein with hydrogens of 3 amu at 4.2 fs
_SOLUTE_WITH_INNER_STEPS = 0.26  # without its bonded forces; villin blew up at 0.29


def suggestStepSize(context: openmm.Context) -> unit.Quantity:
    """The longest step that this Context's integrator, masses and forces can be trusted with.

    It is found from the fastest vibration and from the mean stiffness of the solute and of the
    solvent, at the present positions, and is rounded down to two digits. Minimize the energy first,
    since a clash looks like a stiff bond. It costs about 80 force evaluations and changes nothing:
    pass the result to the integrator's `setStepSize`.
    """
    if not isinstance(context, openmm.Context):
        raise TypeError(f"context must be an openmm.Context, not {type(context).__name__}.")
    longest = 1000 * longest_step(context, Scheme.of(active_integrator(context)))
    if math.isinf(longest):
        raise ValueError("No force holds these atoms in place, so nothing sets a step size.")
    digits = 1 - math.floor(math.log10(longest))
    return math.floor(longest * 10**digits) / 10**digits * unit.femtosecond


def longest_step(context: openmm.Context, scheme: Scheme) -> float:
    """In ps: the least of the limits, before rounding."""
    system, inner_steps = context.getSystem(), scheme.inner_steps
    outer = active_integrator(context).getIntegrationForceGroups() & ALL_GROUPS
    resonance = math.inf
    if inner_steps > 1:
        outer &= ~inner_groups(system, outer)
        resonance = resonant_step(fastest_mode(context), inner_steps)
    with Curvature.of(context) as curvature:
        is_solute = curvature.molecules_with(bonded_atoms(system))
        squares = curvature.mean_squares(outer, [is_solute, ~is_solute])
        fastest = curvature.fastest_mode(outer)
    is_refined = scheme.thermometer == "force" and scheme.thermostat != NO_THERMOSTAT
    is_hydrogen = fastest.wavenumber > _FREE_HYDROGEN
    limits = (
        (_FASTEST_FREE_HYDROGEN if is_hydrogen else _FASTEST, fastest.frequency**2),
        (_SOLUTE_WITH_INNER_STEPS if inner_steps > 1 else _SOLUTE, squares[0]),
        (_SOLVENT if is_refined else _SOLVENT_OTHERWISE, squares[1]),
    )
    steps = [limit / math.sqrt(square) for limit, square in limits if square > 0]
    return min([RESONANCE_MARGIN * resonance, *steps])


def resonant_step(mode: Mode, inner_steps: int) -> float:
    """In ps: the step over which the inner steps take this mode through half a period."""
    if mode.frequency == 0:
        return math.inf
    return 2 * inner_steps / mode.frequency * math.sin(math.pi / (2 * inner_steps))


class Resonance(NamedTuple):
    """How near an integrator's step is to the resonance of its inner steps."""

    mode: Mode
    ratio: float  # of the step to the resonant step


_modes: "WeakKeyDictionary[openmm.Context, tuple[Layout, int, Mode]]" = WeakKeyDictionary()


def resonance_of(context: openmm.Context, anew: bool = False) -> Resonance:
    """The fastest mode hardly changes in a run, so it is sought once for each System."""
    integrator = active_integrator(context)
    layout, groups = layout_of(context, integrator), integrator.getIntegrationForceGroups()
    known = _modes.get(context)
    if anew or known is None or known[0] is not layout or known[1] != groups:
        known = _modes[context] = layout, groups, fastest_mode(context)
    limit = resonant_step(known[2], Scheme.of(integrator).inner_steps)
    return Resonance(known[2], integrator.getStepSize() / unit.picosecond / limit)
