"""openmm-refined info"""

import platform
from argparse import Namespace
from importlib import metadata

import openmm

from .._plugin import DEVICE_PLATFORMS, load_plugin, platform_names, text_of
from ..studies._gpu_timing import PEER, device_name, is_gpu, num_atoms, seconds_a_step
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
    results = []
    for result in compare_platforms():
        label = f"{result.platform} {result.precision}".strip()
        say(f"{'ok' if result.passed else 'FAILED'}: {label}: {result.detail}")
        results.append(result)
    passed = {(result.platform, result.precision) for result in results if result.passed}
    for name in DEVICE_PLATFORMS:
        if precision := next((p for p in ("mixed", "single") if (name, p) in passed), None):
            _show_times(name, precision)
    return 0 if len(passed) == len(results) else 1


def _show_times(name: str, precision: str) -> None:
    device = device_name(name)
    if not is_gpu(device):
        say(f"{name} is not timed, since its device is no GPU: {device}")
        return
    say(f"{name} on {device}; {num_atoms():,} atoms of water with PME, in {precision} precision:")
    seconds = seconds_a_step(name, precision)
    peer = seconds.pop(PEER)
    say(f"  a step of {PEER}: {1000 * peer:.3f} ms")
    for integrator, ours in seconds.items():
        say(f"  a step of {integrator}: {1000 * ours:.3f} ms, {ours / peer:.2f} times as long")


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
