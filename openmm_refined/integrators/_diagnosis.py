"""Why a start could not run. It is asked only after a blow-up, and leaves the Context alone."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import openmm
from openmm import unit

from ..mechanics._partition import Array, Indices, Partition
from ..mechanics._points import Constraints
from ..mechanics._scheme import active_integrator, named_bodies

_CLASH_FORCE = 2e4  # kJ/mol/nm; at room temperature, the largest of a million atoms' is about 7e3
_CONTACT = 0.4  # nm
# In ωh. Verlet's step is unstable from 2 on, and anharmonic forces resonate from about √2.
_RISKY_PHASE, _SAFE_PHASE = 1.2, 0.8


@dataclass(frozen=True)
class Diagnosis:
    """A Context's System at the positions, in nm, from which a run started."""

    context: openmm.Context
    x: Array
    name: Callable[[int], str]  # of an atom

    def bad_positions(self) -> str | None:
        """What is wrong with the positions, if anything."""
        return self._not_finite() or self._split() or self._off_constraints() or self._clash()

    def long_step(self) -> str | None:
        """Names the fastest vibration, if the step is too long for it."""
        h = active_integrator(self.context).getStepSize() / unit.picosecond
        frequency, shares = self._fastest_mode()
        if not frequency * h > _RISKY_PHASE:
            return None
        first = int(np.argmax(shares))
        atoms = [first, *sorted(self._bonded_to(first), key=lambda atom: -shares[atom])[:1]]
        masses = self._partition.masses
        advice = f"Take a step of {1000 * _SAFE_PHASE / frequency:.2g} fs or less"
        if len(atoms) == 2 and masses[atoms].min() < 4.5:
            if not self._partition.pairs.size or not np.isin(atoms, self._partition.pairs).all():
                advice += (
                    ", or constrain the bonds to hydrogen (constraints=HBonds, rigidWater=True)"
                )
            else:
                advice += ", or make the hydrogens heavier"
        return (
            f"A step of {1000 * h:g} fs is too long for the vibration of {self._named(atoms)}, "
            f"whose period is {2000 * np.pi / frequency:.3g} fs. {advice}."
        )

    def _not_finite(self) -> str | None:
        atoms = np.flatnonzero(~np.isfinite(self.x).all(axis=1))
        if not atoms.size:
            return None
        return f"The position of {self._named(atoms[:1])} was not finite at the start."

    def _split(self) -> str | None:
        pairs = np.vstack([self._partition.pairs, self._bonds[0]])
        bonds = self.x[pairs[:, 0]] - self.x[pairs[:, 1]]
        direct, nearest = _length(bonds), _length(self._nearest_image(bonds))
        split = np.flatnonzero(direct > 2 * nearest + 1e-9)
        if not split.size:
            return None
        i = split[0]
        return (
            f"A molecule is split across the periodic box: {self._named(pairs[i])} are bonded, but "
            f"started {direct[i]:.3g} nm apart, on opposite sides. Make each molecule whole, for "
            "example with mdtraj's make_molecules_whole."
        )

    def _off_constraints(self) -> str | None:
        pairs, lengths = self._partition.pairs, self._partition.distances
        found = _length(self.x[pairs[:, 0]] - self.x[pairs[:, 1]])
        wrong = np.flatnonzero(np.abs(found - lengths) > lengths / 2)
        if not wrong.size:
            return None
        i = wrong[0]
        return (
            f"A constraint holds {self._named(pairs[i])} at {lengths[i]:.3g} nm, but they started "
            f"{found[i]:.3g} nm apart. Check the order of the atoms, and that positions are in nm."
        )

    def _clash(self) -> str | None:
        forces = np.nan_to_num(_length(self._forces(self.x)), nan=np.inf, posinf=np.inf)
        atom = int(np.argmax(forces))
        force = forces[atom]
        if force < _CLASH_FORCE:
            return None
        felt = f"a force of {force:.2g} kJ/mol/nm" if force < np.inf else "an infinite force"
        advice = "Minimize the energy first."
        distances = _length(self._nearest_image(self.x - self.x[atom]))
        for pair, length, k in zip(*self._bonds, strict=True):
            if atom in pair and k * abs((r := distances[pair].max()) - length) > force / 3:
                return (
                    f"The bond between {self._named(pair)} started at {r:.3g} nm instead of "
                    f"{length:.3g} nm, with {felt}. {advice}"
                )
        # The other party to a clash is pushed as hard.
        distances[forces < force / 5] = distances[[atom, *self._bonded_to(atom)]] = np.inf
        other = int(np.argmin(distances))
        if distances[other] > _CONTACT:
            return f"At the start, {self._named([atom])} felt {felt}. {advice}"
        if distances[other] < 1e-3:
            advice = "Remove the duplicate, or move one of them."
        return (
            f"There is a clash: {self._named(sorted((atom, other)))} started "
            f"{round(distances[other], 3):g} nm apart, with {felt}. {advice}"
        )

    def _fastest_mode(self) -> tuple[float, Array]:
        """ω in rad/ps and each atom's share, by power iteration on differences of forces."""
        masses = self._partition.masses[:, None]
        inverse = np.divide(1, masses, out=np.zeros_like(masses), where=masses > 0)
        resting, squared = self._forces(self.x), 0.0
        mode = self._allowed(np.random.default_rng(0).normal(size=self.x.shape) * np.sqrt(inverse))
        for _ in range(40):
            if not 0 < (size := np.abs(mode).max()) < np.inf:
                return 0.0, masses[:, 0]
            shift = 2e-4 * mode / size  # nm: well above single precision, and still linear
            mode = self._allowed((resting - self._forces(self.x + shift)) * inverse)
            squared = np.sum(masses * shift * mode) / np.sum(masses * shift**2)
        return float(np.sqrt(max(squared, 0))), np.sum(masses * mode**2, axis=1)

    def _allowed(self, motion: Array) -> Array:
        """The part of a motion that keeps bodies rigid and constraints met."""
        partition, allowed = self._partition, np.zeros_like(motion)
        allowed[partition.points] = self._constraints.tangent(motion[partition.points])
        for atoms, basis in self._rigid_motions:
            root = np.sqrt(partition.masses[atoms])[..., None]
            weighted = (root * motion[atoms]).reshape(len(atoms), -1, 1)
            rigid = basis @ (np.swapaxes(basis, 1, 2) @ weighted)
            allowed[atoms] = rigid.reshape(len(atoms), -1, 3) / root
        return allowed

    @cached_property
    def _constraints(self) -> Constraints:
        points = self._partition.points
        held = self._partition.constraints_on(points)
        return Constraints(*held, self._partition.masses[points], self.x[points])

    @cached_property
    def _rigid_motions(self) -> list[tuple[Indices, Array]]:
        """For the bodies of each size, orthonormal shifts and turns, weighted by mass."""
        groups = []
        for atoms in self._partition.bodies_by_size():
            arms = self.x[atoms] - self.x[atoms[:, :1]]
            motions = [np.broadcast_to(axis, arms.shape) for axis in np.eye(3)]
            motions += [np.cross(axis, arms) for axis in np.eye(3)]
            weighted = (
                np.stack(motions, -1) * np.sqrt(self._partition.masses[atoms])[..., None, None]
            )
            basis, sizes, _ = np.linalg.svd(weighted.reshape(len(atoms), -1, 6), False)
            groups.append((atoms, basis * (sizes > 1e-4 * sizes[:, :1])[:, None]))  # rods have five
        return groups

    @cached_property
    def _partition(self) -> Partition:
        return Partition.of(self.context.getSystem(), named_bodies(active_integrator(self.context)))

    @cached_property
    def _bonds(self) -> tuple[Indices, Array, Array]:
        """Pairs, lengths and force constants of the bonds that know nothing of the box.

        A custom bond has no length, and is given no force constant.
        """
        pairs, springs = [], []
        for force in self.context.getSystem().getForces():
            is_harmonic = isinstance(force, openmm.HarmonicBondForce)
            is_bond = is_harmonic or isinstance(force, openmm.CustomBondForce)
            if not is_bond or force.usesPeriodicBoundaryConditions():
                continue
            for first, second, *rest in map(force.getBondParameters, range(force.getNumBonds())):
                pairs.append((first, second))
                springs.append(
                    [value.value_in_unit_system(unit.md_unit_system) for value in rest]
                    if is_harmonic
                    else [0, 0]
                )
        lengths, constants = np.array(springs, dtype=float).reshape(-1, 2).T
        return np.array(pairs, dtype=np.intp).reshape(-1, 2), lengths, constants

    def _bonded_to(self, atom: int) -> Sequence[int]:
        pairs = np.vstack([self._bonds[0][self._bonds[2] > 0], self._partition.pairs])
        return sorted(set(pairs[(pairs == atom).any(axis=1)].ravel().tolist()) - {atom})

    @cached_property
    def _state(self) -> openmm.State:
        return self.context.getState(parameters=True)

    def _nearest_image(self, vectors: Array) -> Array:
        if self.context.getSystem().usesPeriodicBoundaryConditions():
            box = self._state.getPeriodicBoxVectors(asNumpy=True).value_in_unit(unit.nanometer)
            for k in (2, 1, 0):
                vectors = vectors - np.round(vectors[:, k, None] / box[k, k]) * box[k]
        return vectors

    @cached_property
    def _scratch(self) -> openmm.Context:
        platform = self.context.getPlatform()
        scratch = openmm.Context(self.context.getSystem(), openmm.VerletIntegrator(1), platform)
        scratch.setPeriodicBoxVectors(*self._state.getPeriodicBoxVectors())
        for name, value in dict(self._state.getParameters()).items():
            scratch.setParameter(name, value)
        return scratch

    def _forces(self, x: Array) -> Array:
        self._scratch.setPositions(x)
        self._scratch.computeVirtualSites()
        groups = active_integrator(self.context).getIntegrationForceGroups()
        forces = self._scratch.getState(forces=True, groups=groups).getForces(asNumpy=True)
        return np.asarray(forces.value_in_unit_system(unit.md_unit_system))

    def _named(self, atoms: Iterable[int]) -> str:
        names = [self.name(int(atom)) for atom in atoms]
        return f"atom{'s' * (len(names) > 1)} {' and '.join(names)}"


def _length(vectors: Array) -> Array:
    return np.asarray(np.linalg.norm(vectors, axis=-1))
