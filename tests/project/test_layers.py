"""The direction of imports, and what each part may know of the others."""

import ast
import graphlib
import re
from collections import defaultdict

from support.places import ROOT

LAYERS = [
    "_arguments",
    "_errors",
    "_native",
    "_released",
    "model",
    "mechanics",
    "snapshots",
    "stability",
    "prepared",
    "integrators",
    "io",
    "sampling",
    "estimators",
    "checks",
    "analysis",
    "campaign",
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
                source = (node.module or node.names[0].name).split(".")[0]
                assert LAYERS.index(source) < LAYERS.index(parts[0]), path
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


def test_only_the_boundary_calls_the_plugin():
    for (part, *_), tree in sources().items():
        text = ast.unparse(tree)
        assert part == "_native" or not re.search(r"_native\._", text), part


PLUGIN_LAYERS = [
    "OpenMMVersions.h",
    "mathematics",
    "simd",
    "water",
    "system",
    "openmmapi",
    "stepping",
    "bodies",
    "long_step/springs",
    "long_step/inner",
    "long_step/inertia",
    "long_step",
    "measuring",
    "integrator",
    "serialization",
    "platforms/passes",
    "platforms/KernelFactory.h",
    "platforms/cpu",
    "platforms/common",
    "bindings",
]
PLUGIN = {
    str(path.relative_to(ROOT / "plugin")): path.read_text("utf-8")
    for path in ROOT.glob("plugin/**/*")
    if path.suffix in (".h", ".cpp")
}


def layer_of(name):
    return next(i for i, layer in enumerate(PLUGIN_LAYERS) if name.startswith(layer))


def test_a_folder_of_the_plugin_includes_only_from_those_before_it():
    includes = [
        (name, other)
        for name, text in PLUGIN.items()
        for other in re.findall(r'#include "(.*)"', text)
        if other in PLUGIN or other.startswith("..")
    ]
    assert len(includes) > 100
    assert [pair for pair in includes if layer_of(pair[1]) > layer_of(pair[0])] == []


def test_one_place_chooses_the_model_and_no_other_asks_which_is_in_use():
    """The XML checks its own settings, and Python's questions about movers need some."""

    def files_with(pattern):
        return {name for name, text in PLUGIN.items() if re.search(pattern, text)}

    assert files_with("hasOwnInertia") == {
        "openmmapi/Settings.h",
        "serialization/RefinedIntegratorProxy.cpp",
        "integrator/Binding.cpp",
    }
    outside = {
        name
        for name in files_with(r'#include ".*(Body|Mover)Model\.h"')
        if not name.startswith(("bodies", "long_step"))
    }
    assert outside == {"integrator/Binding.cpp", "bindings/Inertia.cpp"}


def test_the_tests_import_no_benchmark():
    for path in ROOT.glob("tests/**/*.py"):
        assert not re.search(r"^\s*(from|import) benchmarks", path.read_text("utf-8"), re.M), path
