"""The docstrings that make the reference are whole. test_docstrings.py runs their examples."""

import ast
import dataclasses
import inspect
import re
from pathlib import Path

import pytest

import openmm_refined


def outlines(host):
    """A host's public classes, with no bases or defaults, so that it need not be installed."""
    source = Path(openmm_refined.__file__).with_name(host) / "__init__.py"
    kept = ast.parse("from __future__ import annotations")
    for node in ast.parse(source.read_text("utf-8")).body:
        if isinstance(node, ast.ClassDef):
            node.bases = []
            node.body = [n for n in node.body if isinstance(n, ast.Expr | ast.FunctionDef)]
            for method in filter(lambda n: isinstance(n, ast.FunctionDef), node.body):
                method.args.defaults = []
        if isinstance(node, ast.ClassDef) or ast.unparse(node).startswith("__all__"):
            kept.body.append(node)
    exec(ast.unparse(kept), names := {"__name__": f"openmm_refined.{host}"})
    return {name: names[name] for name in names["__all__"]}


PUBLIC = {name: getattr(openmm_refined, name) for name in openmm_refined.__all__}
PUBLIC |= outlines("openmmtools") | outlines("openfe")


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
        named = set(listed(text, "Parameters"))
        if inspect.isclass(value) and value.__init__ is object.__init__:  # it has its host's
            yield from () if named else ["Parameters"]
        else:
            yield from (signature.parameters.keys() - {"self"}) ^ named
        is_void = inspect.isclass(value) or signature.return_annotation in (None, "None")
        if not (is_void or section(text, "Returns") or "always raises" in text):
            yield "Returns"


def methods_of(kind):
    """Ours, from private bases too."""
    for name, method in inspect.getmembers(kind, inspect.isfunction):
        if not name.startswith("_") and method.__module__.startswith("openmm_refined"):
            yield name, method


@pytest.mark.parametrize("name", PUBLIC)
def test_a_public_name_explains_its_parameters_and_result_and_has_an_example(name):
    missing = list(lacks(PUBLIC[name], is_method=False))
    for member, method in methods_of(PUBLIC[name]):
        missing += [f"{member}: {part}" for part in lacks(method, is_method=True)]
    assert missing == []


def test_a_docstring_that_is_not_whole_is_noticed():
    def function(kept, added) -> int:
        """Does something.

        Parameters
        ----------
        kept, removed : int
            Numbers.
        """

    assert set(lacks(function, is_method=False)) == {"added", "removed", "Returns", "Examples"}
    assert {"describeInertia", "setFriction"} < dict(
        methods_of(PUBLIC["LongStepIntegrator"])
    ).keys()
    assert "apply" in dict(methods_of(PUBLIC["LongStepMove"]))
