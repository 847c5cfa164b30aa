"""Warnings about a run on the masses of `prepareSystem`."""

import math
from contextlib import suppress
from dataclasses import dataclass

import openmm
from openmm import unit

from .._errors import warn
from ..model._composition import composition_of
from ..model._masses import HEAVIEST_NATURAL_HYDROGEN, WATER_MASSES
from ..model._names import atom_names, named
from ..model._numbers import rounded_down
from ..model._settings import active_integrator
from ..model._temperature import ROOM_TEMPERATURE, bath_temperature, kinetic_temperature
from ..stability._contacts import Contacts
from ..stability._landscape import Landscape
from ..stability._modes import calmed
from ..stability._step_size import contacts_of

_TOO_HOT = 0.35  # over the bath. Velocities for natural masses give 0.7 to 1.3.
_LEEWAY = 1.05  # of the step and of the temperature


@dataclass
class PreparedRun:
    """A run with the masses of `prepareSystem`. It gets each warning once."""

    _next_step: int | None = None  # any other step count means that a State was loaded
    _borne: tuple[float, float] = (0, 0)  # a step and a temperature that need no warning
    _contacts: Contacts | None = None
    _was_hot: bool = False

    @classmethod
    def of(cls, context: openmm.Context) -> "PreparedRun | None":
        """None if the masses are others."""
        composition = composition_of(context, active_integrator(context))
        triples = [body for body in composition.partition.bodies if len(body) == 3]
        masses = composition.partition.masses[triples].reshape(-1, 3)
        is_water = (masses.sum(axis=1) > WATER_MASSES[0]) & (masses.sum(axis=1) < WATER_MASSES[1])
        is_heavy_water = is_water & (masses.min(axis=1) > HEAVIEST_NATURAL_HYDROGEN)
        return cls() if composition.added_mass > 1 or is_heavy_water.any() else None

    def watch(self, context: openmm.Context, steps: int) -> None:
        """Call it before these steps."""
        temperature = max(bath_temperature(context) or 0, ROOM_TEMPERATURE)
        if context.getStepCount() != self._next_step and not self._was_hot:
            self._watch_velocities(context, temperature)
        self._next_step = context.getStepCount() + steps
        step = active_integrator(context).getStepSize() / unit.picosecond
        if step > self._borne[0] or temperature > self._borne[1]:
            with suppress(openmm.OpenMMException):  # of the positions, which the step will say
                self._watch_step(context, step, temperature)

    def _watch_velocities(self, context: openmm.Context, expected: float) -> None:
        found, freedom = kinetic_temperature(context)
        if found > expected * (1 + max(_TOO_HOT, 5 * math.sqrt(2 / freedom))):
            self._was_hot = True
            warn(
                f"With the masses of prepareSystem, these velocities start the run at {found:.0f} "
                "K. If they were saved for other masses, call setVelocitiesToTemperature, or use "
                "LongStepIntegrator, which takes them and the original System as they are."
            )

    def _watch_step(self, context: openmm.Context, step: float, temperature: float) -> None:
        with Landscape.of(context) as landscape:
            x = landscape.positions
            if self._contacts is None:  # a neighbour that is hitting an ion just now would mislead
                x = calmed(landscape.total, landscape.metric, x)
                self._contacts = contacts_of(context, landscape, x)
            longest, atoms = self._contacts.hardest(
                landscape.settings, landscape.metric(x), temperature
            )
        self._borne = _LEEWAY * longest, _LEEWAY * temperature
        if step > self._borne[0]:
            self._borne, self._contacts = (math.inf, math.inf), None
            warn(
                f"At {temperature:.0f} K the masses of prepareSystem bear a step of "
                f"{rounded_down(1000 * longest):g} fs. At {1000 * step:g} fs a hard collision, as "
                f"between {named(atoms, atom_names(context))}, may blow a long run up. Take that "
                "step, or use LongStepIntegrator with the original System."
            )
