"""One bound on the step, with its cause."""

import math
from dataclasses import dataclass, field

from ..model._names import Name, named
from ..model._numbers import Array, rounded_down

LONGEST_FOR_ATOMS = 0.0125  # ps, under the long-step inertia, which would grow without end


@dataclass(frozen=True)
class Limit:
    """One bound on the step."""

    step: float  # ps
    cause: str  # which names the atoms at "{atoms}"
    atoms: list[int]
    frequency: float = 0.0  # rad/ps, if one vibration is the cause
    remedy: str = ""  # a better way out than a shorter step, such as "make the integrator with ..."
    note: str = ""  # whole sentences, on why the bound is as strict as it is
    motion: Array | None = field(default=None, compare=False)  # if an outer force is to blame

    @property
    def femtoseconds(self) -> float:
        """The step, rounded down to two digits."""
        return 12.5 if self.step == LONGEST_FOR_ATOMS else rounded_down(1000 * self.step)

    @property
    def advice(self) -> str:
        """A sentence on how to meet it."""
        shorter = f"a step of {self.femtoseconds:g} fs or less"
        return f"Either {self.remedy}, or take {shorter}." if self.remedy else f"Take {shorter}."

    def worded(self, name: Name) -> str:
        """The cause, as a part of a sentence."""
        return self.cause.format(atoms=named(self.atoms, name) if self.atoms else "")

    def explained(self, name: Name) -> str:
        """Its line among the reasons for a suggested step."""
        more = f"{self.note} {self.advice if self.remedy else ''}".strip()
        return f"{self.femtoseconds:g} fs: {self.worded(name)}" + (f". {more}" if more else "")


def step_for(turn: float, square: float) -> float:
    """In ps: the step in which a vibration with this ω² turns by so many radians."""
    return turn / math.sqrt(square) if square > 0 else math.inf
