"""The direction of imports, and what each part may know of the others."""

import ast
import graphlib
import re
from collections import defaultdict
from pathlib import Path

ROOT = Path(__file__).parent.parent
LAYERS = [
    "_arguments",
    "_errors",
    "_plugin",
    "_released",
    "model",
    "integrators",
    "io",
    "sampling",
    "estimators",
    "checks",
    "analysis",
    "openmmtools",
    "openfe",
    "systems",
    "workflows",
    "cli",
]


def test_a_part_imports_only_from_those_before_it():
    package = ROOT / "openmm_refined"
    for path in set(package.rglob("*.py")) - {package / "__init__.py"}:
        parts = path.relative_to(package).with_suffix("").parts
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.level == len(parts):
                assert LAYERS.index(node.module.split(".")[0]) < LAYERS.index(parts[0]), path
            elif isinstance(node, ast.Import | ast.ImportFrom):
                assert "openmm_refined" not in ast.unparse(node), path


def sources():
    package = ROOT / "openmm_refined"
    paths = (path.relative_to(package) for path in package.rglob("*.py"))
    return {p.with_suffix("").parts: ast.parse((package / p).read_text("utf-8")) for p in paths}


def test_no_modules_import_each_other_in_a_circle_not_even_inside_functions():
    graph = {}
    for module, tree in sources().items():
        graph[module] = []
        for node in ast.walk(tree):
            if isinstance(node, ast.ImportFrom) and node.level:
                source = (*module[: -node.level], *filter(None, (node.module or "").split(".")))
                graph[module] += [source, *((*source, alias.name) for alias in node.names)]
    order = list(graphlib.TopologicalSorter(graph).static_order())  # a circle raises
    assert order.index(("checks", "_verdict")) < order.index(("analysis", "_run"))


def test_no_part_reads_anothers_private_fields():
    owners, reads = defaultdict(set), []
    for (part, *_), tree in sources().items():
        for node in ast.walk(tree):
            if isinstance(node, ast.FunctionDef):
                owners[node.name].add(part)
            elif isinstance(node, ast.Attribute) and re.match("_[a-z]", node.attr):
                if ast.unparse(node.value) in ("self", "cls"):
                    owners[node.attr].add(part)
                else:
                    reads.append((part, node.attr))
    assert ("analysis", "_verdict") in reads
    assert [(part, name) for part, name in reads if owners[name] and part not in owners[name]] == []


def test_the_plugins_interface_knows_no_platform():
    sources = list(ROOT.glob("plugin/openmmapi/**/*.*"))
    assert len(sources) > 10
    for path in sources:
        assert not re.search(r'#include ".*platforms/', path.read_text("utf-8")), path
