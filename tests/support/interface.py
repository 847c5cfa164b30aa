"""What a program may rely on: every public signature and every flag, as data.

`python -m tests.support.interface > tests/samples/interface-N.json` records those of a release.
"""

import argparse
import dataclasses
import inspect
import json
from functools import cached_property
from unittest import mock

import openmm_refined
from openmm_refined.cli import _parser

# `--platform` offers what OpenMM has registered. The records are of a machine that had these.
PLATFORMS = ["Reference", "CPU", "OpenCL"]


def _parameters(function):
    """Each as its name, its kind and any default."""
    return [
        " ".join([p.name, p.kind.name, *([] if p.default is p.empty else [repr(p.default)])])
        for p in inspect.signature(function).parameters.values()
    ]


def _members(kind):
    """Those that the package defines, not OpenMM."""
    for name in dir(kind):
        owner = next(base for base in kind.__mro__ if name in vars(base))
        is_public = name == "__init__" or not name.startswith("_")
        if is_public and owner.__module__.startswith("openmm_refined"):
            yield name
    if dataclasses.is_dataclass(kind):
        yield from (field.name for field in dataclasses.fields(kind))


def signatures():
    """The parameters of each public callable, and None for each attribute."""
    found = {}
    for name in openmm_refined.__all__:
        if not inspect.isclass(value := getattr(openmm_refined, name)):
            found[name] = _parameters(value)
            continue
        found[name] = None
        for member in _members(value):
            held = getattr(value, member, None)
            is_method = inspect.isroutine(held) and not isinstance(held, cached_property)
            found[f"{name}.{member}"] = _parameters(held) if is_method else None
    return found


def flags(platforms=PLATFORMS):
    """For each flag, how many values it takes, whether it is required, its default and choices.

    They are those of a machine with these platforms, whatever this one has.
    """
    with mock.patch.object(_parser, "platform_names", return_value=platforms):
        return _flags_of(_parser.make_parser(), "openmm-refined")


def _flags_of(parser, command):
    found = {}
    for action in parser._actions:
        if isinstance(action, argparse._SubParsersAction):
            for name, each in action.choices.items():
                found |= _flags_of(each, name)
            continue
        facts = [action.nargs, action.required, str(action.default), list(action.choices or ())]
        found |= {f"{command} {flag}": facts for flag in action.option_strings or [action.dest]}
    return found


if __name__ == "__main__":
    entries = sorted((signatures() | flags()).items())
    print("{\n" + ",\n".join(f"{json.dumps(k)}: {json.dumps(v)}" for k, v in entries) + "\n}")
