"""The longest step that can be trusted. docs/choosing-a-step.md says what each limit rests on."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any, Literal, overload

import numpy as np
import openmm
from openmm import unit

from .._arguments import positive
from .._errors import warn
from ..mechanics._mobility import Mobility
from ..model._inertia import Inertia
from ..model._names import atom_names
from ..model._numbers import Array, rounded_down
from ..model._settings import active_integrator
from ..model._temperature import run_temperature
from ._contacts import Contacts
from ._landscape import Landscape
from ._limit import LONGEST_FOR_ATOMS, Limit, step_for
from ._modes import calmed
from ._resonance import MODEL_STEP
from ._vibrations import of_odd_bonds, resonance, whole_step
from ._walls import Walls

# Limits on ωh for the root mean square of ω. G measures it too, 6% lower in a warm liquid.
_SOLVENT = 0.53  # TIP3P with natural masses at about 7 fs, or with prepared masses at 11 fs
_SOLVENT_OTHERWISE = 0.33  # about 4 fs: without the force thermometer, or without a thermostat
_SOLUTE = 0.75  # a protein with hydrogens of 1.5 amu at 4.2 fs
_SOLUTE_WITH_INNER_STEPS = 0.53  # without its bonded forces

_LIGHTEST_BEAD = 35  # amu


@overload
def suggestStepSize(
    context: openmm.Context, *, temperature: Any = None, explain: Literal[False] = False
) -> unit.Quantity: ...
@overload
def suggestStepSize(
    context: openmm.Context, *, temperature: Any = None, explain: Literal[True]
) -> tuple[unit.Quantity, str]: ...
def suggestStepSize(
    context: openmm.Context, *, temperature: Any = None, explain: bool = False
) -> unit.Quantity | tuple[unit.Quantity, str]:
    """The longest step that this Context's integrator, masses and forces can be trusted with.

    It is meant to survive heating to twice the run's temperature, with the rescue if the integrator
    has one. It is found from the fastest vibrations, the hardest collisions, and the mean stiffness
    of the solute and of the solvent. The structure may be minimized or warm. It costs up to 200
    force evaluations and changes nothing. If a higher `maxTemperature` would allow a longer step,
    the reasons say so, or else a warning does.

    Parameters
    ----------
    context : openmm.Context
        With its positions set.
    temperature : Quantity or float, optional
        The highest that the run will have. A bare number is in K. By default it is that of the heat
        bath, or else of the velocities, and at least 300 K.
    explain : bool
        Whether to return the reasons too.

    Returns
    -------
    step : Quantity
        Rounded down to two digits. Pass it to the integrator's `setStepSize`.
    reasons : str
        Only with `explain`. It has a line for each limit, the deciding one first.

    Examples
    --------
    >>> simulation = start(refined.LongStepIntegrator(300, 1, 0.002))
    >>> step = refined.suggestStepSize(simulation.context)
    >>> step >= 10 * unit.femtoseconds
    True
    >>> simulation.integrator.setStepSize(step)
    """
    if not isinstance(context, openmm.Context):
        raise TypeError(f"context must be an openmm.Context, not {type(context).__name__}.")
    if temperature is not None:
        temperature = positive("temperature", temperature, unit.kelvin)
    if not (limits := step_limits(context, temperature)):
        raise ValueError("No force holds these atoms in place, so nothing sets a step size.")
    step = limits[0].femtoseconds * unit.femtosecond
    if not explain:
        if limits[0].remedy and not limits[0].frequency:
            warn(f"The inertia is made for a cooler run. {limits[0].advice}")
        return step
    name = atom_names(context)
    return step, "\n".join(each.explained(name) for each in limits)


def passed_vibrations(context: openmm.Context, step: float) -> list[Limit]:
    """Those limits that this step, in ps, is past. It costs about 70 force evaluations.

    Collisions are left out, since they are rare at the run's own temperature.
    """
    with Landscape.of(context, is_rough=True) as landscape:
        x = calmed(landscape.total, landscape.metric, landscape.positions)
        limits = [whole_step(landscape, x), *of_odd_bonds(landscape, x)]
    return [limit for limit in limits if step > limit.step]


def step_limits(context: openmm.Context, temperature: float | None = None) -> list[Limit]:
    """The shortest first.

    The long-step inertia grows with a step over 10 fs. That slows the fastest vibrations, but did
    little for collisions in heated runs, so the other limits are those of the inertia at 10 fs.
    """
    temperature = temperature or run_temperature(context)
    with Landscape.of(context) as landscape:
        if follows_step := _has_fresh_model(landscape):
            landscape.inertia = _inertia(landscape, MODEL_STEP)
        x = calmed(landscape.total, landscape.metric, landscape.positions)
        limits = [
            _collisions(landscape, x, contacts_of(context, landscape, x), temperature),
            *_mean_stiffness(landscape, x),
            *of_odd_bonds(landscape, x),
        ]
        searches: list[Callable[[Landscape, Array], Limit]] = [whole_step]
        searches += [resonance] * (landscape.settings.substeps > 1)
        found = [search(landscape, x) for search in searches]
        may_grow = [MODEL_STEP < limit.step < LONGEST_FOR_ATOMS for limit in found]
        if follows_step and any(may_grow):
            landscape.inertia = _inertia(landscape, LONGEST_FOR_ATOMS)
            for i in np.flatnonzero(may_grow):
                found[i] = _between(found[i], searches[i](landscape, x))
        limits += found
    masses = landscape.composition.partition.masses
    if landscape.settings.has_model and (masses[masses > 0] < _LIGHTEST_BEAD).any():
        limits.append(Limit(LONGEST_FOR_ATOMS, "the longest step that has been tested", []))
    return sorted((each for each in limits if each.step < math.inf), key=lambda each: each.step)


def _inertia(landscape: Landscape, step: float, highest: float | None = None) -> Inertia:
    return Inertia.of(landscape.system, step, highest or landscape.settings.max_temperature)


def _has_fresh_model(landscape: Landscape) -> bool:
    """After `updateParametersInContext`, the model in use may not be the one for the System."""
    if landscape.inertia is None:
        return False
    fresh = _inertia(landscape, landscape.composition.step)
    return np.allclose(fresh.weight, landscape.inertia.weight)


def contacts_of(context: openmm.Context, landscape: Landscape, x: Array) -> Contacts:
    """Of the forces that the integrator takes, at the Context's present parameters."""
    system, groups = landscape.system, active_integrator(context).getIntegrationForceGroups()
    walls = Walls(system, groups, dict(context.getParameters()))
    box = landscape.box if system.usesPeriodicBoundaryConditions() else None
    return Contacts(walls, landscape.composition.partition.masses, x, box)


