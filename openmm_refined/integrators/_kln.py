"""The two-thermostat baseline."""

from functools import partial
from typing import Any

import openmm

from .._arguments import choice, count
from ._base import Bodies, ThermostattedIntegrator, fixed, thermostat_parameters
from ._chain import MAX_CHAIN_LENGTH, Chain, chain_length
from ._program import Thermostat


class KLNIntegrator(ThermostattedIntegrator, thermostat="KLN"):
    """Separate Nosé–Hoover chains on the plain translational and rotational kinetic energies.

    It is the method of Kamberaj, Low and Neal, J. Chem. Phys. 122, 224114 (2005), as in LAMMPS's
    `fix rigid/nvt`. The chains see the kinetic energies in mid-step, so the temperature comes out
    too low. It is here for comparison: it takes no inner steps, and its runs are not corrected.

    Parameters
    ----------
    temperature : Quantity or float
        That of the heat bath, which may be 0 K. A bare number is in K.
    collisionFrequency : Quantity or float
        The inverse of the thermostat's time constant. A bare number is in 1/ps.
    stepSize : Quantity or float
        The length of a step. A bare number is in ps.
    chainLength : int
        The number of thermostats in each chain, from 1 to 100.
    bodies, system
        As in `RefinedVerletIntegrator`.
    rotation : str
        "exact" or "no-squish".
    thermometer : str
        Only "plain".

    Examples
    --------
    >>> simulation = start(refined.KLNIntegrator(300, 10, 0.004))
    >>> simulation.step(10)
    >>> simulation.integrator.getThermometer()
    'plain'
    """

    _fixed = fixed("KLN", "split", is_canonical=False)

    def __init__(
        self,
        temperature: Any,
        collisionFrequency: Any,
        stepSize: Any,
        chainLength: int = 3,
        *,
        bodies: Bodies = None,
        rotation: str = "exact",
        thermometer: str = "plain",
        system: openmm.System | None = None,
    ) -> None:
        choice("KLNIntegrator's rotation", rotation, ("exact", "no-squish"))
        choice("KLNIntegrator's thermometer", thermometer, ("plain",))
        length = count("chainLength", chainLength, MAX_CHAIN_LENGTH)
        chains = (Chain(length, "T"), Chain(length, "R"))
        variables = ["drag", "delta", "repeat", "heatBathEnergyT", "heatBathEnergyR"]
        variables += [name for chain in chains for name in chain.variables()]
        parameters = thermostat_parameters(temperature, collisionFrequency)
        program = Thermostat(partial(_add_steps, chains), parameters, tuple(variables))
        super().__init__(stepSize, program, bodies, system, rotation, thermometer)

    def getChainLength(self) -> int:
        """Gets the number of thermostats in each chain.

        Returns
        -------
        int
            The `chainLength` argument.
        """
        return chain_length(self, "T")


def _add_steps(chains: tuple[Chain, Chain], integrator: openmm.CustomIntegrator) -> None:
    for chain in chains:
        integrator.beginIfBlock(f"dof{chain.suffix} > 0")
        with chain.unless_quenched(integrator, scales=False):
            integrator.beginIfBlock("span > 0")
            chain.add_steps(integrator, "3", scales=False)
            integrator.endBlock()
        integrator.endBlock()
        integrator.addComputeGlobal(f"scale{chain.suffix}", f"exp(-{chain.rate(1)}*dt/2)")
        integrator.addComputeGlobal(f"heatBathEnergy{chain.suffix}", chain.energy())
    integrator.addComputeGlobal("heatBathEnergy", "heatBathEnergyT + heatBathEnergyR")
