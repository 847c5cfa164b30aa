"""The base class of thermostats that scale all velocities by one factor."""

from typing import Any, ClassVar

import openmm

from ._base import CLASSES, Bodies, ThermostattedIntegrator, fixed, thermostat_parameters
from ._inertia import InertiaIntegrator, motion_arguments
from ._program import Thermostat


class RescalingIntegrator(ThermostattedIntegrator, InertiaIntegrator):
    """The base class for a thermostat of your own, which scales all velocities by one factor.

    Declare the subclass with `thermostat="Name"`, which tables and XML record, and give it an
    `addThermostatSteps`. It runs on every platform, with no compiler.

    Parameters
    ----------
    temperature : Quantity or float
        That of the heat bath, which may be 0 K. A bare number is in K.
    collisionFrequency : Quantity or float
        The inverse of the thermostat's time constant. A bare number is in 1/ps.
    stepSize : Quantity or float
        The length of a step. A bare number is in ps.
    bodies, rotation, thermometer, system, innerSteps
        As in `RefinedVerletIntegrator`.
    inertia, maxTemperature, rescue
        As in `RefinedNoseHooverIntegrator`. With `inertia="long-step"` a protein runs at 10 fs.

    Attributes
    ----------
    thermostatVariables : tuple of str
        The names of the thermostat's own global variables. They start at zero, and checkpoints
        and States hold them.
    isCanonical : bool
        True if the thermostat gives the canonical ensemble. Only then are its runs corrected.

    Examples
    --------
    This one sets the temperature to its target at every half step, which is not canonical.

    >>> class Isokinetic(refined.RescalingIntegrator, thermostat="Isokinetic"):
    ...     def addThermostatSteps(self, program):
    ...         program.addComputeGlobal("scale", "sqrt(dof*0.0083144626*temperature/(2*kinetic))")
    ...         program.addComputeGlobal("heatBathEnergy", "heatBathEnergy + (1 - scale^2)*kinetic")
    >>> simulation = start(Isokinetic(300, 10, 0.001))
    >>> simulation.step(10)
    >>> round(simulation.integrator.computeSystemTemperature() / unit.kelvin)
    300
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
        inertia: str = "natural",
        maxTemperature: Any = None,
        rescue: bool | None = None,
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
        motion = motion_arguments(
            inertia, temperature, maxTemperature, rescue, bodies, rotation, thermometer, innerSteps
        )
        super().__init__(stepSize, program, system=system, **motion, **own)

    def addThermostatSteps(self, program: openmm.CustomIntegrator) -> None:
        """Adds the steps that advance the thermostat by the time `span`. A subclass defines it.

        Parameters
        ----------
        program : openmm.CustomIntegrator
            Where the steps go. They act on global variables alone. They read `kinetic` (kJ/mol),
            `dof`, `temperature` and `collisionFrequency`, and may draw `gaussian` and `uniform`.
            They write `scale`, the factor for the velocities, and add what they take from the atoms
            to `heatBathEnergy`.
        """
        raise NotImplementedError(f"{type(self).__name__} needs an addThermostatSteps.")
