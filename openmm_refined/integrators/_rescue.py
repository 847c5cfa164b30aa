"""What the plugin knows of violent steps: those that it has rescued, and the start of a blow-up."""

from dataclasses import dataclass

import numpy as np
import openmm

from .._errors import warn
from .._plugin import call
from ..model._measured import rescues_since
from ..model._numbers import Array

_RECORD = 9  # numbers: the step, and eight atoms or -1


@dataclass(frozen=True)
class Rescue:
    """A violent step that was taken again in shorter pieces.

    Attributes
    ----------
    step
        The Context's step count after it.
    atoms
        The indices of up to eight atoms that had too much energy, the most violent first. The atoms
        of a water, or a heavy atom and its hydrogens, are named together.
    """

    step: int
    atoms: tuple[int, ...]


@dataclass(frozen=True)
class Violence(Rescue):
    """The first violent step on the way to a blow-up. Positions are in nm."""

    positions: Array  # just after that step
    sound_positions: Array  # some steps before it


def _step_and_atoms(record: Array) -> tuple[int, tuple[int, ...]]:
    return int(record[0]), tuple(int(atom) for atom in record[1:] if atom >= 0)


def rescues_of(integrator: openmm.Integrator) -> list[Rescue]:
    """All in its present Context, in order."""
    records = call("refinedRescues", integrator, _RECORD * (rescues_since(integrator, -1) or 0))
    return [Rescue(*_step_and_atoms(record)) for record in records.reshape(-1, _RECORD)]


def violence_of(integrator: openmm.Integrator, system: openmm.System) -> Violence | None:
    """Takes the steps up to the last blow-up again, to see where it began."""
    values = call("refinedViolence", integrator, _RECORD + 6 * system.getNumParticles(), np.nan)
    if not np.all(np.isfinite(values)):
        return None
    after, before = values[_RECORD:].reshape(2, -1, 3)
    return Violence(*_step_and_atoms(values[:_RECORD]), after, before)


def warn_of_first(integrator: openmm.Integrator) -> None:
    """Call after the steps that had its first rescue."""
    first = rescues_of(integrator)[0]
    culprits = f" at atoms {', '.join(map(str, first.atoms))}" if first.atoms else ""
    warn(
        f"Step {first.step} was violent{culprits}, so it was taken again in shorter steps, and the "
        "run goes on. That is harmless at a rough start, or if it is rare. There will be no more "
        "of these warnings: integrator.getRescues() lists all rescues."
    )
