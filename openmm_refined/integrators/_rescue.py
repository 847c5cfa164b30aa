"""What the plugin knows of violent steps: those that it has rescued, and the start of a blow-up."""

from dataclasses import dataclass

import numpy as np
import openmm

from .. import _native
from .._errors import warn
from ..model._numbers import Array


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


def rescues_of(integrator: openmm.Integrator) -> list[Rescue]:
    """All in its present Context, in order."""
    return [Rescue(*record) for record in _native.rescues(integrator)]


def violence_of(integrator: openmm.Integrator) -> Violence | None:
    """Takes the steps up to the last blow-up again, to see where it began."""
    if (found := _native.violence(integrator)) is None or not np.isfinite(found[1:]).all():
        return None
    return Violence(*found[0], *found[1:])


def warn_of_first(integrator: openmm.Integrator) -> None:
    """Call after the steps that had its first rescue."""
    first = rescues_of(integrator)[0]
    culprits = f" at atoms {', '.join(map(str, first.atoms))}" if first.atoms else ""
    warn(
        f"Step {first.step} was violent{culprits}, so it was taken again in shorter steps, and the "
        "run goes on. That is harmless at a rough start, or if it is rare. There will be no more "
        "of these warnings: integrator.getRescues() lists all rescues."
    )
