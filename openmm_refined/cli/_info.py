"""openmm-refined info"""

import json
import platform
from argparse import Namespace
from contextlib import nullcontext
from importlib import metadata
from typing import Any

import openmm

from .._native import DEVICE_PLATFORMS, instruction_set, load_plugin, platform_names
from ..workflows._platforms import compare_platforms, device_name, device_problem, is_gpu
from ..workflows._race import time_protein
from ._output import output_dropped, plus_minus, say

JSON_FORMAT = 1
_USUAL_PRECISIONS = ("single", "mixed")

Entry = dict[str, Any]


def main(args: Namespace) -> int:
    """Exits with 1 if a check or a timing fails."""
    if args.precision and not args.check:
        raise ValueError("--precision chooses what --check times, so give --check too.")
    with output_dropped() if args.json else nullcontext():  # also OpenCL's warnings
        found = _survey(args)
    if args.json:
        print(json.dumps(found, indent=1, allow_nan=False))
    has_failed = any(not check["passed"] for check in found["checks"])
    return int(has_failed or any("problem" in timing for timing in found["timings"]))


def _survey(args: Namespace) -> Entry:
    """Each part is shown as soon as it is known."""
    found: Entry = {
        "format": JSON_FORMAT,
        "version": metadata.version("openmm-refined"),
        "openmm": openmm.version.short_version,
        "python": platform.python_version(),
        "platforms": {},
        "checks": [],
        "timings": [],
    }
    say(f"openmm-refined {found['version']}")
    say(f"OpenMM {found['openmm']}, Python {found['python']}")
    for name in dict.fromkeys([*platform_names(), *DEVICE_PLATFORMS]):
        found["platforms"][name] = _status(name)
        say(f"{name}: {found['platforms'][name]}")
    if not args.check:
        return found
    for result in compare_platforms():
        label = f"{result.platform} {result.precision}".strip()
        say(f"{'ok' if result.passed else 'FAILED'}: {label}: {result.detail}")
        found["checks"].append(result._asdict())
    wanted = [args.precision] if args.precision else _USUAL_PRECISIONS
    for name in DEVICE_PLATFORMS:
        precisions = [
            check["precision"]
            for check in found["checks"]
            if check["platform"] == name and check["passed"] and check["precision"] in wanted
        ]
        if precisions and not is_gpu(device := device_name(name)):
            say(f"{name} is not timed, since its device is no GPU: {device}")
            continue
        for precision in precisions:
            found["timings"].append(_timing(name, device, precision))
    return found


def _timing(name: str, device: str, precision: str) -> Entry:
    entry: Entry = {"platform": name, "device": device, "precision": precision}
    say(f"{name} on {device}, in {precision} precision:")
    try:
        timing = time_protein(name, precision)
    except openmm.OpenMMException as failure:
        say(f"  FAILED: {failure}")
        return entry | {"problem": str(failure)}
    say(f"  {timing.atoms:,} atoms of protein and water, with PME, a barostat and a reporter")
    for (integrator, speed), step in zip(timing.nsPerDay.items(), (10, 4), strict=True):
        say(f"  {integrator} at {step} fs: {speed:.4g} ns/day")
    say(f"  The long step is {plus_minus(timing.speedup, timing.speedupError)} times as fast.")
    return entry | timing._asdict()


def _status(name: str) -> str:
    plugin = load_plugin()
    if problem := plugin.problem or plugin.device_problems.get(name):
        failures = openmm.Platform.getPluginLoadFailures()
        own = [text for text in failures if f"libOpenMM{name}." in text.split(":")[0]]
        return ". ".join([f"no kernel. {problem}", *own])
    if name in ("Reference", "CPU"):
        try:
            return f"kernel loaded, with {instruction_set()} instructions"
        except openmm.OpenMMException as error:
            return f"kernel loaded, but {error}"
    if name not in DEVICE_PLATFORMS:
        return 'no kernel. Use rotation="constraints"'
    problem = device_problem(name)
    return f"kernel loaded, but OpenMM finds no device: {problem}" if problem else "kernel loaded"
