"""The examples, the code in the docs, and the direction of imports."""

import ast
import doctest
import importlib
import pkgutil
import re
import subprocess
import sys
from pathlib import Path

import pytest
from openmm import app

import openmm_refined

ROOT = Path(__file__).parent.parent
LAYERS = [
    "_arguments",
    "_errors",
    "_plugin",
    "mechanics",
    "integrators",
    "reporting",
    "analysis",
    "studies",
    "cli",
]


@pytest.mark.parametrize("example", sorted(ROOT.glob("examples/*.py")), ids=lambda path: path.name)
def test_each_example_writes_a_table_near_its_temperature(example, tmp_path):
    subprocess.run([sys.executable, example, "80"], cwd=tmp_path, check=True)
    run = openmm_refined.readRun(tmp_path / f"{example.stem}.csv", discard=0)
    assert run.isCorrected
    assert run.table.Step.iloc[-1] == 80
    assert run.table["Refined Temperature (K)"].iloc[-1] == pytest.approx(300, abs=60)


PAGES = [
    page
    for page in (ROOT / "README.md", *ROOT.glob("docs/*.md"))
    if "```python" in page.read_text()
]


@pytest.mark.parametrize("page", PAGES, ids=lambda path: path.name)
def test_the_code_in_the_docs_runs(page, tmp_path, monkeypatch):
    """A page's blocks run in turn, on a small box of water and with fewer steps between reports."""
    from systems import paper_water

    from openmm_refined.studies._water import water_topology

    monkeypatch.chdir(tmp_path)
    setup = paper_water()
    names = {"topology": water_topology(343), "system": setup.system, "positions": setup.x}
    code = "\n".join(re.findall(r"```python\n(.*?)```", page.read_text(), re.DOTALL))
    exec(code.replace("100_000", "500"), names)
    assert isinstance(names["simulation"], app.Simulation)
    assert names["simulation"].currentStep > 0


def test_links_in_the_docs_lead_somewhere():
    for page in (ROOT / "README.md", *ROOT.glob("docs/*.md")):
        for link in re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text()):
            assert (page.parent / link).exists(), f"{page.name}: {link}"


def test_the_manual_names_all_that_is_public():
    manual = "".join(page.read_text() for page in ROOT.glob("docs/*.md"))
    quantities = openmm_refined.readRun(ROOT / "tests/samples/plugin-1.csv").summary
    for name in (*openmm_refined.__all__, *quantities):
        assert re.search(rf"`{name}\b", manual), name


def test_docstring_examples_hold():
    attempted = 0
    for found in pkgutil.walk_packages(openmm_refined.__path__, "openmm_refined."):
        if ".lib" not in found.name:
            result = doctest.testmod(importlib.import_module(found.name))
            assert result.failed == 0, found.name
            attempted += result.attempted
    assert attempted > 5


def test_a_part_imports_only_from_those_before_it():
    package = ROOT / "openmm_refined"
    for path in set(package.rglob("*.py")) - {package / "__init__.py"}:
        parts = path.relative_to(package).with_suffix("").parts
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.ImportFrom) and node.level == len(parts):
                assert LAYERS.index(node.module.split(".")[0]) < LAYERS.index(parts[0]), path
            elif isinstance(node, ast.Import | ast.ImportFrom):
                assert "openmm_refined" not in ast.unparse(node), path


def test_the_plugins_interface_knows_no_platform():
    sources = list(ROOT.glob("plugin/openmmapi/*"))
    assert len(sources) > 10
    for path in sources:
        assert not re.search(r'#include ".*platforms/', path.read_text()), path


def test_the_manual_shows_the_schemes_as_they_are_written():
    source = (ROOT / "plugin/openmmapi/Schemes.cpp").read_text()
    (block,) = re.findall(r"```cpp\n(.*?)```", (ROOT / "docs/architecture.md").read_text(), re.S)
    for function in block.split("\n\n"):
        assert function.strip() in source
