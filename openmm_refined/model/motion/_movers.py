"""The points, rods, spheres and bodies of LongStepIntegrator, at one instant."""

import numpy as np

from .._energies import Terms
from .._inertia import Inertia
from .._numbers import Array, Mask
from ._mobility import Mobility
from ._motion import Inner
from ._velocity_map import VelocityMap


class Movers:
    """The pivots' motion is translation, and that of rods and rotors is rotation."""

    def __init__(self, inertia: Inertia, masses: Array, x: Array, v: Array, f: Array) -> None:
        """`masses` are the System's, and `v` the Context's velocities."""
        self._mobility = mobility = Mobility(inertia, x)
        self._v, self._a = VelocityMap(mobility, masses).to_model(v), mobility.whiten(f)
        self._is_solute = inertia.is_solute[mobility.owners]

    def _parts(self, values: Array, among: Mask | bool = True) -> Array:
        pivots, rods, rotors = self._mobility.split(values * among)
        return np.array([pivots.sum(), rods.sum() + rotors.sum()])

    def _slow_and_fast(self, inner: Inner) -> tuple[Array, Array]:
        fast = self._mobility.whiten(inner.forces)
        return self._a - fast, fast

    def freedom(self) -> Array:
        """Of translation and of rotation, before a remover takes any."""
        return np.rint(self._parts(self._mobility.freedom))

    def kinetic(self) -> Array:
        """K."""
        return self._parts(self._v**2 / 2)

    def inner_terms(self, h: float, inner: Inner, among: Mask | bool = True) -> Terms:
        """K, and D/h². Every flight is exact, so no centripetal acceleration counts."""
        slow, fast = self._slow_and_fast(inner)
        D = self._parts((slow + inner.ratio * fast) * self._a, among)
        return Terms(self._parts(self._v**2 / 2, among), np.zeros(2), D)

    def solute(self, h: float, inner: Inner) -> tuple[Terms, int]:
        """Its terms, and its degrees of freedom before a remover takes any."""
        freedom = round(self._mobility.freedom[self._is_solute].sum())
        return self.inner_terms(h, inner, self._is_solute), freedom

    def process(self, h: float, inner: Inner, positions: Array) -> float:
        """Shifts and turns by (h²aₛ + δ²a_f)/12."""
        slow, fast = self._slow_and_fast(inner)
        positions[:] = self._mobility.moved(h**2 / 12 * (slow + inner.ratio * fast))
        return float(slow @ slow + inner.ratio * (2 * slow + fast) @ fast)
