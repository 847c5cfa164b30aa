"""What the plugin measures with inner steps or its own inertia, worked out again in NumPy.

The package needs NumPy only for the processed positions of such runs. This adds the thermometer.
"""

from functools import cached_property

import numpy as np

from openmm_refined.mechanics._bodies import Bodies
from openmm_refined.mechanics._mobility import Mobility, joined
from openmm_refined.mechanics._points import Points
from openmm_refined.model._energies import Terms
from openmm_refined.model._inner import solute_atoms
from openmm_refined.snapshots._numpy_snapshot import NumpySnapshot

from .velocity_map import VelocityMap


class InnerBodies(Bodies):
    def inner_terms(self, h, inner):
        """K, and D/h² = ⟨aₛ + a_f δ²/h², a⟩."""
        F, torque = self._load_less(1 - inner.ratio, inner)
        D = np.array([np.sum(F * self._F / self._mass), np.sum(torque * self._torque * self._J)])
        return Terms(self.kinetic(), np.zeros(2), D)


class InnerPoints(Points):
    def inner_terms(self, h, inner):
        """The centripetal acceleration counts as fast, and shows in the last inner step."""
        (slow, fast), delta = self._at_rest(inner), h / inner.steps
        v = self._v - h / 2 * slow
        back = self._constraints.shake(-delta * v + delta**2 / 2 * fast)
        fast = 2 * (v + back / delta) / delta
        D = self._product(slow + inner.ratio * fast, slow + fast)
        return Terms(self.kinetic(), np.zeros(2), D)


def freedom_of(mobility):
    """Each whitened number's share in the degrees of freedom."""
    turning = np.diagonal(mobility.rotors.power(0), axis1=1, axis2=2)
    return joined(np.ones((len(mobility.leaders), 3)), 1 - mobility.rods.directions**2, turning)


class NumpyTwin(NumpySnapshot):
    @property
    def freedom(self):
        if not self.settings.has_model:
            return super().freedom
        translation, rotation = self._whole[1]
        return max(translation - self._removed, 0), rotation

    @cached_property
    def terms(self):
        return super().terms if self.settings.has_stencil else self._whole[0]

    def _plain_kinetic(self):
        return self.terms.kinetic if self.settings.has_model else super()._plain_kinetic()

    def read(self, atoms, has_barostat=False):
        readings = super().read(atoms, has_barostat)
        if self.settings.thermometer != "force":
            return readings
        return readings._replace(temperatures=self._part_temperatures(*self._solute()))

    def _solute(self):
        made = self.composition
        if made.inertia:
            is_solute = made.inertia.is_solute
        else:
            is_solute = solute_atoms(self.system, made.partition)
        terms, freedom = self._of(is_solute)
        share = made.weights[is_solute].sum() / made.weights.sum()
        kinetic = np.sum(terms.kinetic + self.h**2 * terms.acceleration / 12)
        return float(kinetic), float(sum(freedom) - self._removed * share)

    @property
    def _removed(self):
        return 3 * self.composition.partition.removes_momentum

    @cached_property
    def _whole(self):
        return self._of(np.ones(len(self.positions), bool))

    def _of(self, among):
        """The terms of these atoms, and their degrees of freedom before a remover takes any."""
        return self._of_movers(among) if self.settings.has_model else self._of_bodies(among)

    def _of_movers(self, among):
        """Pivots translate, and rods and rotors turn. No centripetal acceleration counts."""
        masses, x, v, f = self._atoms
        mobility = Mobility(self.composition.inertia, x)

        def parts(values):
            pivots, rods, rotors = mobility.split(values * among[mobility.owners])
            return np.array([pivots.sum(), rods.sum() + rotors.sum()])

        whole, fast = mobility.whiten(f), mobility.whiten(self._inner.forces)
        K = parts(VelocityMap(mobility, masses).to_model(v) ** 2 / 2)
        D = parts((whole - fast + self._inner.ratio * fast) * whole)
        return Terms(K, np.zeros(2), D), [round(part) for part in parts(freedom_of(mobility))]

    def _of_bodies(self, among):
        partition = self.composition.partition
        groups = [group[among[group[:, 0]]] for group in self.composition.bodies]
        bodies = [InnerBodies(group, *self._atoms) for group in groups if len(group)]
        points = partition.points[among[partition.points]]
        constraints = partition.constraints_on(points)
        motions = [*bodies, InnerPoints(points, constraints, [], *self._atoms)]
        terms = Terms.total([motion.inner_terms(self.h, self._inner) for motion in motions])
        translation = 3 * (sum(map(len, groups)) + len(points)) - len(constraints[1])
        return terms, [translation, sum(group.rotational_freedom for group in bodies)]
