"""A snapshot that NumPy works out from a State, with the closed-form rotation."""

from functools import cached_property

import numpy as np
import openmm
from openmm import unit

from ..._plugin import is_native
from .._composition import composition_of
from .._energies import RefinedEnergies, Terms
from .._inner import inner_groups, solute_atoms
from .._measured import inner_forces
from .._numbers import Array, Mask
from .._states import forces_of, positions_of, velocities_of
from ..motion._bodies import Bodies
from ..motion._motion import Inner, Motion, StencilMotion
from ..motion._movers import Movers
from ..motion._points import Points
from ._snapshot import Snapshot


class NumpySnapshot(Snapshot):
    """It serves any integrator. Its State costs one force evaluation."""

    def __init__(self, context: openmm.Context) -> None:
        super().__init__(context, velocities=True, forces=True, energy=True)
        v, f = velocities_of(self.state), forces_of(self.state)
        self._require_finite(self.potential, self.positions, v, f)
        self._arrange(v, f)
        if self.settings.has_shadow and not is_native(self.integrator):
            # The composition only samples the masses, but here any new one shows in K.
            theirs = self.state.getKineticEnergy() / unit.kilojoule_per_mole
            if abs(self._plain_kinetic().sum() - theirs) > 1e-3 * theirs:
                self.composition = composition_of(context, self.integrator, anew=True)
                self._arrange(v, f)

    def _arrange(self, v: Array, f: Array) -> None:
        composition, masses = self.composition, self.composition.partition.masses
        if self.settings.scheme == "leapfrog":
            v = v + self.h / 2 * f / np.where(masses == 0, np.inf, masses)[:, None]
        atoms = self._atoms = (masses, self.positions, v, f)
        self._movers = composition.inertia and Movers(composition.inertia, *atoms)
        self._groups_with_stencil: list[StencilMotion] = []
        if self._movers:
            translation, rotation = map(int, self._movers.freedom())
            removed = 3 * composition.partition.removes_momentum
            self._freedom = max(translation - removed, 0), rotation
            return
        no_squish, rigid = self.settings.rotation == "no-squish", composition.rigid_points
        bodies = [Bodies(group, *atoms, no_squish) for group in composition.bodies]
        if not rigid:
            self._groups_with_stencil += bodies
        if len(points := composition.points):
            self._groups_with_stencil.append(Points(points, composition.constraints, rigid, *atoms))
        rotation = sum(group.rotational_freedom for group in bodies)
        self._freedom = composition.translational_freedom, rotation

    @property
    def _motions(self) -> list[Motion]:
        return [self._movers] if self._movers else [*self._groups_with_stencil]

    @property
    def potential(self) -> float:
        return float(self.state.getPotentialEnergy() / unit.kilojoule_per_mole)

    @property
    def freedom(self) -> tuple[int, int]:
        return self._freedom

    def _plain_kinetic(self) -> Array:
        return np.asarray(sum((motion.kinetic() for motion in self._motions), np.zeros(2)))

    @cached_property
    def _inner(self) -> Inner:
        if self.settings.substeps == 1:
            return Inner(1, np.zeros_like(self.positions))
        if self.settings.has_model:
            forces = inner_forces(self.integrator, self.box, self.positions)
        else:
            groups = inner_groups(self.system, self._groups)
            forces = forces_of(self.context.getState(forces=True, groups=groups))
        return Inner(self.settings.substeps, forces)

    def _solute(self) -> tuple[float, float]:
        composition = self.composition
        if self._movers and composition.inertia:
            is_solute = composition.inertia.is_solute
            terms, freedom = self._movers.solute(self.h, self._inner)
        else:
            is_solute = solute_atoms(self.system, composition.partition)
            terms, freedom = self._terms_of(is_solute)
        share = composition.weights[is_solute].sum() / composition.weights.sum()
        kinetic = np.sum(terms.kinetic + self.h**2 * terms.acceleration / 12)
        return float(kinetic), float(freedom - 3 * composition.partition.removes_momentum * share)

    def _terms_of(self, is_solute: Mask) -> tuple[Terms, int]:
        """Those of the solute's bodies and points, and their degrees of freedom."""
        partition = self.composition.partition
        groups = [group[is_solute[group[:, 0]]] for group in self.composition.bodies]
        bodies = [Bodies(group, *self._atoms) for group in groups if len(group)]
        points = partition.points[is_solute[partition.points]]
        constraints = partition.constraints_on(points)
        motions: list[Motion] = [*bodies, Points(points, constraints, [], *self._atoms)]
        terms = Terms.total([motion.inner_terms(self.h, self._inner) for motion in motions])
        freedom = 3 * (sum(map(len, groups)) + len(points)) - len(constraints[1])
        return terms, freedom + sum(group.rotational_freedom for group in bodies)

    def _stencil(self, h: float) -> list[Terms]:
        earlier = self.positions.copy()
        for motion in self._groups_with_stencil:
            motion.step_back(h, earlier)
        with self._borrowed():
            state = self._state_at(earlier, forces=True)
        forces = forces_of(state)
        return [motion.terms(h, forces) for motion in self._groups_with_stencil]

    @cached_property
    def group_terms(self) -> list[Terms]:
        """K, K̃ and G of the bodies of each size, and last of the other atoms."""
        if self.settings.substeps > 1 or self.settings.has_model:
            return [motion.inner_terms(self.h, self._inner) for motion in self._motions]
        self.settings.require_stencil()
        if self.settings.thermometer != "symmetric":
            return self._stencil(self.h)
        # The symmetric stencil is the mean of the paper's and its mirror image in time.
        both = zip(self._stencil(self.h), self._stencil(-self.h), strict=True)
        return [Terms(*np.mean(pair, axis=0)) for pair in both]

    @cached_property
    def terms(self) -> Terms:
        return Terms.total(self.group_terms)

    @cached_property
    def _processing(self) -> tuple[Array, float]:
        positions = self.positions.copy()
        parts = [motion.process(self.h, self._inner, positions) for motion in self._motions]
        return positions, sum(parts)

    @property
    def processed_positions(self) -> Array:
        return self._processing[0]

    def box_term(self) -> Array:
        composition, forces = self.composition, self._atoms[3].copy()
        processed = self.processed_positions
        if composition.has_sites:
            processed = positions_of(self.processed_state(positions=True))
            is_site = composition.partition.masses == 0
            is_site[composition.frozen] = False
            forces[is_site] = 0  # their parents have them too
        shifts = composition.plain_centres(processed - self.positions)
        return np.asarray(np.sum(composition.sum_by_molecule(forces) * shifts, axis=0))

    def processed_energies(self) -> tuple[float, float]:
        potential = self.processed_state(energy=True).getPotentialEnergy()
        return potential / unit.kilojoule_per_mole, self.h**2 * self._processing[1] / 24


def computeRefinedEnergies(context: openmm.Context) -> RefinedEnergies:
    """The ordinary and the refined energies of a Context's present atoms.

    The work is done in NumPy, and costs two force evaluations, or three with the symmetric
    thermometer. The atoms are left as they were.

    Parameters
    ----------
    context : openmm.Context
        Its integrator must be OpenMM's `VerletIntegrator` or one of ours. The refined energies are
        not defined under `LongStepIntegrator`, or with inner steps.

    Returns
    -------
    RefinedEnergies
        For the integrator's present step.

    Examples
    --------
    >>> simulation = start(openmm.VerletIntegrator(0.004))
    >>> energies = refined.computeRefinedEnergies(simulation.context)
    >>> energies.refinedPotential < energies.potential
    True
    """
    return NumpySnapshot(context).energies()
