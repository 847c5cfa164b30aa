"""LongStepIntegrator's inertia for one System, in words fit for a paper's methods."""

from collections.abc import Iterator

import numpy as np
import openmm
from openmm import unit

from ._inertia import Inertia, Role
from ._numbers import Array, Mask

_SAME = 1e-9  # the relative change of a weight that is only round-off


def describe(inertia: Inertia, system: openmm.System, step: float) -> str:
    """A line for each kind of mover that the System has. The step is in ps."""
    count = len(inertia.role)
    masses = np.array([system.getParticleMass(atom) / unit.dalton for atom in range(count)])
    lines = [
        f"At a step of {1000 * step:g} fs, LongStepIntegrator moves this System's atoms with the "
        "inertia below. That changes how fast they move, but not the potential energy or the "
        "equilibrium distribution of positions. The System's own masses are untouched.",
        *(f"- {line}" for line in _Movers(inertia, masses).lines()),
    ]
    return "\n".join(lines)


class _Movers:
    """Each array has an entry for each mover."""

    def __init__(self, inertia: Inertia, masses: Array) -> None:
        moves = inertia.role != Role.NONE
        leaders, mover_of = np.unique(inertia.leader[moves], return_inverse=True)
        self.role, self.moment = inertia.role[leaders], inertia.inertia[leaders]
        self.is_solute = inertia.is_solute[leaders]
        self.atoms = np.bincount(mover_of)
        self.natural = np.bincount(mover_of, masses[moves]).astype(float)
        self.weight = np.bincount(mover_of, inertia.weight[moves]).astype(float)
        self.rod_masses = inertia.inertia[inertia.role == Role.ROD_END]

    def lines(self) -> Iterator[str]:
        if rods := len(self.rod_masses):
            yield (
                f"Constrained bonds, as to hydrogen ({rods:,}): each turns about its parent atom "
                f"as if its end weighed {_span(self.rod_masses)} amu. The parent carries the "
                "end's weight."
            )
        if (points := self.role == Role.POINT).any():
            yield (
                f"Atoms, each with those constrained to it ({points.sum():,}): "
                f"{self._raised(points, ', to slow the vibrations of stiff bonds and restraints')}"
            )
        if (waters := self.role == Role.WATER).any():
            yield (
                f"Rigid waters ({waters.sum():,}): each keeps its weight of "
                f"{_span(self.weight[waters])} amu, and turns about its natural centre of mass as "
                f"a sphere with a moment of inertia of {_span(self.moment[waters])} amu nm²."
            )
        if (bodies := self.role == Role.BODY).any():
            yield (
                f"Other rigid bodies ({bodies.sum():,}): each moment of inertia is at least "
                f"{_span(self.moment[bodies])} amu nm², and {self._raised(bodies)}"
            )
        if (ions := self.role == Role.ION).any():
            yield f"Ions and other atoms with no stiff bond ({ions.sum():,}): {self._raised(ions)}"
        if (rest := np.isin(self.role, (Role.POINT, Role.BODY))).any():
            natural, weight = self.natural[rest].sum(), self.weight[rest].sum()
            yield (
                f"All but water and ions weighs {weight:,.0f} amu, which is "
                f"{weight / natural:.2f} times the System's {natural:,.0f} amu."
            )
        if solute := self.atoms[self.is_solute].sum():
            yield (
                f"Atoms that take inner steps ({solute:,}): those that bonded forces or position "
                "restraints can move."
            )
        else:
            yield "No atom takes inner steps, since no bonded force or restraint needs them."

    def _raised(self, among: Mask, reason: str = "") -> str:
        raised = among & (self.weight > (1 + _SAME) * self.natural)
        if not (count := raised.sum()):
            return "none is made heavier."
        return (
            f"{count:,} {'is' if count == 1 else 'are'} made heavier{reason}. "
            f"{'It weighs' if count == 1 else 'These weigh'} {_span(self.weight[raised])} amu, in "
            f"place of {_span(self.natural[raised])}."
        )


def _span(values: Array) -> str:
    low, high = (f"{value:.4g}" for value in (values.min(), values.max()))
    return low if low == high else f"{low} to {high}"
