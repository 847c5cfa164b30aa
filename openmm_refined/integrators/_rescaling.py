"""The base class of thermostats that scale all velocities by one factor."""

from typing import Any, ClassVar

import openmm

from ._base import CLASSES, Bodies, ThermostattedIntegrator, fixed, thermostat_parameters
from ._program import Thermostat


class RescalingIntegrator(ThermostattedIntegrator):
    """Derive from this to write a thermostat. It runs on every platform, with no compiler.

    Declare the subclass with `thermostat="Name"`, which tables and XML record, and give it an
    `addThermostatSteps`. The arguments are those of `RefinedNoseHooverIntegrator`.

    Attributes
    ----------
    thermostatVariables
        The names of the thermostat's own global variables. They start at zero, and checkpoints
        and States hold them.
    isCanonical
        True if the thermostat gives the canonical ensemble. Only then are its runs corrected.
    """

    thermostatVariables: ClassVar[tuple[str, ...]] = ()
    isCanonical: ClassVar[bool] = False

    def __init__(
        self,
        temperature: Any,
        collisionFrequency: Any,
        stepSize: Any,
        *,
        bodies: Bodies = None,
        rotation: str = "exact",
        thermometer: str = "stencil",
        system: openmm.System | None = None,
        innerSteps: int = 1,
    ) -> None:
        names = {kind: name for name, kind in CLASSES.items()}
        name = next((names[kind] for kind in type(self).__mro__ if kind in names), None)
        if name is None:
            raise TypeError(
                'Declare a thermostat as class Mine(RescalingIntegrator, thermostat="Mine").'
            )
        parameters = thermostat_parameters(temperature, collisionFrequency)
        program = Thermostat(self.addThermostatSteps, parameters, tuple(self.thermostatVariables))
        own = fixed(name, "global", bool(self.isCanonical))
        super().__init__(
            stepSize, program, bodies, system, rotation, thermometer, innerSteps, **own
        )

    def addThermostatSteps(self, program: openmm.CustomIntegrator) -> None:
        """Adds to `program` the steps that advance the thermostat by the time `span`.

        They act on global variables alone. They read `kinetic` (kJ/mol), `dof`, `temperature` and
        `collisionFrequency`, and may draw `gaussian` and `uniform`. They write `scale`, the factor
        for the velocities, and add what they take from the atoms to `heatBathEnergy`.
        """
        raise NotImplementedError(f"{type(self).__name__} needs an addThermostatSteps.")
