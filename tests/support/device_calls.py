"""Counts what a piece of code asks of a CUDA or OpenCL device, and says on whose account.

Call `install` before OpenMM is imported. Then:

    calls = record(lambda: integrator.step(200))
    assert not calls.of("wait", "integrator")
"""

import ctypes
import shutil
import sys
import time
from collections import Counter
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import NamedTuple

from .native_tools import built, needed

KINDS = ("launch", "transfer", "wait")
# The work that OpenMM does for any integrator, by the function that it happens in.
OPENMM_WORK = {
    "calcForcesAndEnergy": "forces",
    "updateContextState": "updates",  # a barostat, or a CMMotionRemover
    "applyConstraints": "constraints",
    "applyVelocityConstraints": "constraints",
}
OWNERS = ("integrator", "sorting", *dict.fromkeys(OPENMM_WORK.values()))


class Call(NamedTuple):
    """A transfer that blocks also counts as a wait. A copy within the device is a launch."""

    kind: str
    owner: str
    name: str  # of the kernel, or "upload", "download", "copy", "queue" or "event"
    size: int  # in bytes


class Calls(list):
    def of(self, kind, *owners):
        """The calls of a kind, by these owners or by all."""
        assert kind in KINDS
        assert set(owners) <= set(OWNERS)
        return Calls(
            call for call in self if call.kind == kind and call.owner in (owners or OWNERS)
        )

    def __repr__(self):
        counts = sorted(Counter(self).items())
        return "\n".join(f"{times:5} × {call}" for call, times in counts) or "no calls"


@cache
def install():
    """Puts the counter ahead of the drivers. Returns None where it cannot be built."""
    if sys.platform != "linux" or not shutil.which("g++"):
        return None
    assert "openmm" not in sys.modules, "OpenMM has already found the drivers"
    source = Path(__file__).with_suffix(".cpp")
    folder = built([source], {"libcalls.so": [source.name, "-ldl"]})
    library = ctypes.CDLL(str(folder / "libcalls.so"), ctypes.RTLD_GLOBAL)
    library.stopRecording.restype = ctypes.c_char_p
    library.nanosecondsInDriver.restype = ctypes.c_long
    return library


def record(action):
    """The calls that `action()` makes, in order."""
    needed(install(), "g++ on Linux").startRecording()
    try:
        action()
    finally:
        lines = install().stopRecording().decode().splitlines()
    return Calls(
        Call(kind, _owner(stack), name, int(size))
        for kind, name, size, stack in (line.split(maxsplit=3) for line in lines)
    )


def host_seconds():
    """A clock of this thread's work outside the driver, in which the stand-in runs its kernels."""
    return time.thread_time() - 1e-9 * install().nanosecondsInDriver()


@contextmanager
def without_doubles():
    """In this block, OpenCL's devices have no double precision."""
    needed(install(), "g++ on Linux").hideDoubles(True)
    try:
        yield
    finally:
        install().hideDoubles(False)


@cache
def _owner(stack):
    """All that is not known to be OpenMM's own work is the integrator's, even from Python."""
    frames = [_place(int(address)) for address in stack.split()]
    if any("reorderAtoms" in function for _, function in frames):
        return "sorting"
    for library, function in frames:
        if "libOpenMMRefined" in library:
            break
        for name, owner in OPENMM_WORK.items():
            if name in function:
                return owner
    return "integrator"


def _place(address):
    """The library and the function that hold an address."""
    found = (ctypes.c_char_p * 4)()  # a Dl_info, of which two fields are text
    ctypes.CDLL(None).dladdr(ctypes.c_void_p(address), found)
    return (found[0] or b"").decode(), (found[2] or b"").decode()
