"""What a thermostat is: `CustomIntegrator` steps on global variables."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

import openmm

from ..model._numbers import BOLTZMANN
from ..model._settings import PREFIX

# A thermostat that scales velocities could never undo a true standstill, and a chain's masses are
# proportional to kT. So a bath at 0 K acts as one at a millikelvin.
KT = f"({BOLTZMANN!r}*select(temperature, temperature, 0.001))"

_Program = openmm.CustomIntegrator
_ADD = {
    _Program.ComputeGlobal: _Program.addComputeGlobal,
    _Program.ComputePerDof: _Program.addComputePerDof,
    _Program.ComputeSum: _Program.addComputeSum,
    _Program.ConstrainPositions: _Program.addConstrainPositions,
    _Program.ConstrainVelocities: _Program.addConstrainVelocities,
    _Program.UpdateContextState: _Program.addUpdateContextState,
    _Program.IfBlockStart: _Program.beginIfBlock,
    _Program.WhileBlockStart: _Program.beginWhileBlock,
    _Program.BlockEnd: _Program.endBlock,
}


@dataclass(frozen=True)
class Thermostat:
    """A thermostat's variables and steps.

    The steps advance it by the time `span`. In the scheme "global" they read `kinetic` (K̃) and
    `dof`, and write `scale`; in "split", each of those three has the suffixes T and R. They keep
    `heatBathEnergy` up to date, and may draw from `gaussian` and `uniform`.
    """

    add_steps: Callable[[openmm.CustomIntegrator], None] = lambda program: None
    parameters: dict[str, float] = field(default_factory=dict)  # those that the user may set
    variables: tuple[str, ...] = ()  # these start at zero

    def draft(self, step: float, scheme: str) -> openmm.CustomIntegrator:
        """Its variables, with no steps. The plugin knows the parameters by their coming first."""
        suffixes = {"global": ("",), "split": ("T", "R")}.get(scheme, ())
        ports = [port + suffix for suffix in suffixes for port in ("kinetic", "dof", "scale")]
        state = dict.fromkeys(["heatBathEnergy", "span", *ports, *self.variables], 0.0)
        program = openmm.CustomIntegrator(step)
        for name, value in (self.parameters | state).items():
            program.addGlobalVariable(name, value)
        return program

    def finished(self, draft: openmm.CustomIntegrator) -> openmm.CustomIntegrator:
        """A copy of a program, with a prefix on every variable but the parameters.

        OpenMM refuses a variable that has the name of a force's parameter, such as `scale`.
        """
        scalars = [*map(draft.getGlobalVariableName, range(draft.getNumGlobalVariables()))]
        vectors = [*map(draft.getPerDofVariableName, range(draft.getNumPerDofVariables()))]
        private = "|".join(name for name in scalars + vectors if name not in self.parameters)
        renamed = partial(re.sub, rf"\b({private})\b", rf"{PREFIX}\1")
        program = openmm.CustomIntegrator(draft.getStepSize())
        for name in scalars:
            program.addGlobalVariable(renamed(name), draft.getGlobalVariableByName(name))
        for name in vectors:
            program.addPerDofVariable(renamed(name), 0)
        for index in range(draft.getNumComputations()):
            kind, *texts = draft.getComputationStep(index)
            _ADD[kind](program, *(renamed(text) for text in texts if text))
        return program