def _mean_stiffness(landscape: Landscape, x: Array) -> Iterator[Limit]:
    settings, is_solute = landscape.settings, landscape.is_solute
    solute, solvent = landscape.curvature(landscape.outer, x).mean_squares([is_solute, ~is_solute])
    is_refined = settings.thermometer == "force" and settings.has_thermostat
    turn = _SOLUTE_WITH_INNER_STEPS if settings.substeps > 1 else _SOLUTE
    yield Limit(step_for(turn, solute), "the mean stiffness of the solute", [])
    turn = _SOLVENT if is_refined else _SOLVENT_OTHERWISE
    yield Limit(step_for(turn, solvent), "the mean stiffness of the solvent", [])


def _collisions(landscape: Landscape, x: Array, contacts: Contacts, temperature: float) -> Limit:
    settings, remedy = landscape.settings, ""
    step, atoms = contacts.hardest(settings, landscape.metric(x), temperature)
    if temperature > settings.inertia_for and (argument := settings.hotter_inertia(temperature)):
        heavier = Mobility(_inertia(landscape, MODEL_STEP, temperature), x)
        longer = min(contacts.hardest(settings, heavier, temperature)[0], LONGEST_FOR_ATOMS)
        if step < MODEL_STEP and (longer := rounded_down(1000 * longer)) > 1000 * step:
            remedy = f"make the integrator with {argument}, where collisions allow {longer:g} fs"
    cause = f"hard collisions at {temperature:.0f} K, as between {{atoms}}"
    return Limit(step, cause, atoms, remedy=remedy)


def _between(at_first: Limit, at_last: Limit) -> Limit:
    """The step that is its own limit, from those under the inertia of 10 fs and of 12.5 fs."""
    if at_last.step >= LONGEST_FOR_ATOMS:
        return at_last
    room, excess = math.log(at_first.step / MODEL_STEP), math.log(LONGEST_FOR_ATOMS / at_last.step)
    step = MODEL_STEP * (LONGEST_FOR_ATOMS / MODEL_STEP) ** (room / (room + excess))
    return replace(at_last, step=step)
