"""What a thermostat is: `CustomIntegrator` steps on global variables."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field

import openmm

from ..mechanics._energies import BOLTZMANN
from ..mechanics._scheme import PREFIX

# A thermostat that scales velocities could never undo a true standstill, and a chain's masses are
# proportional to kT. So a bath at 0 K acts as one at a millikelvin.
KT = f"({BOLTZMANN!r}*select(temperature, temperature, 0.001))"


@dataclass(frozen=True)
class Thermostat:
    """A thermostat's variables and steps.

    The steps advance it by the time `span`. In the scheme "global" they read `kinetic` (K̃) and
    `dof`, and write `scale`; in "split", each of those three has the suffixes T and R. They keep
    `heatBathEnergy` up to date, and may draw from `gaussian` and `uniform`.
    """

    name: str
    scheme: str  # the function of the plugin's Schemes.cpp that takes a step
    add_steps: Callable[[openmm.CustomIntegrator], None]
    parameters: dict[str, float] = field(default_factory=dict)  # the user's settings
    variables: tuple[str, ...] = ()  # these start at zero
    is_canonical: bool = False

    def add_variables(self, integrator: openmm.CustomIntegrator) -> None:
        """The parameters come first: that is how the plugin tells them from state."""
        suffixes = {"global": ("",), "split": ("T", "R")}.get(self.scheme, ())
        ports = [port + suffix for suffix in suffixes for port in ("kinetic", "dof", "scale")]
        state = dict.fromkeys(["heatBathEnergy", "span", *ports, *self.variables], 0.0)
        for name, value in (self.parameters | state).items():
            integrator.addGlobalVariable(name, value)

    def finished_xml(self, program: openmm.CustomIntegrator) -> str:
        """A program's XML, with a prefix on every variable but the parameters.

        OpenMM refuses a variable that has the name of a force's parameter, such as `scale`.
        """
        names = [*map(program.getGlobalVariableName, range(program.getNumGlobalVariables()))]
        names += map(program.getPerDofVariableName, range(program.getNumPerDofVariables()))
        private = "|".join(name for name in names if name not in self.parameters)
        return re.sub(rf"\b({private})\b", rf"{PREFIX}\1", openmm.XmlSerializer.serialize(program))
