"""The refined Nosé–Hoover chain."""

from functools import partial
from typing import Any

import openmm

from .._arguments import count
from ._base import Bodies, ThermostattedIntegrator, fixed, thermostat_parameters
from ._chain import MAX_CHAIN_LENGTH, MAX_MTS, Chain, chain_length
from ._inertia import InertiaIntegrator, motion_arguments
from ._program import Thermostat


class RefinedNoseHooverIntegrator(
    ThermostattedIntegrator, InertiaIntegrator, thermostat="NoseHoover"
):
    """One Nosé–Hoover chain, which holds the refined temperature and uses no random numbers.

    It is the method of Silveira and Abreu, J. Chem. Phys. 150, 114110 (2019). The chain is driven
    by 2K̃ − LkT, where K̃ is the refined kinetic energy and L the number of degrees of freedom.

    Parameters
    ----------
    temperature : Quantity or float
        That of the heat bath, which may be 0 K. A bare number is in K.
    collisionFrequency : Quantity or float
        The inverse of the thermostat's time constant. A bare number is in 1/ps.
    stepSize : Quantity or float
        The length of a step. A bare number is in ps.
    chainLength : int
        The number of thermostats in the chain, from 1 to 100.
    numMTS : int
        The number of parts into which each half step of the chain is divided, from 1 to 100.
    bodies, rotation, thermometer, system, innerSteps
        As in `RefinedVerletIntegrator`.
    inertia : str
        "natural" moves the atoms with their masses. "long-step" moves them as `LongStepIntegrator`
        does, so that a solvated protein runs at 10 fs. It brings the force thermometer, the rescue,
        and three inner steps unless `innerSteps` is more than 1. Other `bodies`, rotations and
        thermometers than the defaults are refused with it.
    maxTemperature, rescue
        As in `LongStepIntegrator`. They need `inertia="long-step"`. Here `maxTemperature` is at
        least 500 K by default, since one thermostat for all atoms lets a lighter solute run warm.

    Examples
    --------
    >>> integrator = refined.RefinedNoseHooverIntegrator(300, 10, 0.004, chainLength=5)
    >>> simulation = start(integrator)
    >>> simulation.step(10)
    >>> integrator.getChainLength(), integrator.getNumMTS()
    (5, 3)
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
        inertia: str = "natural",
        maxTemperature: Any = None,
        rescue: bool | None = None,
    ) -> None:
        chain = Chain(count("chainLength", chainLength, MAX_CHAIN_LENGTH))
        parameters = thermostat_parameters(temperature, collisionFrequency)
        parameters["numMTS"] = count("numMTS", numMTS, MAX_MTS)
        variables = ("drag", "delta", "repeat", *chain.variables())
        program = Thermostat(partial(_add_steps, chain), parameters, variables)
        motion = motion_arguments(
            inertia, temperature, maxTemperature, rescue, bodies, rotation, thermometer, innerSteps
        )
        super().__init__(stepSize, program, system=system, **motion)

    def getChainLength(self) -> int:
        """Gets the number of thermostats in the chain.

        Returns
        -------
        int
            The `chainLength` argument.
        """
        return chain_length(self)

    def getNumMTS(self) -> int:
        """Gets the number of parts into which each half step of the chain is divided.

        Returns
        -------
        int
            The `numMTS` argument, or what `setNumMTS` has set.
        """
        return int(self.getGlobalVariableByName("numMTS"))

    def setNumMTS(self, numMTS: int) -> None:
        """Sets the number of parts of each half step of the chain, from the next step on.

        Parameters
        ----------
        numMTS : int
            From 1 to 100.
        """
        self.setGlobalVariableByName("numMTS", count("numMTS", numMTS, MAX_MTS))


def _add_steps(chain: Chain, integrator: openmm.CustomIntegrator) -> None:
    integrator.addComputeGlobal("scale", "1")
    with chain.unless_quenched(integrator, scales=True):
        chain.add_steps(integrator, "numMTS", scales=True)
    integrator.addComputeGlobal("heatBathEnergy", chain.energy())
