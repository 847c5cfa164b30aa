"""Loads the native plugin, and calls the few functions that OpenMM's wrappers cannot reach."""

import ctypes
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any, cast

import numpy as np
import openmm
from numpy.typing import ArrayLike, NDArray

from ._errors import BlowUpError

DEVICE_PLATFORMS = ("CUDA", "HIP", "OpenCL")
_STAMP = "openmm-version.txt"
_REBUILD = (
    "To build it for this OpenMM, run `pip install .` in a clone of openmm-refined; that needs a "
    'C++ compiler. Until then, rotation="constraints" needs no plugin.'
)
_SUFFIX = ".dylib" if sys.platform == "darwin" else ".so"


@dataclass(frozen=True)
class Plugin:
    """What loading came to."""

    library: ctypes.CDLL | None = None
    problem: str = ""
    # For each GPU platform, why it has no kernel of ours; empty if it has one.
    device_problems: dict[str, str] = field(default_factory=dict)


def platform_names() -> list[str]:
    """The platforms that OpenMM has registered."""
    count = openmm.Platform.getNumPlatforms()
    return [openmm.Platform.getPlatform(index).getName() for index in range(count)]


def library_folder() -> Path | None:
    """In a checkout the source folder hides the installed one, which alone has the libraries."""
    installed = metadata.distributions(name="openmm-refined")
    folders = [Path(str(found.locate_file("openmm_refined/lib"))) for found in installed]
    return next(
        (f for f in (Path(__file__).parent / "lib", *folders) if (f / _STAMP).exists()), None
    )


@cache
def load_plugin() -> Plugin:
    """Loads all that can be loaded. Failures are recorded, and raised only where they matter."""
    folder = library_folder()
    if folder is None:
        return Plugin(problem=f"The openmm-refined plugin is not built. {_REBUILD}")
    built, running = (folder / _STAMP).read_text().strip(), openmm.version.short_version
    if built != running:  # the C++ ABI holds for one version, so loading could crash
        problem = f"The plugin was built for OpenMM {built}, but this is OpenMM {running}."
        return Plugin(problem=f"{problem} {_REBUILD}")
    core = folder / f"libOpenMMRefined{_SUFFIX}"
    if problem := _try_loading(core) or _try_loading(folder / f"libOpenMMRefinedWater{_SUFFIX}"):
        return Plugin(problem=f"{problem}. {_REBUILD}")
    device_problems = {
        name: _try_loading(folder / f"libOpenMMRefined{name}{_SUFFIX}")
        if name in platform_names()
        else f"OpenMM has no {name} platform here"
        for name in DEVICE_PLATFORMS
    }
    return Plugin(ctypes.CDLL(str(core)), "", device_problems)


def _try_loading(library: Path) -> str:
    try:
        openmm.Platform.loadPluginLibrary(str(library))
    except openmm.OpenMMException as error:
        return str(error)
    return ""


def require_plugin() -> ctypes.CDLL:
    """The plugin, or an error that says how to get it."""
    plugin = load_plugin()
    if plugin.library is None:
        raise openmm.OpenMMException(plugin.problem)
    return plugin.library


def says(question: str, integrator: openmm.Integrator) -> bool:
    """Asks a function of openmmapi/Exports.cpp for yes or no. Without the plugin, it is no."""
    library = load_plugin().library
    return library is not None and bool(getattr(library, question)(_address(integrator)))


def is_native(integrator: openmm.Integrator) -> bool:
    """Whether the C++ object is the plugin's, whichever Python class wraps it."""
    return says("refinedIsNative", integrator)


def _address(owner: Any) -> ctypes.c_void_p:
    return ctypes.c_void_p(int(owner.this))


@cache
def _function(name: str) -> Callable[..., bytes]:
    function = getattr(require_plugin(), name)
    function.restype = ctypes.c_char_p
    return cast(Callable[..., bytes], function)


def call(name: str, owner: Any, size: int = 0, value: ArrayLike = 0) -> NDArray[np.float64]:
    """Calls a function of Exports.cpp on an integrator or a System, and an array of this value."""
    values = np.empty(size)
    values[:] = value
    start = ctypes.byref(ctypes.c_double.from_buffer(values.data)) if size else None
    if error := _function(name)(_address(owner), start):
        blew_up = isinstance(owner, openmm.Integrator) and says("refinedBlewUp", owner)
        raise (BlowUpError if blew_up else openmm.OpenMMException)(error.decode())
    return values


def text_of(name: str, *integrator: openmm.Integrator) -> str:
    """Calls a function of openmmapi/Exports.cpp that returns a text."""
    return _function(name)(*map(_address, integrator)).decode()


@contextmanager
def borrowed(
    context: openmm.Context, integrator: openmm.Integrator, x: ArrayLike
) -> Iterator[None]:
    """Lets the caller move the atoms, with no effect on the integrator. They then go back to x."""
    with ExitStack() as after:
        if is_native(integrator):
            call("refinedLend", integrator)
            after.callback(call, "refinedTakeBack", integrator)
        after.callback(context.setPositions, x)
        yield
