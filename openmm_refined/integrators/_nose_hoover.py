"""The refined Nosé–Hoover chain."""

from functools import partial
from typing import Any

import openmm

from .._arguments import count
from ._base import Bodies, ThermostattedIntegrator, fixed, thermostat_parameters
from ._chain import MAX_CHAIN_LENGTH, MAX_MTS, Chain, chain_length
from ._program import Thermostat


class RefinedNoseHooverIntegrator(ThermostattedIntegrator, thermostat="NoseHoover"):
    """One Nosé–Hoover chain, driven by G₁ = 2K̃ − LkT.

    Silveira and Abreu, J. Chem. Phys. 150, 114110 (2019). The keyword options are those of
    `RefinedVerletIntegrator`.

    Parameters
    ----------
    temperature
        Of the heat bath; a bare number is in K.
    collisionFrequency
        The inverse of the time constant; a bare number is in 1/ps.
    stepSize
        A bare number is in ps.
    chainLength
        The number of thermostats in the chain.
    numMTS
        The number of parts into which each half step of the chain is divided.

    >>> RefinedNoseHooverIntegrator(298, 10, 0.005).getChainLength()
    3
    """

    _fixed = fixed("NoseHoover", "global", is_canonical=True)

    def __init__(
        self,
        temperature: Any,
        collisionFrequency: Any,
        stepSize: Any,
        chainLength: int = 3,
        numMTS: int = 3,
        *,
        bodies: Bodies = None,
        rotation: str = "exact",
        thermometer: str = "stencil",
        system: openmm.System | None = None,
        innerSteps: int = 1,
    ) -> None:
        chain = Chain(count("chainLength", chainLength, MAX_CHAIN_LENGTH))
        parameters = thermostat_parameters(temperature, collisionFrequency)
        parameters["numMTS"] = count("numMTS", numMTS, MAX_MTS)
        variables = ("drag", "delta", "repeat", *chain.variables())
        program = Thermostat(partial(_add_steps, chain), parameters, variables)
        super().__init__(stepSize, program, bodies, system, rotation, thermometer, innerSteps)

    def getChainLength(self) -> int:
        """The number of thermostats in the chain."""
        return chain_length(self)

    def getNumMTS(self) -> int:
        """The number of parts into which each half step of the chain is divided."""
        return int(self.getGlobalVariableByName("numMTS"))

    def setNumMTS(self, numMTS: int) -> None:
        """Sets that number, from the next step on."""
        self.setGlobalVariableByName("numMTS", count("numMTS", numMTS, MAX_MTS))


def _add_steps(chain: Chain, integrator: openmm.CustomIntegrator) -> None:
    integrator.addComputeGlobal("scale", "1")
    with chain.unless_quenched(integrator, scales=True):
        chain.add_steps(integrator, "numMTS", scales=True)
    integrator.addComputeGlobal("heatBathEnergy", chain.energy())
