"""Gives OpenMM's plain wrappers of our integrators their own classes back."""

import openmm
from openmm import unit

from ..model._energies import temperature_of
from ..model._owners import bound_context
from ..model._partition import Partition
from ..model._settings import Settings
from ._base import CLASSES, RefinedIntegrator, advance


def restoreIntegrator(integrator: openmm.Integrator) -> openmm.Integrator:
    """Gives an integrator of ours its own class back, in place.

    OpenMM's XML reader and `CompoundIntegrator.getIntegrator` return a plain `CustomIntegrator`.
    That takes the same steps, but it lacks our methods, raises no `BlowUpError`, and makes
    `StateDataReporter` log a wrong temperature. So after a restart from XML, call
    `restoreIntegrator(simulation.integrator)`.

    Parameters
    ----------
    integrator : openmm.Integrator
        One of ours, or a whole `CompoundIntegrator`. That then returns restored members, and
        reports the temperature of the one in use. Any other integrator is left as it is.

    Returns
    -------
    openmm.Integrator
        The same object.

    Examples
    --------
    >>> xml = openmm.XmlSerializer.serialize(refined.LongStepIntegrator(300, 1, 0.010))
    >>> integrator = openmm.XmlSerializer.deserialize(xml)
    >>> type(integrator).__name__
    'CustomIntegrator'
    >>> type(refined.restoreIntegrator(integrator)).__name__
    'LongStepIntegrator'
    """
    if not isinstance(integrator, openmm.Integrator):
        raise TypeError(f"integrator must be an Integrator, not {type(integrator).__name__}.")
    settings = Settings.of(integrator)
    if type(integrator) is openmm.CompoundIntegrator:
        integrator.__class__ = RestoredCompoundIntegrator
    elif settings.is_ours and not isinstance(integrator, RefinedIntegrator):
        if settings.thermostat not in CLASSES:
            raise ValueError(
                f"No class is known for the thermostat {settings.thermostat!r}. Import the one "
                f'that is declared with thermostat="{settings.thermostat}" first.'
            )
        integrator.__class__ = CLASSES[settings.thermostat]
    return integrator


class RestoredCompoundIntegrator(openmm.CompoundIntegrator):
    """OpenMM calls the members of a `CompoundIntegrator` from C++, past their Python classes."""

    def getIntegrator(self, index: int) -> openmm.Integrator:
        """A member, with its own class."""
        return restoreIntegrator(super().getIntegrator(index))

    def step(self, steps: int) -> None:
        """Advances the simulation by this many steps of the member in use."""
        if isinstance(member := self._current(), RefinedIntegrator):
            advance(member, super().step, steps)
        else:
            super().step(steps)

    def computeSystemTemperature(self) -> unit.Quantity:
        """The temperature that `StateDataReporter` would log under the member in use alone."""
        member = self._current()
        if hasattr(member, "computeSystemTemperature"):
            return member.computeSystemTemperature()
        context = bound_context(self)
        freedom = Partition.of(context.getSystem(), []).translational_freedom()
        kinetic = context.getState(energy=True).getKineticEnergy() / unit.kilojoule_per_mole
        return temperature_of(kinetic, freedom) * unit.kelvin

    def _current(self) -> openmm.Integrator:
        member = self.getIntegrator(self.getCurrentIntegrator())
        return member._current() if isinstance(member, RestoredCompoundIntegrator) else member
