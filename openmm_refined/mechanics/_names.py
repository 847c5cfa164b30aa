"""How messages name atoms."""

import gc
from collections.abc import Callable, Iterable

import openmm
from openmm import app

Name = Callable[[int], str]


def atom_names(context: openmm.Context) -> Name:
    """An atom's index and, if a Simulation holds the Context, its name and residue."""
    for found in gc.get_objects():
        if issubclass(type(found), app.Simulation) and vars(found).get("context") is context:
            topology = found.topology
            if topology and topology.getNumAtoms() == context.getSystem().getNumParticles():
                atoms = list(topology.atoms())
                return lambda i: (
                    f"{i} ({atoms[i].name} of {atoms[i].residue.name} {atoms[i].residue.id})"
                )
    return str


def named(atoms: Iterable[int], name: Name) -> str:
    """Such as "atom 3", or "atoms 3, 4 and 7"."""
    *others, last = (name(int(atom)) for atom in atoms)
    return f"atoms {', '.join(others)} and {last}" if others else f"atom {last}"
