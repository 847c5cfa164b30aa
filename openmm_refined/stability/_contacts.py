"""The longest step at which the hardest collisions of a run are still followed.

Rare blow-ups come from collisions, which no one structure shows. Two atoms that meet with an
energy E climb their wall to a curvature k, and bounce with ω² = k/m₁ + k/m₂. A run that is heated
fails when ωh, at about E = 11 kT, passes a limit. docs/choosing-a-step.md lists the limits.
"""

import numpy as np

from ..model._masses import HEAVIEST_HYDROGEN
from ..model._numbers import BOLTZMANN, Array
from ..model._settings import Settings
from ._landscape import nearest_image
from ._metric import Metric
from ._walls import DISTANCES, Walls

_HARDEST = 11  # kT, among up to `_CROWD` atoms of a kind; it grows as their number's logarithm
_CROWD = 300
_HEADROOM = 2.0  # the temperature that a run must bear, over its own
# A rod is light on purpose. It need only keep its rescues rare, and they carry it through the rest.
# The bound is also too cautious for light rods: with no rescue, dry villin and hexane held to about
# 600 K at 10 fs, and RNA to 1,000 K, where it expects that to fail at 430 K.
_HEADROOM_OF_RESCUED_RODS = 1.3

# Limits on ωh, from heated runs. Ions are few, and a hydrogen gives way on its soft angle.
_HEAVY, _ION, _HYDROGEN, _HYDROGEN_WITHOUT_INNER_STEPS = 2.1, 2.3, 3.0, 2.6

# A hydrogen is hidden within its parent if it climbs 50 kJ/mol only this near to its like, in nm.
_HIDDEN_WITHIN, _HIDDEN_CLIMB = 0.14, 50.0
_PARTNERS, _SAMPLED_IONS, _PROBES = 8, 10, 16


class Contacts:
    """Each kind of atom against itself and the commonest kinds, and each ion against all."""

    def __init__(self, walls: Walls, masses: Array, x: Array, box: Array | None) -> None:
        traits = np.column_stack([walls.traits, masses, walls.is_alone])
        _, self._firsts, kind_of, self._counts = np.unique(
            traits, axis=0, return_index=True, return_inverse=True, return_counts=True
        )
        self._kind_of, firsts = kind_of.ravel(), self._firsts
        is_alone, charges = walls.is_alone[firsts], walls.charges[firsts]
        is_hydrogen = ~is_alone & (masses[firsts] > 0) & (masses[firsts] < HEAVIEST_HYDROGEN)
        is_ion = is_alone & (np.abs(charges) > 0.5)

        climbs = _climbs(walls.repulsion(np.column_stack([firsts, firsts])))
        reach = climbs[:, DISTANCES > _HIDDEN_WITHIN][:, -1]
        kinds = np.flatnonzero(np.where(is_hydrogen, reach > _HIDDEN_CLIMB, True))
        walled = kinds[climbs[kinds, -1] > 0]
        is_partner = is_ion.copy()
        is_partner[walled[np.argsort(-self._counts[walled], kind="stable")[:_PARTNERS]]] = True
        pairs = {(min(i, j), max(i, j)) for i in kinds for j in np.flatnonzero(is_partner)}
        pairs |= {(i, i) for i in kinds}
        pairs -= {(i, i) for i in np.flatnonzero(self._counts == 1)}
        met = np.array(sorted(pairs), dtype=np.intp).reshape(-1, 2)
        # An ion keeps clear of its like, and of the hydrogens that have walls.
        met = met[~(is_ion[met].all(axis=1) & (charges[met].prod(axis=1) > 0))]
        self._pairs = met[~(is_ion[met].any(axis=1) & is_hydrogen[met].any(axis=1))]
        self._has_hydrogen = is_hydrogen[self._pairs].any(axis=1)
        self._has_ion = is_ion[self._pairs].any(axis=1)

        repulsion = walls.repulsion(firsts[self._pairs])
        self._curvatures = np.gradient(repulsion, -DISTANCES, axis=1)
        # An ion's charge holds its neighbours against the wall, so they climb from there.
        for ion in np.flatnonzero(is_ion).tolist():
            nearest = self._nearest_of_each_kind(ion, x, box)
            for row in np.flatnonzero((self._pairs == ion).any(axis=1)):
                distance = nearest[self._pairs[row].sum() - ion]
                repulsion[row] -= max(np.interp(-distance, -DISTANCES, repulsion[row]), 0)
        self._climbs = _climbs(repulsion)

    def hardest(
        self, settings: Settings, metric: Metric, temperature: float
    ) -> tuple[float, list[int]]:
        """The longest step at this temperature, in ps and K, and two atoms that set it.

        The step is infinite if there are no walls. Among more atoms, a harder collision comes as
        soon. A rescue deals with one so rare.
        """
        mobilities = self._mobilities(metric)[self._pairs].sum(axis=1)
        crowds = np.maximum(self._counts[self._pairs].min(axis=1) / _CROWD, 1)
        hardest = _HARDEST + np.log(crowds) * (not settings.rescue)
        is_rescued_rod = self._has_hydrogen & (settings.has_model and settings.rescue)
        headroom = np.where(is_rescued_rod, _HEADROOM_OF_RESCUED_RODS, _HEADROOM)
        energies = hardest * BOLTZMANN * headroom * temperature
        walls = zip(energies, self._climbs, self._curvatures, strict=True)
        curvatures = [np.interp(*wall, right=0) for wall in walls]  # a soft core is no wall
        hydrogen = _HYDROGEN if settings.substeps > 1 else _HYDROGEN_WITHOUT_INNER_STEPS
        turns = np.select([self._has_hydrogen, self._has_ion], [hydrogen, _ION], _HEAVY)
        squares = mobilities * curvatures / turns**2
        if not (squares > 0).any():
            return np.inf, []
        first, second = self._pairs[squares.argmax()]
        others = np.flatnonzero(self._kind_of == second)
        return float(squares.max() ** -0.5), [int(self._firsts[first]), int(others[-1])]

    def _mobilities(self, metric: Metric) -> Array:
        """Each kind's acceleration under a unit force, in the mean over directions, in 1/amu."""
        random, total = np.random.default_rng(0), np.zeros(len(self._kind_of))
        for _ in range(_PROBES):
            forces = random.choice([-1.0, 1.0], metric.positions.shape)
            total += np.mean(forces * metric.displace(metric.whiten(forces)), axis=1)
        return np.bincount(self._kind_of, total) / (_PROBES * self._counts)

    def _nearest_of_each_kind(self, kind: int, x: Array, box: Array | None) -> Array:
        nearest = np.full(len(self._counts), np.inf)
        for ion in np.flatnonzero(self._kind_of == kind)[:_SAMPLED_IONS]:
            distances = np.linalg.norm(nearest_image(x - x[ion], box), axis=1)
            distances[ion] = np.inf
            np.minimum.at(nearest, self._kind_of, distances)
        return nearest


def _climbs(repulsion: Array) -> Array:
    """The work against it, from the outside in."""
    uphill = np.maximum(repulsion, 0)
    work = np.cumsum((uphill[:, 1:] + uphill[:, :-1]) / 2 * -np.diff(DISTANCES), axis=1)
    return np.column_stack([np.zeros(len(work)), work])
