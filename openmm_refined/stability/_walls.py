"""How hard any two atoms repel each other, apart from their charges."""

import copy
import re
from collections.abc import Iterator, Mapping

import numpy as np
import openmm
from openmm import unit

from ..model._inner import groups_of
from ..model._numbers import Array, Indices, Mask
from ..model._states import forces_of

DISTANCES = np.geomspace(1.2, 0.05, 128)  # nm, from the outside in


class Walls:
    """Those of a System's `NonbondedForce`s and `CustomNonbondedForce`s.

    `traits` has a row for each particle, and equal rows mean equal walls. `is_alone` marks the
    particles that are excluded from no other, such as ions.
    """

    def __init__(self, system: openmm.System, groups: int, parameters: Mapping[str, float]) -> None:
        count = system.getNumParticles()
        self._parts: list[_Standard | _Custom] = []
        self.is_alone: Mask = np.ones(count, dtype=bool)
        self.charges = np.zeros(count)
        for force in _pair_forces([f for f in system.getForces() if groups_of(f) & groups]):
            kind = _Standard if isinstance(force, openmm.NonbondedForce) else _Custom
            self._parts.append(part := kind(force, parameters))
            self.is_alone[part.excluded] = False
            self.charges += part.charges
        self.traits = np.hstack([np.zeros((count, 0)), *(part.traits for part in self._parts)])

    def repulsion(self, pairs: Indices) -> Array:
        """In kJ/mol/nm, with a row for each pair of particles and a column for each distance."""
        none = np.zeros((len(pairs), len(DISTANCES)))
        return sum((part.repulsion(pairs) for part in self._parts if len(pairs)), none)


def _pair_forces(forces: list[openmm.Force]) -> Iterator[openmm.Force]:
    for force in forces:
        if isinstance(force, openmm.NonbondedForce | openmm.CustomNonbondedForce):
            yield force
        elif isinstance(force, openmm.ATMForce):
            yield from _pair_forces([force.getForce(i) for i in range(force.getNumForces())])


class _Standard:
    def __init__(self, force: openmm.NonbondedForce, parameters: Mapping[str, float]) -> None:
        units = (unit.elementary_charge, unit.nanometer, unit.kilojoule_per_mole)
        rows = map(force.getParticleParameters, range(force.getNumParticles()))
        values = np.array([list(map(unit.Quantity.value_in_unit, row, units)) for row in rows])
        for index in range(force.getNumParticleParameterOffsets()):
            name, particle, *scales = force.getParticleParameterOffset(index)
            values[particle] += parameters.get(name, 0) * np.array(scales)
        self.charges, self.traits = values[:, 0], values[:, 1:]
        exceptions = map(force.getExceptionParameters, range(force.getNumExceptions()))
        self.excluded = [atom for row in exceptions for atom in row[:2]]

    def repulsion(self, pairs: Indices) -> Array:
        sigmas, epsilons = np.moveaxis(self.traits[pairs], 2, 0)
        sixth = (sigmas.mean(axis=1)[:, None] / DISTANCES) ** 6
        epsilon = np.sqrt(np.abs(epsilons.prod(axis=1)))[:, None]
        return np.asarray(24 * epsilon * sixth * (2 * sixth - 1) / DISTANCES)


class _Custom:
    def __init__(self, force: openmm.CustomNonbondedForce, parameters: Mapping[str, float]) -> None:
        self._force, self._parameters, count = force, parameters, force.getNumParticles()
        self._names = [
            force.getPerParticleParameterName(i) for i in range(force.getNumPerParticleParameters())
        ]
        values = np.array([force.getParticleParameters(i) for i in range(count)], dtype=float)
        is_charge = [bool(re.fullmatch(r"q|charge.*", name)) for name in self._names]
        self.charges = values[:, is_charge].sum(axis=1)
        values[:, is_charge] = 0
        self._values = values
        self._sides = np.zeros((count, force.getNumInteractionGroups(), 2), dtype=bool)
        for group in range(force.getNumInteractionGroups()):
            for side, atoms in enumerate(force.getInteractionGroupParameters(group)):
                self._sides[list(atoms), group, side] = True
        self.traits = np.hstack([values, self._sides.reshape(count, -1)])
        exclusions = map(force.getExclusionParticles, range(force.getNumExclusions()))
        self.excluded = [atom for pair in exclusions for atom in pair]

    def repulsion(self, pairs: Indices) -> Array:
        """OpenMM evaluates the expression, with each pair as a bond in a System of their own."""
        system, bonds = openmm.System(), self._as_bonds()
        for pair in pairs:
            atoms = [system.addParticle(1), system.addParticle(1)]
            bonds.addBond(atoms, self._values[pair].ravel().tolist())
        system.addForce(bonds)
        reference = openmm.Platform.getPlatformByName("Reference")
        context = openmm.Context(system, openmm.VerletIntegrator(1), reference)
        x, columns = np.zeros((2 * len(pairs), 3)), []
        for distance in DISTANCES:
            x[1::2, 0] = distance
            context.setPositions(x)
            columns.append(forces_of(context.getState(forces=True))[1::2, 0])
        first, second = self._sides[pairs[:, 0]], self._sides[pairs[:, 1]]
        acts = np.asarray((first & second[..., ::-1]).any(axis=(1, 2)) | (not first.size))
        return np.where(acts[:, None], np.nan_to_num(np.transpose(columns), posinf=0, neginf=0), 0)

    def _as_bonds(self) -> openmm.CustomCompoundBondForce:
        force = self._force
        computed = list(map(force.getComputedValueParameters, range(force.getNumComputedValues())))
        parts = [force.getEnergyFunction(), "r=distance(p1,p2)"]
        for side in (1, 2):
            for name, expression in computed:
                text = f"{name}={expression}"
                own = [*self._names, *re.findall(r"(\w+)\s*=", text)]
                parts.append(re.sub(rf"\b({'|'.join(own)})\b", rf"\g<1>{side}", text))
        bonds = openmm.CustomCompoundBondForce(2, ";".join(part.strip("; \n") for part in parts))
        for name in (f"{name}{side}" for side in (1, 2) for name in self._names):
            bonds.addPerBondParameter(name)
        for name in map(force.getGlobalParameterName, range(force.getNumGlobalParameters())):
            bonds.addGlobalParameter(name, self._parameters.get(name, 0))
        for index in range(force.getNumTabulatedFunctions()):
            table = copy.copy(force.getTabulatedFunction(index))
            bonds.addTabulatedFunction(force.getTabulatedFunctionName(index), table)
        return bonds
