"""Gives OpenMM's plain wrappers of our integrators their own classes back."""

import openmm
from openmm import unit

from ..mechanics._energies import temperature_of
from ..mechanics._partition import Partition
from ..mechanics._scheme import Scheme
from ._base import CLASSES, RefinedIntegrator, advance
from ._binding import bound_context


def restoreIntegrator(integrator: openmm.Integrator) -> openmm.Integrator:
    """Gives an integrator of ours its own class back, in place, and returns it.

    OpenMM's XML reader and `CompoundIntegrator.getIntegrator` return a plain `CustomIntegrator`.
    That takes the same steps, but it lacks our methods, and `StateDataReporter` then logs a wrong
    temperature. A whole `CompoundIntegrator` may be passed too: it then returns restored members,
    and reports the temperature of the one in use. Any other integrator is left as it is.

    >>> from openmm_refined import RefinedCSVRIntegrator
    >>> xml = openmm.XmlSerializer.serialize(RefinedCSVRIntegrator(298, 10, 0.005))
    >>> type(restoreIntegrator(openmm.XmlSerializer.deserialize(xml))).__name__
    'RefinedCSVRIntegrator'
    """
    if not isinstance(integrator, openmm.Integrator):
        raise TypeError(f"integrator must be an Integrator, not {type(integrator).__name__}.")
    scheme = Scheme.of(integrator)
    if type(integrator) is openmm.CompoundIntegrator:
        integrator.__class__ = RestoredCompoundIntegrator
    elif scheme.is_ours and not isinstance(integrator, RefinedIntegrator):
        if scheme.thermostat not in CLASSES:
            raise ValueError(
                f"No class is known for the thermostat {scheme.thermostat!r}. Import the one that "
                f'is declared with thermostat="{scheme.thermostat}" first.'
            )
        integrator.__class__ = CLASSES[scheme.thermostat]
    return integrator


class RestoredCompoundIntegrator(openmm.CompoundIntegrator):
    """OpenMM calls the members of a `CompoundIntegrator` from C++, past their Python classes."""

    def getIntegrator(self, index: int) -> openmm.Integrator:
        """A member, with its own class."""
        return restoreIntegrator(super().getIntegrator(index))

    def step(self, steps: int) -> None:
        """Advances the simulation by this many steps of the member in use."""
        advance(self._current(), super().step, steps)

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
