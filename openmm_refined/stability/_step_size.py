"""The longest step that can be trusted. docs/choosing-a-step.md has the runs behind each limit."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, Literal, overload

import numpy as np
import openmm
from openmm import unit

from .._arguments import positive
from .._errors import warn
from ..mechanics._mobility import Mobility
from ..model._inertia import Inertia
from ..model._masses import HEAVIEST_HYDROGEN
from ..model._names import Name, atom_names, named
from ..model._numbers import Array, rounded_down
from ..model._partition import Partition
from ..model._settings import active_integrator
from ..model._temperature import run_temperature
from ._contacts import Contacts
from ._landscape import Landscape
from ._modes import Mode, calmed
from ._resonance import MODEL_STEP, RESONANCE_MARGIN, resonant_step
from ._walls import Walls

# Limits on ωh for the forces of the outer step. Verlet's method is unstable from 2 on.
_FASTEST = 1.5
# Only free bonds to hydrogen are faster than this, in cm⁻¹. They are many, and get the usual 1 fs.
_FREE_HYDROGEN, _FASTEST_FREE_HYDROGEN = 2600, 0.7
# With LongStepIntegrator's inertia, only solvent that an ion squeezes is faster than this, in cm⁻¹.
# Its contacts are on steep walls, and stiffen by a third and more as it warms.
_SQUEEZED, _FASTEST_SQUEEZED = 800, 0.8
# The same for the root mean square of ω. G measures it too, 6% lower in a warm liquid.
_SOLVENT = 0.53  # TIP3P with natural masses at about 7 fs, or with prepared masses at 11 fs
_SOLVENT_OTHERWISE = 0.33  # about 4 fs: without the force thermometer, or without a thermostat
_SOLUTE = 0.75  # a protein with hydrogens of 1.5 amu at 4.2 fs
_SOLUTE_WITH_INNER_STEPS = 0.53  # without its bonded forces
# Of the resonant step, if a bond to hydrogen is free: it also resonates at a third of its period.
_FREE_HYDROGEN_MARGIN = 0.6

_LONGEST_FOR_ATOMS = 0.0125  # ps, under LongStepIntegrator, whose inertia would grow without end
_LIGHTEST_BEAD = 35  # amu


@dataclass(frozen=True)
class Limit:
    """One bound on the step."""

    step: float  # ps
    cause: str  # which names the atoms at "{atoms}"
    atoms: list[int]
    frequency: float = 0.0  # rad/ps, if one vibration is the cause
    remedy: str = ""  # a better way out than a shorter step, such as "make the integrator with ..."

    @property
    def femtoseconds(self) -> float:
        """The step, rounded down to two digits."""
        return 12.5 if self.step == _LONGEST_FOR_ATOMS else rounded_down(1000 * self.step)

    @property
    def advice(self) -> str:
        """A sentence on how to meet it."""
        shorter = f"a step of {self.femtoseconds:g} fs or less"
        return f"Either {self.remedy}, or take {shorter}." if self.remedy else f"Take {shorter}."

    def worded(self, name: Name) -> str:
        """The cause, as a part of a sentence."""
        return self.cause.format(atoms=named(self.atoms, name) if self.atoms else "")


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
    of the solute and of the solvent. The structure may be minimized or warm. It costs about 100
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
        if limits[0].remedy:
            warn(f"The inertia is made for a cooler run. {limits[0].advice}")
        return step
    name = atom_names(context)
    return step, "\n".join(
        f"{each.femtoseconds:g} fs: {each.worded(name)}" + f". {each.advice}" * bool(each.remedy)
        for each in limits
    )


def step_limits(context: openmm.Context, temperature: float | None = None) -> list[Limit]:
    """The shortest first.

    LongStepIntegrator's inertia grows with a step over 10 fs. That keeps the resonance away, but
    did little for collisions in heated runs, so the other limits are those of its inertia at 10 fs.
    """
    temperature = temperature or run_temperature(context)
    with Landscape.of(context) as landscape:
        if follows_step := _has_fresh_model(landscape):
            landscape.inertia = _inertia(landscape, MODEL_STEP)
        x = calmed(landscape.total, landscape.metric, landscape.positions)
        limits = list(_outer_limits(landscape, x, contacts_of(context, landscape, x), temperature))
        if landscape.settings.substeps > 1:
            resonance = _resonance(landscape, x)
            if follows_step and MODEL_STEP < resonance.step < _LONGEST_FOR_ATOMS:
                landscape.inertia = _inertia(landscape, _LONGEST_FOR_ATOMS)
                resonance = _between(resonance, _resonance(landscape, x))
            limits.append(resonance)
    masses = landscape.composition.partition.masses
    if landscape.settings.has_model and (masses[masses > 0] < _LIGHTEST_BEAD).any():
        limits.append(Limit(_LONGEST_FOR_ATOMS, "the longest step that has been tested", []))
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


def _resonance(landscape: Landscape, x: Array) -> Limit:
    mode = landscape.inner_mode(x)
    is_free = free_hydrogens(landscape.composition.partition, mode.atoms)
    margin = _FREE_HYDROGEN_MARGIN if is_free else RESONANCE_MARGIN
    step = margin * resonant_step(mode, landscape.settings.substeps)
    return _of_mode(step, "the resonance of the inner steps with the vibration", mode)


def _outer_limits(
    landscape: Landscape, x: Array, contacts: Contacts, temperature: float
) -> Iterator[Limit]:
    settings = landscape.settings
    has_inner_steps = settings.substeps > 1
    curvature = landscape.curvature(landscape.outer, x)
    mode = curvature.fastest_mode()
    turn = _FASTEST_FREE_HYDROGEN if mode.wavenumber > _FREE_HYDROGEN else _FASTEST
    is_solvent = not landscape.is_solute[mode.atoms].any()
    if settings.has_model and is_solvent and mode.wavenumber > _SQUEEZED:
        turn = min(turn, _FASTEST_SQUEEZED)
    yield _of_mode(_step(turn, mode.frequency**2), "the vibration", mode)

    yield _collisions(landscape, x, contacts, temperature)

    solute, solvent = curvature.mean_squares([landscape.is_solute, ~landscape.is_solute])
    is_refined = settings.thermometer == "force" and settings.has_thermostat
    turn = _SOLUTE_WITH_INNER_STEPS if has_inner_steps else _SOLUTE
    yield Limit(_step(turn, solute), "the mean stiffness of the solute", [])
    turn = _SOLVENT if is_refined else _SOLVENT_OTHERWISE
    yield Limit(_step(turn, solvent), "the mean stiffness of the solvent", [])


def _collisions(landscape: Landscape, x: Array, contacts: Contacts, temperature: float) -> Limit:
    settings, remedy = landscape.settings, ""
    step, atoms = contacts.hardest(settings, landscape.metric(x), temperature)
    if temperature > settings.inertia_for and (argument := settings.hotter_inertia(temperature)):
        heavier = Mobility(_inertia(landscape, MODEL_STEP, temperature), x)
        longer = min(contacts.hardest(settings, heavier, temperature)[0], _LONGEST_FOR_ATOMS)
        if step < MODEL_STEP and (longer := rounded_down(1000 * longer)) > 1000 * step:
            remedy = f"make the integrator with {argument}, where collisions allow {longer:g} fs"
    cause = f"hard collisions at {temperature:.0f} K, as between {{atoms}}"
    return Limit(step, cause, atoms, remedy=remedy)


def _of_mode(step: float, what: str, mode: Mode) -> Limit:
    cause = f"{what} at {mode.wavenumber:.0f} cm⁻¹ of {{atoms}}"
    return Limit(step, cause, mode.atoms, mode.frequency)


def _step(turn: float, square: float) -> float:
    return turn / math.sqrt(square) if square > 0 else math.inf


def free_hydrogens(partition: Partition, atoms: list[int]) -> list[int]:
    """Those of these atoms that are as light as hydrogen, and that no constraint holds."""
    light = (atom for atom in atoms if partition.masses[atom] < HEAVIEST_HYDROGEN)
    return [atom for atom in light if atom not in partition.pairs]


def _between(at_first: Limit, at_last: Limit) -> Limit:
    """The step that is its own limit, from those under the inertia of 10 fs and of 12.5 fs."""
    if at_last.step >= _LONGEST_FOR_ATOMS:
        return at_last
    room, excess = math.log(at_first.step / MODEL_STEP), math.log(_LONGEST_FOR_ATOMS / at_last.step)
    step = MODEL_STEP * (_LONGEST_FOR_ATOMS / MODEL_STEP) ** (room / (room + excess))
    return replace(at_last, step=step)
