"""A snapshot that NumPy works out from a State, with the closed-form rotation."""

from functools import cached_property

import numpy as np
import openmm
from openmm import unit

from .._native import Moment, inner_forces, is_native
from ..mechanics._bodies import Bodies
from ..mechanics._mobility import Mobility
from ..mechanics._points import Points
from ..model._composition import composition_of
from ..model._energies import Inner, RefinedEnergies, Terms
from ..model._inner import inner_groups
from ..model._numbers import Array, Indices
from ..model._states import bare, box_of, forces_of, positions_of, velocities_of
from ._snapshot import Readings, Snapshot


class NumpySnapshot(Snapshot):
    """It serves any integrator, and its State costs one force evaluation.

    With inner steps or LongStepIntegrator's inertia, it gives only what comes from processing.
    """

    def __init__(self, context: openmm.Context) -> None:
        super().__init__(context)
        self.state = state = context.getState(
            velocities=True, forces=True, energy=True, parameters=True, groups=self.groups
        )
        time, parameters = bare(state.getTime(), unit.picosecond), dict(state.getParameters())
        self.moment = Moment(state.getStepCount(), time, box_of(state).tolist(), parameters)
        v, f = velocities_of(self.state), forces_of(self.state)
        self._require_finite(self.potential, self.positions, v, f)
        self._arrange(v, f)
        if self.settings.has_shadow and not is_native(self.integrator):
            # The composition only samples the masses, but here any new one shows in K.
            theirs = self.state.getKineticEnergy() / unit.kilojoule_per_mole
            if abs(sum(self._plain_kinetic()) - theirs) > 1e-3 * theirs:
                self.composition = composition_of(context, self.integrator, anew=True)
                self._arrange(v, f)

    def _arrange(self, v: Array, f: Array) -> None:
        composition, masses = self.composition, self.composition.partition.masses
        if self.settings.scheme == "leapfrog":
            v = v + self.h / 2 * f / np.where(masses == 0, np.inf, masses)[:, None]
        atoms = self._atoms = (masses, self.positions, v, f)
        self._motions: list[Bodies | Points] = []
        if self.settings.has_model:
            return
        partition, no_squish = composition.partition, self.settings.rotation == "no-squish"
        bodies = [Bodies(group, *atoms, no_squish) for group in composition.bodies]
        if is_native(self.integrator):
            points, rigid = partition.points, []
            self._motions += bodies
        else:  # OpenMM's solvers move the bodies' atoms too
            points = np.flatnonzero(masses)
            rigid = [np.searchsorted(points, group) for group in composition.bodies]
        if len(points):
            self._motions.append(Points(points, partition.constraints_on(points), rigid, *atoms))
        self._rotational_freedom = sum(group.rotational_freedom for group in bodies)

    @property
    def potential(self) -> float:
        return float(self.state.getPotentialEnergy() / unit.kilojoule_per_mole)

    @property
    def freedom(self) -> tuple[int, int]:
        return self.composition.partition.translational_freedom(), self._rotational_freedom

    def _plain_kinetic(self) -> list[float]:
        return list(map(float, sum((motion.kinetic() for motion in self._motions), np.zeros(2))))

    @cached_property
    def _inner(self) -> Inner:
        if self.settings.substeps == 1:
            return Inner(1, np.zeros_like(self.positions))
        if self.settings.has_model:
            forces = inner_forces(self.integrator, self.box, self.positions)
        else:
            groups = inner_groups(self.system, self.groups)
            forces = forces_of(self.context.getState(forces=True, groups=groups))
        return Inner(self.settings.substeps, forces)

    def _stencil(self, h: float) -> Terms:
        earlier = self.positions.copy()
        for motion in self._motions:
            motion.step_back(h, earlier)
        with self._borrowed():
            state = self._state_at(earlier, forces=True)
        forces = forces_of(state)
        return Terms.total([motion.terms(h, forces) for motion in self._motions])

    @cached_property
    def terms(self) -> Terms:
        self.settings.require_stencil()
        if self.settings.thermometer != "symmetric":
            return self._stencil(self.h)
        # The symmetric stencil is the mean of the paper's and its mirror image in time.
        return Terms(*np.mean([self._stencil(self.h), self._stencil(-self.h)], axis=0))

    @cached_property
    def _processing(self) -> tuple[Array, float]:
        """x + (h²aₛ + δ²a_f)/12 for the accelerations at rest, and 24 kT log ŵ/h²."""
        if self.composition.inertia:
            mobility, ratio = Mobility(self.composition.inertia, self.positions), self._inner.ratio
            fast = mobility.whiten(self._inner.forces)
            slow = mobility.whiten(self._atoms[3]) - fast
            squares = float(slow @ slow + ratio * (2 * slow + fast) @ fast)
            return mobility.moved(self.h**2 / 12 * (slow + ratio * fast)), squares
        positions = self.positions.copy()
        parts = [motion.process(self.h, self._inner, positions) for motion in self._motions]
        return positions, sum(parts)

    @property
    def processed_positions(self) -> Array:
        return self._processing[0]

    def read(self, atoms: Indices, has_barostat: bool = False) -> Readings:
        has_weights, coordinates = self.settings.has_weights, self.positions[atoms].ravel().tolist()
        if self.settings.has_shadow:
            coordinates += self.processed_positions[atoms].ravel().tolist()
        processing = self.processed_energies() if has_weights else ()
        box_term = self.box_term().tolist() if has_weights and has_barostat else ()
        return Readings(coordinates, (), processing, box_term, {})

    def box_term(self) -> Array:
        """Each molecule's net force, times the shift that processing gives to its plain centre."""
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
