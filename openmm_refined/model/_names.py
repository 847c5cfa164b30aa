"""How messages name atoms."""

from collections.abc import Callable, Iterable

import openmm

from ._owners import topology_of

Name = Callable[[int], str]


def atom_names(context: openmm.Context) -> Name:
    """An atom's index and, if a Simulation holds the Context, its name and residue."""
    if (topology := topology_of(context)) is None:
        return str
    atoms = list(topology.atoms())
    return lambda i: f"{i} ({atoms[i].name} of {atoms[i].residue.name} {atoms[i].residue.id})"


def named(atoms: Iterable[int], name: Name) -> str:
    """Such as "atom 3", or "atoms 3, 4 and 7"."""
    *others, last = (name(int(atom)) for atom in atoms)
    return f"atoms {', '.join(others)} and {last}" if others else f"atom {last}"
