"""The long-step inertia for one System, in words fit for a paper's methods."""

from collections.abc import Iterator

import numpy as np
import openmm
from openmm import unit

from ._inertia import Inertia, Role
from ._numbers import Array, Mask

_SAME = 1e-9  # the relative change of a weight that is only round-off


def describe(
    name: str,
    inertia: Inertia,
    system: openmm.System,
    step: float,
    highest: float,
    unseen: tuple[str, Mask] | None = None,
) -> str:
    """A line for each kind of mover. The step is in ps, and the highest temperature in K.

    `unseen` are the forces that may hold bonds of their own, and the atoms that these would join.
    """
    opening = (
        f"At a step of {1000 * step:g} fs, {name} moves this System's atoms with the "
        f"inertia below, which is made for temperatures of up to {highest:g} K. That changes how "
        "fast they move, but not the potential energy or the equilibrium distribution of "
        "positions. The System's own masses are untouched."
    )
    none = np.zeros(len(inertia.role), dtype=bool)
    return "\n- ".join([opening, *_kinds_of_mover(inertia, system, *(unseen or ("", none)))])


def _kinds_of_mover(
    inertia: Inertia, system: openmm.System, opaque: str, is_unseen: Mask
) -> Iterator[str]:
    atoms = np.flatnonzero(inertia.role != Role.NONE)
    masses = [system.getParticleMass(atom) / unit.dalton for atom in atoms.tolist()]
    leaders, mover_of = np.unique(inertia.leader[atoms], return_inverse=True)
    role, moment = inertia.role[leaders], inertia.inertia[leaders]
    natural = np.bincount(mover_of, masses).astype(float)
    weight = np.bincount(mover_of, inertia.weight[atoms]).astype(float)

    def raised(among: Mask, reason: str = "") -> str:
        heavier = among & (weight > (1 + _SAME) * natural)
        if not (count := heavier.sum()):
            return "none is made heavier."
        return (
            f"{count:,} {'is' if count == 1 else 'are'} made heavier{reason}. "
            f"{'It weighs' if count == 1 else 'These weigh'} {_span(weight[heavier])} amu, in "
            f"place of {_span(natural[heavier])}."
        )

    if (ends := inertia.role == Role.ROD_END).any():
        yield (
            f"Constrained bonds, as to hydrogen ({ends.sum():,}): each turns about its parent atom "
            f"as if its end weighed {_span(inertia.inertia[ends])} amu. The parent carries the "
            "end's weight."
        )
    if (points := role == Role.POINT).any():
        heavier = raised(points, ", to slow the vibrations of stiff bonds and restraints")
        yield f"Atoms, each with those constrained to it ({points.sum():,}): {heavier}"
    if (waters := role == Role.WATER).any():
        yield (
            f"Rigid waters ({waters.sum():,}): each keeps its weight of {_span(natural[waters])} "
            "amu, and turns about its natural centre of mass as a sphere with a moment of inertia "
            f"of {_span(moment[waters])} amu nm²."
        )
    if (held := waters & inertia.is_solute[leaders]).any():
        yield f"Of those, stiff restraints hold {held.sum():,}, and {raised(held)}"
    if (bodies := role == Role.BODY).any():
        yield (
            f"Other rigid bodies ({bodies.sum():,}): each moment of inertia is at least "
            f"{_span(moment[bodies])} amu nm², and {raised(bodies)}"
        )
    if (unseen := is_unseen[leaders]).any():
        yield (
            f"Atoms whose bonds seem to lie in {opaque} ({is_unseen.sum():,}): the integrator "
            "cannot see how stiff those are, so they take no inner steps. Of these atoms, "
            f"{raised(unseen)} Ask suggestStepSize for a step that they can bear."
        )
    if (ions := (role == Role.ION) & ~unseen).any():
        yield f"Ions and other atoms with no stiff bond ({ions.sum():,}): {raised(ions)}"
    if (rest := points | bodies).any():
        old, new = natural[rest].sum(), weight[rest].sum()
        yield (
            f"All but water and ions weighs {new:,.0f} amu, which is {new / old:.2f} times the "
            f"System's {old:,.0f} amu."
        )
    if solute := inertia.is_solute[atoms].sum():
        yield (
            f"Atoms that take inner steps ({solute:,}): those that bonded forces or "
            "restraints can move."
        )
    else:
        yield "No atom takes inner steps, since no bonded force or restraint needs them."


def _span(values: Array) -> str:
    low, high = (f"{value:.4g}" for value in (values.min(), values.max()))
    return low if low == high else f"{low} to {high}"
