"""Loads the plugin's libraries, if they were built for this package and this OpenMM."""

import ctypes
import sys
from dataclasses import dataclass, field
from functools import cache
from importlib import metadata
from pathlib import Path

import openmm

from .._errors import warn
from ._sources import digest_of

INTERFACE = 3  # as InterfaceNumber in plugin/bindings/Calls.h
DEVICE_PLATFORMS = ("CUDA", "HIP", "OpenCL")
_PACKAGE = Path(__file__).parent.parent
_STAMP = "openmm-version.txt"
_REBUILD = (
    "To build it anew, run `pip install .` in a clone of openmm-refined; that needs a "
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
    return next((f for f in (_PACKAGE / "lib", *folders) if (f / _STAMP).exists()), None)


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
    if problem := _why_stale(core):
        warn(problem := f"The plugin in {folder} is from another build: {problem}. {_REBUILD}")
        return Plugin(problem=problem)
    if problem := _try_loading(core) or _try_loading(folder / f"libOpenMMRefinedWater{_SUFFIX}"):
        return Plugin(problem=f"{problem}. {_REBUILD}")
    device_problems = {
        name: _try_loading(folder / f"libOpenMMRefined{name}{_SUFFIX}")
        if name in platform_names()
        else f"OpenMM has no {name} platform here"
        for name in DEVICE_PLATFORMS
    }
    return Plugin(ctypes.CDLL(str(core)), "", device_problems)


def _why_stale(core: Path) -> str:
    """Asks before the library has registered anything with OpenMM."""
    sources, digest = _PACKAGE.with_name("plugin"), core.with_name("sources.txt")
    is_clone = (sources / "bindings").is_dir()
    if is_clone and not (digest.exists() and digest.read_text() == digest_of(sources)):
        return f"the sources in {sources} have changed since"
    try:
        number = getattr(ctypes.CDLL(str(core)), "refinedInterfaceNumber", lambda: 0)()
    except OSError:  # OpenMM's loader is about to say why
        return ""
    return "" if number == INTERFACE else f"its interface has number {number}, not {INTERFACE}"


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
