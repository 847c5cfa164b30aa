"""Between the model's velocities and those that LongStepIntegrator leaves in the Context."""

import numpy as np

from openmm_refined.mechanics._mobility import (
    applied,
    inertia_tensors,
    joined,
    sum_by,
    tensor_power,
)
from openmm_refined.mechanics._rotor import dot


class VelocityMap:
    """A linear map of each mover that keeps the constraints, and the kinetic energy.

    The Context's velocities have that energy under the System's masses m. The model's are whitened,
    as in `Mobility`.
    """

    def __init__(self, mobility, masses):
        self._mobility, self._masses = mobility, masses[:, None]
        rods, rotors, x = mobility.rods, mobility.rotors, mobility.positions
        # A rod's end moves with its parent along the rod, so a pivot's mass is the matrix LLᵀ.
        carried = masses.copy()
        carried[rods.ends] = 0
        along = masses[rods.ends, None, None] * rods.directions[:, :, None]
        matrices = sum_by(rods.movers, along * rods.directions[:, None], len(mobility.masses))
        totals = mobility.sum_by_mover(carried)
        self._inverse_factors = np.linalg.inv(
            np.linalg.cholesky(matrices + totals[:, None, None] * np.eye(3))
        )
        m = masses[rotors.atoms]
        centres = rotors.sum(m[:, None] * x[rotors.atoms]) / totals[rotors.movers, None]
        self._arms = x[rotors.atoms] - centres[rotors.of_atom]
        tensors = inertia_tensors(rotors.of_atom, m, self._arms, len(rotors.movers))
        moments, axes = np.linalg.eigh(tensors)
        self._inverse_roots = tensor_power(moments, axes, rotors.is_linear, -0.5)

    def to_model(self, velocities):
        """Whatever breaks a constraint is first projected out, by the System's masses."""
        mobility = self._mobility
        rods, rotors = mobility.rods, mobility.rotors
        momenta = self._masses * velocities
        across = rods.across(momenta[rods.ends])
        momenta[rods.ends] -= across
        return joined(
            applied(self._inverse_factors, mobility.sum_by_mover(momenta)),
            across / np.sqrt(self._masses[rods.ends]),
            applied(self._inverse_roots, rotors.sum(np.cross(self._arms, momenta[rotors.atoms]))),
        )

    def to_context(self, whitened):
        """Those of frozen atoms and virtual sites are 0."""
        mobility = self._mobility
        rods, rotors = mobility.rods, mobility.rotors
        of_pivots, of_rods, of_rotors = mobility.split(whitened)
        velocities = np.zeros_like(mobility.positions)
        centres = applied(np.swapaxes(self._inverse_factors, 1, 2), of_pivots)
        velocities[mobility.atoms] = centres[mobility.mover_of]
        along = rods.directions * dot(rods.directions, velocities[rods.parents])[:, None]
        velocities[rods.ends] = along + rods.across(of_rods) / np.sqrt(self._masses[rods.ends])
        spins = applied(self._inverse_roots, of_rotors)
        velocities[rotors.atoms] += np.cross(spins[rotors.of_atom], self._arms)
        return velocities
