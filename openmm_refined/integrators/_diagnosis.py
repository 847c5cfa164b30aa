"""Why a run could not go on. It is asked only after a blow-up, and leaves the Context alone."""

import copy
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import openmm
from openmm import unit

from ..model._composition import composition_of
from ..model._inner import bonded_terms, direct_bonds, groups_of
from ..model._names import named
from ..model._numbers import Array, Indices, rounded_down
from ..model._partition import Partition
from ..model._settings import Settings, active_integrator, named_bodies
from ..model._states import box_of, forces_of
from ..model._temperature import ROOM_TEMPERATURE, bath_temperature
from ..stability._bonds import free_hydrogens, how_to_constrain
from ..stability._landscape import nearest_image
from ..stability._limit import LONGEST_FOR_ATOMS, Limit
from ..stability._modes import NUDGE, Mode
from ..stability._step_size import step_limits

_CLASH_FORCE = 2e4  # kJ/mol/nm; at room temperature, the largest of a million atoms' is about 7e3
_CONTACT = 0.4  # nm
_SHORTER = 0.7  # of a step that should have held: it then bears nearly twice the temperature
_SPARE_GROUP = 31


@dataclass(frozen=True)
class Diagnosis:
    """A Context's System at positions, in nm, from which a run started or through which it went."""

    context: openmm.Context
    x: Array
    name: Callable[[int], str]  # of an atom

    def bad_positions(self, with_restraints: bool = True) -> str | None:
        """What is wrong with the positions, if anything. A restraint is as stiff at any of them."""
        found = self._not_finite() or self._split() or self._off_constraints()
        return found or self._clash(with_restraints)

    def long_step(self) -> str | None:
        """Names what the step is too long for, if `suggestStepSize` does not allow it."""
        step = active_integrator(self.context).getStepSize() / unit.femtosecond
        passed = [limit for limit in self._limits if step > limit.femtoseconds * (1 + 1e-9)]
        if not passed:
            return None
        limit, safe = next((limit for limit in passed if limit.frequency), passed[0]), passed[0]
        if limit.step == LONGEST_FOR_ATOMS:
            return f"A step of {step:g} fs is longer than any that has been tested. {safe.advice}"
        cause, notes = limit.worded(self.name), [limit.note]
        if limit.frequency:
            first = limit.atoms[0]
            bonded = self._bonded_to(first)
            atoms = [first, *([atom for atom in limit.atoms if atom in bonded] or bonded)[:1]]
            period = 2000 * np.pi / limit.frequency
            cause = f"the vibration of {self._named(atoms)}, whose period is {period:.3g} fs"
            if self._has_free_hydrogen(atoms):
                safe = replace(safe, remedy=how_to_constrain(self._partition))
        if limit.motion is not None and (force := self._stiffest_along(limit.motion)):
            notes.append(f"{force} is stiff there, and acts only once in a step.")
        sentences = f"A step of {step:g} fs is too long for {cause}.", *notes, safe.advice
        return " ".join(filter(None, sentences))

    def shorter_step(self, may_be_rough: bool) -> str:
        """A step to go on with, after a blow-up that these positions led to."""
        with suppress(openmm.OpenMMException):  # the forces may not be finite nearby
            if not (may_be_rough and self.bad_positions()) and (cause := self.long_step()):
                return cause
        integrator = active_integrator(self.context)
        step = integrator.getStepSize() / unit.femtosecond
        hotter = Settings.of(integrator).hotter_inertia(bath_temperature(self.context) or 0)
        heavier = (
            f"{hotter}, or " if hotter and composition_of(self.context, integrator).has_rods else ""
        )
        return (
            "No fault was found with the step. If this was a rare event, go on from a checkpoint "
            f"with {heavier}a step of {rounded_down(_SHORTER * step):g} fs. If it comes again, "
            "look for a force that has no bound or that jumps."
        )

    def force_on(self, atoms: Sequence[int]) -> str:
        """Names the System's force that pushes these atoms hardest, and a partner in that."""
        forces, sizes = self._strongest_on(atoms)
        if not forces:
            return "No force acts on them."
        atom = max(atoms, key=sizes.__getitem__)
        cause = f"{' or '.join(forces)} pushed {self._named([atom])} with {_worded(sizes[atom])}"
        if partner := self._partner(atom, sizes):
            cause += f", {partner[1]:.2g} nm from {self._named([partner[0]])}"
        return f"{cause}."

    def _strongest_on(self, atoms: Sequence[int]) -> tuple[dict[str, openmm.Force], Array]:
        """That force by its name, with any that must share its group, and its size on each atom."""
        context, groups = self._apart
        sizes = [_force_sizes(context, 1 << group) for group in range(len(groups))]
        if not sizes:
            return {}, np.zeros(len(self.x))
        group = int(np.argmax([each[list(atoms)].max() for each in sizes]))
        return groups[group], sizes[group]

    def _stiffest_along(self, motion: Array) -> str | None:
        """Of the forces that are not plainly bonded, since those take the inner steps."""
        context, groups = self._apart
        outer = [i for i, each in enumerate(groups) if not all(map(_has_terms, each.values()))]
        shift, stiffness = NUDGE * motion / np.abs(motion).max(), np.zeros(len(outer))
        for sign in (-1, 1):
            context.setPositions(self.x + sign * shift)
            context.computeVirtualSites()
            for place, group in enumerate(outer):
                forces = forces_of(context.getState(forces=True, groups=1 << group))
                stiffness[place] -= sign * np.sum(forces * shift)
        context.setPositions(self.x)
        context.computeVirtualSites()
        return " or ".join(groups[outer[stiffness.argmax()]]) if (stiffness > 0).any() else None

    @cached_property
    def _apart(self) -> tuple[openmm.Context, list[dict[str, openmm.Force]]]:
        """A Context with a group for each force, while groups last, and their forces by name."""
        system = copy.deepcopy(self.context.getSystem())
        integrated = active_integrator(self.context).getIntegrationForceGroups()
        acting = [(i, f) for i, f in enumerate(system.getForces()) if groups_of(f) & integrated]
        for force in system.getForces():
            force.setForceGroup(_SPARE_GROUP)
        groups = [acting[group::_SPARE_GROUP] for group in range(min(len(acting), _SPARE_GROUP))]
        for group, members in enumerate(groups):
            for _, force in members:
                force.setForceGroup(group)
                if isinstance(force, openmm.NonbondedForce):
                    force.setReciprocalSpaceForceGroup(-1)
        forces = self.context.getSystem().getForces()
        names = [{f"{f.getName()} (force {i})": forces[i] for i, f in each} for each in groups]
        return self._context_of(system, openmm.VerletIntegrator(1)), names

    def way_past_resonance(self, mode: Mode) -> str:
        """What to do about a step that resonates with this mode, at the present positions."""
        if self._has_free_hydrogen(mode.atoms):
            other = how_to_constrain(self._partition)
        elif Settings.of(active_integrator(self.context)).has_model:
            other = (
                "make the force on these atoms softer. If a parameter has made it stiffer, set "
                "that value in the System and reinitialize the Context, so that the inertia follows"
            )
        else:
            other = "use LongStepIntegrator, which gives these atoms the inertia that they need"
        return f"Take a step of {step_limits(self.context)[0].femtoseconds:g} fs, or {other}."

    @cached_property
    def _limits(self) -> list[Limit]:
        """The Context's velocities may be those of a blow-up, so they set no temperature."""
        temperature = max(bath_temperature(self.context) or 0, ROOM_TEMPERATURE)
        return step_limits(self._scratch, temperature)

    def _has_free_hydrogen(self, atoms: list[int]) -> bool:
        return bool(np.isin(free_hydrogens(self.context.getSystem(), self._partition), atoms).any())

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

    def _clash(self, with_restraints: bool) -> str | None:
        groups = active_integrator(self.context).getIntegrationForceGroups()
        forces = _force_sizes(self._scratch, groups)
        atom = int(np.argmax(forces))
        force = forces[atom]
        if force < _CLASH_FORCE:
            return None
        felt, advice = _worded(force), "Minimize the energy first."
        distances = _length(self._nearest_image(self.x - self.x[atom]))
        for pair, length, k in zip(*self._bonds, strict=True):
            if atom in pair and k * abs((r := distances[pair].max()) - length) > force / 3:
                return (
                    f"The bond between {self._named(pair)} started at {r:.3g} nm instead of "
                    f"{length:.3g} nm, with {felt}. {advice}"
                )
        for name, source in self._strongest_on([atom])[0].items():
            if isinstance(source, openmm.CustomExternalForce):
                cause = f"At the start, {self._named([atom])} felt {felt}, from {name}. {advice}"
                advice = "If that is a restraint, check the positions that it pulls towards."
                return f"{cause} {advice}" if with_restraints else None
        if not (partner := self._partner(atom, forces, self._bonded_to(atom))):
            return f"At the start, {self._named([atom])} felt {felt}. {advice}"
        other, distance = partner
        if distance < 1e-3:
            advice = "Remove the duplicate, or move one of them."
        return (
            f"There is a clash: {self._named(sorted((atom, other)))} started "
            f"{round(distance, 3):g} nm apart, with {felt}. {advice}"
        )

    def _partner(
        self, atom: int, forces: Array, but: Sequence[int] = ()
    ) -> tuple[int, float] | None:
        """The nearest atom that is pushed about as hard, and its distance, if they are in touch."""
        distances = _length(self._nearest_image(self.x - self.x[atom]))
        distances[forces < forces[atom] / 5] = distances[[atom, *but]] = np.inf
        other = int(np.argmin(distances))
        return (other, float(distances[other])) if distances[other] <= _CONTACT else None

    @cached_property
    def _partition(self) -> Partition:
        return Partition.of(self.context.getSystem(), named_bodies(active_integrator(self.context)))

    @cached_property
    def _bonds(self) -> tuple[Indices, Array, Array]:
        return direct_bonds(self.context.getSystem())

    def _bonded_to(self, atom: int) -> Sequence[int]:
        pairs = np.vstack([self._bonds[0][self._bonds[2] > 0], self._partition.pairs])
        return sorted(set(pairs[(pairs == atom).any(axis=1)].ravel().tolist()) - {atom})

    @cached_property
    def _state(self) -> openmm.State:
        return self.context.getState(parameters=True)

    def _nearest_image(self, vectors: Array) -> Array:
        is_periodic = self.context.getSystem().usesPeriodicBoundaryConditions()
        return nearest_image(vectors, box_of(self._state) if is_periodic else None)

    @cached_property
    def _scratch(self) -> openmm.Context:
        integrator = copy.copy(active_integrator(self.context))
        return self._context_of(self.context.getSystem(), integrator)

    def _context_of(self, system: openmm.System, integrator: openmm.Integrator) -> openmm.Context:
        scratch = openmm.Context(system, integrator, self.context.getPlatform())
        scratch.setState(self._state)
        scratch.setPositions(self.x)
        scratch.computeVirtualSites()
        return scratch

    def _named(self, atoms: Iterable[int]) -> str:
        return named(atoms, self.name)


def _has_terms(force: openmm.Force) -> bool:
    return len(bonded_terms(force)) > 0


def _length(vectors: Array) -> Array:
    return np.asarray(np.linalg.norm(vectors, axis=-1))


def _force_sizes(context: openmm.Context, groups: int) -> Array:
    sizes = _length(forces_of(context.getState(forces=True, groups=groups)))
    return np.nan_to_num(sizes, nan=np.inf, posinf=np.inf)


def _worded(force: float) -> str:
    return f"a force of {force:.2g} kJ/mol/nm" if force < np.inf else "an infinite force"
