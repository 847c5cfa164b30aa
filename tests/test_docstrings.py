"""The docstrings that the reference is made from, and their examples."""

import contextlib
import dataclasses
import doctest
import importlib
import inspect
import pkgutil
import re

import pytest
from interface import signatures

import openmm_refined

# Its host exists only in conda, and the libraries are no modules.
NOT_IMPORTED = ("openmm_refined.openfe", "openmm_refined.lib")


def modules(package=openmm_refined):
    for found in pkgutil.iter_modules(package.__path__, f"{package.__name__}."):
        if not found.name.startswith(NOT_IMPORTED):
            yield (module := importlib.import_module(found.name))
            yield from modules(module) if found.ispkg else ()


def test_every_example_holds_after_the_packages_own(tmp_path):
    """An example sees only the names that a reader has."""
    finder, runner = doctest.DocTestFinder(), doctest.DocTestRunner(optionflags=doctest.ELLIPSIS)
    (first,) = doctest.DocTestFinder(recurse=False).find(openmm_refined, globs={})
    with contextlib.chdir(tmp_path):
        runner.run(first, clear_globs=False)
        for source in (*modules(), openmm_refined.BlowUpError):  # it takes the package's name
            for test in finder.find(source, globs=first.globs):
                runner.run(test)
    assert runner.failures == 0
    assert runner.tries > 100


def section(text, title):
    found = re.search(rf"^{title}\n-+\n(.*?)(?=^\w+\n-+\n|\Z)", text, re.M | re.S)
    return found[1] if found else ""


def listed(text, title):
    """The names that head a section's entries."""
    heads = re.findall(r"^(\S.*?)(?: :.*)?$", section(text, title), re.M)
    return [name.lstrip("*") for head in heads for name in head.split(", ")]


def lacks(value, is_method):
    text = inspect.getdoc(value) or ""
    if not is_method and ">>>" not in section(text, "Examples"):
        yield "Examples"
    if dataclasses.is_dataclass(value):
        yield from {f.name for f in dataclasses.fields(value)} ^ set(listed(text, "Attributes"))
    elif not (inspect.isclass(value) and issubclass(value, Exception)):
        signature = inspect.signature(value)
        yield from (signature.parameters.keys() - {"self"}) ^ set(listed(text, "Parameters"))
        is_void = inspect.isclass(value) or signature.return_annotation in (None, "None")
        if not (is_void or section(text, "Returns") or "always raises" in text):
            yield "Returns"


@pytest.mark.parametrize("name", openmm_refined.__all__)
def test_a_public_name_explains_its_parameters_and_result_and_has_an_example(name):
    value = getattr(openmm_refined, name)
    missing = list(lacks(value, is_method=False))
    for key, parameters in signatures().items():
        owner, _, member = key.partition(".")
        if owner == name and parameters and member not in ("", "__init__"):
            missing += [f"{member}: {part}" for part in lacks(getattr(value, member), True)]
    assert missing == []
