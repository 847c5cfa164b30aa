"""The Context that an integrator drives, and the Topology that goes with a Context.

OpenMM keeps no link from either to its holder. The plugin reaches its own integrators' Contexts.
For the others, and for the names of atoms, the garbage collector is asked for the instances of one
class. It answers in one call, so no other thread's objects are held meanwhile.
"""

import gc
from collections.abc import Iterator
from typing import Any
from weakref import WeakValueDictionary

import openmm
from openmm import app

from .._native import BoundContext, is_native

# By the address of the C++ object, since a CompoundIntegrator wraps its members anew each time.
_contexts: WeakValueDictionary[int, openmm.Context] = WeakValueDictionary()


def remember(context: openmm.Context, integrator: openmm.Integrator) -> None:
    """Notes that this integrator drives that Context, which spares the search."""
    _contexts[int(integrator.this)] = context


def bound_context(integrator: openmm.Integrator) -> openmm.Context:
    """The Context that this integrator drives, alone or in a `CompoundIntegrator`, or an error."""
    if is_native(integrator):
        return BoundContext(integrator)
    if (context := _contexts.get(int(integrator.this))) is None:
        context = next((c for c in _instances(openmm.Context) if _drives(integrator, c)), None)
    if context is None:
        hidden = " If it is, gc.freeze() has hidden that Context: take one step before you call it."
        raise openmm.OpenMMException(
            "This Integrator is not bound to a context!" + hidden * bool(gc.get_freeze_count())
        )
    remember(context, integrator)
    return context


def topology_of(context: openmm.Context) -> app.Topology | None:
    """That of the Simulation that holds the Context, if one is found and has all its atoms."""
    size, address = context.getSystem().getNumParticles(), int(context.this)
    held = ((vars(each).get("context"), each) for each in _instances(app.Simulation))
    found = (each.topology for own, each in held if int(getattr(own, "this", 0)) == address)
    return next((each for each in found if each and each.getNumAtoms() == size), None)


def _family(kind: type) -> Iterator[type]:
    yield kind
    children: list[type] = kind.__subclasses__()
    for child in children:
        yield from _family(child)


def _instances(kind: type) -> list[Any]:
    return [found for found in gc.get_referrers(*_family(kind)) if issubclass(type(found), kind)]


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
