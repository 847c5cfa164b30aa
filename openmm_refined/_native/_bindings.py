"""One of the plugin's integrators in its Context, with no need for the Python object of that."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any, Generic, TypeVar

import openmm
from numpy.typing import ArrayLike

from ._calls import floats, numbers, text
from ._functions import is_native

Value = TypeVar("Value")
_LOAN = '<{} type="RefinedLoan"/>'
_KINDS = ("Positions", "Velocities", "Forces", "Energy", "Parameters")


def _binding(integrator: openmm.Integrator) -> tuple[int, int]:
    """Its number, which `reinitialize` changes, and the address of its Context."""
    if not (values := floats("refinedBinding", integrator)):
        raise openmm.OpenMMException(
            "This Integrator is not bound to a context! If reinitialize() has failed, mend the "
            "System and call it again, without preserveState."
        )
    number, address = values
    return int(number), int(address)


class PerBinding(Generic[Value]):
    """A value for each integrator, which holds until its Context ends or is reinitialized."""

    def __init__(self) -> None:
        self._values: dict[int, Value] = {}

    def get(self, integrator: openmm.Integrator) -> Value | None:
        """None if nothing has been kept for its present Context."""
        return self._values.get(_binding(integrator)[0])

    def keep(self, integrator: openmm.Integrator, value: Value) -> Value:
        """Returns the value. Those of Contexts that have ended are dropped."""
        for ended in set(self._values).difference(numbers("refinedLiveBindings").tolist()):
            self._values.pop(ended, None)
        self._values[_binding(integrator)[0]] = value
        return value


class BoundContext:
    """Stands in for the integrator's `openmm.Context`, in the methods that our checks use.

    The System is lent, so it must not be kept beyond the Context.
    """

    def __init__(self, integrator: openmm.Integrator) -> None:
        self._integrator, self.this = integrator, _binding(integrator)[1]

    def getIntegrator(self) -> openmm.Integrator:
        """Ours, even if a `CompoundIntegrator` holds it."""
        return self._integrator

    def getSystem(self) -> openmm.System:
        numbers("refinedLayOutSystem", self._integrator)
        system = openmm.XmlSerializer.deserialize(_LOAN.format("System"))
        system.thisown = False
        return system

    def getState(self, groups: int = -1, **wanted: bool) -> openmm.State:
        kinds = {name.lower(): getattr(openmm.State, name) for name in _KINDS}
        mask = sum(kinds[name] for name, is_wanted in wanted.items() if is_wanted)
        numbers("refinedLayOutState", self._integrator, (mask, groups))
        return openmm.XmlSerializer.deserialize(_LOAN.format("State"))

    def getStepCount(self) -> int:
        return int(self.getState().getStepCount())

    def getParameters(self) -> dict[str, float]:
        return dict(self.getState(parameters=True).getParameters())

    def getMolecules(self) -> list[list[int]]:
        values = iter(numbers("refinedMolecules", self._integrator).astype(int).tolist())
        return [[next(values) for _ in range(size)] for size in values]

    def getPlatform(self) -> openmm.Platform:
        name, *_ = text("refinedPlatform", self._integrator).split("\n")
        return openmm.Platform.getPlatformByName(name)

    def platform_properties(self) -> dict[str, str]:
        """As the Platform's `getPropertyValue` gives them, which needs a real Context."""
        _, *lines = text("refinedPlatform", self._integrator).split("\n")
        return dict(zip(lines[::2], lines[1::2], strict=True))

    def setPositions(self, positions: ArrayLike) -> None:
        numbers("refinedSetPositions", self._integrator, positions)

    def computeVirtualSites(self) -> None:
        numbers("refinedPlaceSites", self._integrator)


@contextmanager
def borrowed(context: Any, integrator: openmm.Integrator, x: ArrayLike) -> Iterator[None]:
    """Lets the caller move the atoms, with no effect on the integrator. They then go back to x."""
    with ExitStack() as after:
        if is_native(integrator):
            numbers("refinedSetLent", integrator, True)
            after.callback(numbers, "refinedSetLent", integrator, False)
        after.callback(context.setPositions, x)
        yield
