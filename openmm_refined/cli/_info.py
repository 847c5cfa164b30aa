"""openmm-refined info"""

import platform
from argparse import Namespace
from importlib import metadata

import openmm

from .._plugin import DEVICE_PLATFORMS, load_plugin, platform_names, text_of
from ..studies._platforms import compare_platforms, device_problem
from ._output import say


def main(args: Namespace) -> int:
    """Exits with 1 if a check fails."""
    say(f"openmm-refined {metadata.version('openmm-refined')}")
    say(f"OpenMM {openmm.version.short_version}, Python {platform.python_version()}")
    for name in dict.fromkeys([*platform_names(), *DEVICE_PLATFORMS]):
        say(f"{name}: {_status(name)}")
    if not args.check:
        return 0
    passed = True
    for result in compare_platforms():
        say(f"{'ok' if result.passed else 'FAILED'}: {result.name}: {result.detail}")
        passed &= result.passed
    return 0 if passed else 1


def _status(name: str) -> str:
    plugin = load_plugin()
    if problem := plugin.problem or plugin.device_problems.get(name):
        failures = openmm.Platform.getPluginLoadFailures()
        own = [text for text in failures if f"libOpenMM{name}." in text.split(":")[0]]
        return ". ".join([f"no kernel. {problem}", *own])
    if name in ("Reference", "CPU"):
        return f"kernel loaded, with {text_of('refinedInstructionSet')} instructions"
    if name not in DEVICE_PLATFORMS:
        return 'no kernel. Use rotation="constraints"'
    problem = device_problem(name)
    return f"kernel loaded, but OpenMM finds no device: {problem}" if problem else "kernel loaded"
