"""What a Context is made of: its bodies, molecules and masses. It is read once."""

from dataclasses import dataclass, replace
from functools import cached_property
from weakref import WeakKeyDictionary

import numpy as np
import openmm
from openmm import app, unit

from .._native import PerBinding, is_native
from ._added_mass import added_mass, read_notes
from ._inertia import Inertia, Role
from ._numbers import Array, Indices, Mask
from ._partition import Partition, components
from ._settings import Settings, named_bodies, step_of

# amu. Tables name the atoms that it picks, so it stays, whatever else counts as a hydrogen.
_LIGHTEST_MARKED = 4.5


@dataclass(frozen=True)
class Composition:
    """What changes only with the System or the integrator."""

    partition: Partition
    bodies: list[Indices]
    molecule_of: Indices
    has_sites: bool
    frozen: Indices  # the massless particles that are no virtual sites
    added_mass: float  # by prepareSystem
    inertia: Inertia | None = None  # LongStepIntegrator's model
    step: float = 0.0  # in ps, for which that model holds

    @property
    def weights(self) -> Array:
        """The masses with which the particles resist a translation of their molecule."""
        return self.partition.masses if self.inertia is None else self.inertia.weight

    @cached_property
    def has_rods(self) -> bool:
        """Only their mass depends on `maxTemperature`."""
        return self.inertia is not None and bool((self.inertia.role == Role.ROD_END).any())

    @cached_property
    def molecules(self) -> int:
        """Their number."""
        return int(self.molecule_of.max()) + 1

    @cached_property
    def free_molecules(self) -> int:
        """The number of those that can roam, since no frozen atom holds them."""
        moving = self.molecule_of[self.partition.masses > 0]
        return len(np.setdiff1d(moving, self.molecule_of[self.frozen]))

    def molecules_with(self, atoms: Mask | Indices) -> Mask:
        """All particles of the molecules that these atoms are in."""
        return np.isin(self.molecule_of, self.molecule_of[atoms])

    def sum_by_molecule(self, vectors: Array) -> Array:
        """From one vector for each particle."""
        return np.transpose([np.bincount(self.molecule_of, each) for each in vectors.T])

    def plain_centres(self, vectors: Array) -> Array:
        """Their unweighted mean over each molecule, which is what OpenMM's barostats scale."""
        return self.sum_by_molecule(vectors) / np.bincount(self.molecule_of)[:, None]

    @cached_property
    def mass(self) -> float:
        """Of the real molecules, in amu. It is rounded, so that repartitioning leaves it alone."""
        return round(float(self.partition.masses.sum() - self.added_mass), 4)

    def frozen_mass(self, system: openmm.System, topology: app.Topology) -> float | None:
        """What `mass` lacks, in amu, by the Topology's elements. None if one of them is unknown.

        Mass may have been moved within a molecule, so each that has a frozen atom is weighed whole.
        """
        masses, natural = self.partition.masses, read_notes(self.partition.masses)[1]
        weighed = self.molecules_with(self.frozen)
        if not np.isclose(self.added_mass, np.sum(masses - natural)):  # noted only as a total
            weighed[:] = True
        elements = dict(enumerate(atom.element for atom in topology.atoms()))
        found = [
            elements.get(i) for i in np.flatnonzero(weighed).tolist() if not system.isVirtualSite(i)
        ]
        if not all(found):
            return None
        total = sum(element.mass.value_in_unit(unit.dalton) for element in filter(None, found))
        return round(max(float(total + natural[~weighed].sum() - self.mass), 0.0), 4)

    @cached_property
    def inverse_masses(self) -> float:
        """Their sum over the particles that move, in 1/amu. It is rounded, as `mass` is.

        In a model, a rod's end counts with the rod's mass.
        """
        masses = self.weights
        if self.inertia is not None:
            masses = np.where(self.inertia.role == Role.ROD_END, self.inertia.inertia, masses)
        return round(float(np.sum(1 / masses[masses > 0])), 4)

    @cached_property
    def centre_weights(self) -> Array:
        """Each particle's share in its molecule's centre: of mass, or of the frozen atoms."""
        weights = self.weights.copy()
        weights[self.molecules_with(self.frozen)] = 0
        weights[self.frozen] = 1
        return weights / np.bincount(self.molecule_of, weights)[self.molecule_of]

    @cached_property
    def marked_atoms(self) -> Indices:
        """Up to five atoms that move independently, and that a trajectory is likely to keep.

        They are heavy if any are. Four are near the start, where a solute is, and one is halfway.
        """
        masses = self.weights
        is_leader = masses > 0
        for group in self.bodies:
            is_leader[group] = False
            is_leader[group[np.arange(len(group)), masses[group].argmax(axis=1)]] = True
        is_heavy = is_leader & (masses > _LIGHTEST_MARKED)
        atoms = np.flatnonzero(is_heavy if is_heavy.sum() >= 5 else is_leader)
        if len(atoms) <= 40:
            return atoms[np.unique(np.arange(5) * len(atoms) // 5)] if len(atoms) else atoms
        return atoms[[0, 1, 7, 19, len(atoms) // 2]]


_of_ours: PerBinding[Composition] = PerBinding()
# For any other integrator, with a mark that changes when `reinitialize` takes up another System.
_of_others: WeakKeyDictionary[openmm.Context, tuple[int, Composition]] = WeakKeyDictionary()


def composition_of(
    context: openmm.Context, integrator: openmm.Integrator, anew: bool = False
) -> Composition:
    """Reading a System through Python is slow, so it is done once for each binding."""
    if not is_native(integrator):
        mark = _mark_of(context)
        if anew or context not in _of_others or _of_others[context][0] != mark:
            _of_others[context] = mark, _read_composition(context, integrator)
        return _of_others[context][1]
    if (known := _of_ours.get(integrator)) is None:
        return _of_ours.keep(integrator, _read_composition(context, integrator))
    if known.inertia is not None and known.step != (step := step_of(integrator)):
        return _of_ours.keep(
            integrator, replace(known, inertia=Inertia.bound(integrator), step=step)
        )
    return known


def _mark_of(context: openmm.Context) -> int:
    system = context.getSystem()
    count = system.getNumParticles()
    sample = [system.getParticleMass(i) / unit.dalton for i in range(0, count, count // 50 + 1)]
    return hash((count, system.getNumConstraints(), system.getNumForces(), *sample))


def _read_composition(context: openmm.Context, integrator: openmm.Integrator) -> Composition:
    system = context.getSystem()
    partition = Partition.of(system, named_bodies(integrator))
    bodies = partition.bodies_by_size()
    molecule_of = np.empty(len(partition.masses), dtype=np.intp)
    for number, molecule in enumerate(context.getMolecules()):
        molecule_of[list(molecule)] = number
    if partition.bodies:  # OpenMM does not know a body that has no bonds
        links = np.hstack([[group[:, 1:].ravel(), group[:, :-1].ravel()] for group in bodies])
        molecule_of = components(molecule_of.max() + 1, molecule_of[links.T])[molecule_of]
    massless = np.flatnonzero(partition.masses == 0)
    is_site = np.array([system.isVirtualSite(atom) for atom in massless.tolist()], dtype=bool)
    return Composition(
        partition,
        bodies,
        molecule_of,
        bool(is_site.any()),
        massless[~is_site],
        added_mass(system, partition.masses),
        Inertia.bound(integrator) if Settings.of(integrator).has_model else None,
        step_of(integrator),
    )
