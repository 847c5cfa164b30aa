"""The Python objects that hold an integrator or a Context.

OpenMM keeps no link from either to its holder, and its wrappers cannot be made from an address. A
Context that was handed to this package is remembered. Otherwise the holder is looked for among the
live objects: a Context once, and a Topology only for a message.
"""

import gc
from collections.abc import Iterator
from typing import Any
from weakref import WeakValueDictionary

import openmm
from openmm import app

# By the address of the C++ object, since a CompoundIntegrator wraps its members anew each time.
_contexts: WeakValueDictionary[int, openmm.Context] = WeakValueDictionary()


def remember(context: openmm.Context, integrator: openmm.Integrator) -> None:
    """Notes that this integrator drives that Context, which spares the search."""
    _contexts[int(integrator.this)] = context


def context_of(integrator: openmm.Integrator) -> openmm.Context | None:
    """The Context that this integrator drives, alone or in a `CompoundIntegrator`."""
    if (context := _contexts.get(int(integrator.this))) is None:
        context = next((c for c in _live(openmm.Context) if _drives(integrator, c)), None)
        if context is not None:
            remember(context, integrator)
    return context


def bound_context(integrator: openmm.Integrator) -> openmm.Context:
    """The same, or an error."""
    if (context := context_of(integrator)) is None:
        raise openmm.OpenMMException("This Integrator is not bound to a context!")
    return context


def topology_of(context: openmm.Context) -> app.Topology | None:
    """That of the Simulation that holds the Context, if it has all the System's atoms."""
    size = context.getSystem().getNumParticles()
    found = (s.topology for s in _live(app.Simulation) if vars(s).get("context") is context)
    return next((each for each in found if each and each.getNumAtoms() == size), None)


def _live(kind: type) -> Iterator[Any]:
    return (found for found in gc.get_objects() if issubclass(type(found), kind))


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
