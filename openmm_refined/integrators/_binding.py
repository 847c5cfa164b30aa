"""An integrator has no way to its Context, so the Context is looked for, once."""

import gc
import weakref

import openmm

from .._plugin import is_native
from ..mechanics._scheme import Scheme
from ._stock import check_context

# By the address of the C++ object, since a CompoundIntegrator wraps its members anew each time.
_contexts: "weakref.WeakValueDictionary[int, openmm.Context]" = weakref.WeakValueDictionary()


def context_of(integrator: openmm.Integrator) -> openmm.Context | None:
    """The Context that this integrator drives, alone or in a `CompoundIntegrator`."""
    if (context := _contexts.get(int(integrator.this))) is not None:
        return context
    for candidate in gc.get_objects():
        if issubclass(type(candidate), openmm.Context) and _drives(integrator, candidate):
            if Scheme.of(integrator).is_ours and not is_native(integrator):
                check_context(integrator, candidate)
            _contexts[int(integrator.this)] = candidate
            return candidate
    return None


def bound_context(integrator: openmm.Integrator) -> openmm.Context:
    """The same, or an error."""
    if (context := context_of(integrator)) is None:
        raise openmm.OpenMMException("This Integrator is not bound to a context!")
    return context


def _drives(integrator: openmm.Integrator, context: openmm.Context) -> bool:
    try:
        return "this" in vars(context) and _holds(context.getIntegrator(), integrator)
    except AttributeError:  # the inner Context of a force has no Python integrator
        return False


def _holds(outer: openmm.Integrator, inner: openmm.Integrator) -> bool:
    if int(outer.this) == int(inner.this):
        return True
    return isinstance(outer, openmm.CompoundIntegrator) and any(
        _holds(outer.getIntegrator(i), inner) for i in range(outer.getNumIntegrators())
    )
