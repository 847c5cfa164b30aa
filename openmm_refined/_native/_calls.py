"""Carries a call to the plugin and its reply back. plugin/bindings/Calls.h has the rules."""

import ctypes
import struct
from collections.abc import Callable
from functools import cache
from typing import Any, cast

import numpy as np
import openmm
from numpy.typing import ArrayLike, NDArray

from .._errors import BlowUpError
from ._library import load_plugin, require_plugin

Array = NDArray[np.float64]
_DOUBLE = 8  # bytes
_ERRORS = {1: openmm.OpenMMException, 2: BlowUpError}


class _Reply(ctypes.Structure):
    _fields_ = (
        ("values", ctypes.POINTER(ctypes.c_double)),
        ("count", ctypes.c_int64),
        ("text", ctypes.c_char_p),
        ("status", ctypes.c_int32),
    )


@cache
def _function(name: str) -> Callable[..., _Reply]:
    function = getattr(require_plugin(), name)
    function.argtypes, function.restype = (ctypes.c_void_p, ctypes.c_char_p, ctypes.c_int64), _Reply
    return cast(Callable[..., _Reply], function)


def _reply(name: str, owner: Any, given: bytes) -> _Reply:
    reply = _function(name)(owner and int(owner.this), given, len(given) // _DOUBLE)
    if reply.status:
        raise _ERRORS[reply.status](reply.text.decode())
    return reply


def numbers(name: str, owner: Any = None, given: ArrayLike = ()) -> Array:
    """Calls a function on an integrator, a System or nothing, and copies what it gives."""
    reply = _reply(name, owner, np.asarray(given, dtype=float).tobytes())
    values = np.empty(reply.count)
    ctypes.memmove(values.ctypes.data, reply.values, values.nbytes)
    return values


def floats(name: str, owner: Any = None, *given: float) -> list[float]:
    """The same for a few numbers, for which NumPy would take longer than the call."""
    reply = _reply(name, owner, struct.pack(f"{len(given)}d", *given))
    return list(reply.values[: reply.count])


def text(name: str, owner: Any = None) -> str:
    """The same, for a function that gives a text."""
    return str(_reply(name, owner, b"").text.decode())


def floats_and_texts(name: str, owner: Any) -> tuple[list[float], list[str]]:
    """The same, for a function that gives a few numbers and several texts."""
    reply = _reply(name, owner, b"")
    return reply.values[: reply.count], [each.decode() for each in reply.text.split(b"\xff")[:-1]]


def says(question: str, integrator: openmm.Integrator) -> bool:
    """Asks for yes or no about any integrator. Without the plugin, it is no."""
    if not isinstance(integrator, openmm.Integrator):
        raise TypeError(f"Expected an Integrator, not {type(integrator).__name__}.")
    library = load_plugin().library
    address = ctypes.c_void_p(int(integrator.this))
    return library is not None and bool(getattr(library, question)(address))
