"""A stand-in for NVIDIA's driver, on which OpenMM's real CUDA platform runs without a GPU.

Kernels are compiled by g++, and the threads of a block are fibers. It is strict: a call needs a
current context, copies are checked against bounds, the host cannot follow a device address, and
queued work runs only when the host waits. It has two devices. It models neither time nor true
concurrency, nor a GPU's approximate functions but for `quirks`. It needs x86-64 Linux and CUDA 12.
"""

import ctypes
import os
import platform
import sys
from contextlib import contextmanager
from functools import cache
from pathlib import Path

import openmm

from ..native_tools import built, gpu_package_files

HERE = Path(__file__).parent
SOURCES = [*HERE.glob("*.cpp"), *HERE.glob("*.h"), HERE / "compile.py"]
LIBRARIES = {
    "libcuda.so.1": ["driver.cpp", "threads.cpp", "-O2", "-fcf-protection=none"],
    "libnvrtc.so.12": ["nvrtc.cpp", "-Wl,--default-symver"],
    "libcufft.so.11": [
        "cufft.cpp",
        "libcuda.so.1",
        "-O2",
        "-fcx-limited-range",
        "-Wl,--default-symver",
    ],
}


class Quirks(ctypes.Structure):
    _fields_ = [(name, ctypes.c_int) for name in ("rsqrtUlps", "sqrtUlps", "isReversed")]


@cache
def load():
    """Registers the CUDA platform and returns the driver. Call it before importing openmm_refined.

    Returns None where OpenMM has a real CUDA platform, or where the stand-in cannot run.
    """
    names = {
        openmm.Platform.getPlatform(i).getName() for i in range(openmm.Platform.getNumPlatforms())
    }
    plugins = gpu_package_files("libOpenMMCUDA.so")
    if "CUDA" in names or not plugins or (sys.platform, platform.machine()) != ("linux", "x86_64"):
        return None
    folder = built(SOURCES, LIBRARIES)
    (folder / "kernels").mkdir(exist_ok=True)
    # Once these are loaded, the loader takes them for the libraries that the platform names.
    driver, *_ = [ctypes.CDLL(str(folder / name)) for name in LIBRARIES]
    driver.standInUse(os.fsencode(sys.executable), os.fsencode(folder))
    openmm.Platform.loadPluginLibrary(str(plugins[0]))
    return driver


def refusals():
    """How many calls have broken a rule of the driver. Each is also printed."""
    return load().standInRefusals() if load() else 0


@contextmanager
def quirks(rsqrt=0, sqrt=0, reverse=False):
    """Makes the device behave as a real one may. Read the results inside the block.

    `rsqrt` makes every rsqrt come out this many ulps high, or low if it is negative, and `sqrt`
    does the same to the root of a float. `reverse` runs blocks and warps last first, to show races.
    """
    chosen = Quirks.in_dll(load(), "standInQuirks")
    chosen.rsqrtUlps, chosen.sqrtUlps, chosen.isReversed = rsqrt, sqrt, reverse
    try:
        yield
    finally:
        chosen.rsqrtUlps = chosen.sqrtUlps = chosen.isReversed = 0


@contextmanager
def counting_doubles():
    """The Contexts that are made in this block count their double-precision instructions.

    It gives a function that returns the total so far, of the work that the host has waited for.
    They are this processor's instructions, so they only approximate a GPU's.
    """
    load().standInCountDoubles(True)
    try:
        yield lambda: ctypes.c_long.in_dll(load(), "standInDoubles").value
    finally:
        load().standInCountDoubles(False)
