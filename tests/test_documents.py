"""The examples, the code in the docs, and the direction of imports."""

import ast
import graphlib
import random
import re
import runpy
import sys
from collections import defaultdict
from pathlib import Path

import openmm
import pandas as pd
import pytest
from openmm import app, unit
from systems import paper_water, peptide, tripeptide

import openmm_refined
from openmm_refined.cli._main import main
from openmm_refined.systems._water import water_topology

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
    "systems",
    "workflows",
    "cli",
]


@pytest.fixture(autouse=True)
def seeded_scripts(monkeypatch):
    """Gives a seed to whatever a script leaves without one."""
    create, draw = app.Simulation.__init__, openmm.Context.setVelocitiesToTemperature

    def create_seeded(simulation, topology, system, integrator, *arguments, **options):
        if isinstance(system, str):
            system = openmm.XmlSerializer.deserialize(Path(system).read_text())
        for part in (integrator, *system.getForces()):
            if hasattr(part, "setRandomNumberSeed") and not part.getRandomNumberSeed():
                part.setRandomNumberSeed(1)
        create(simulation, topology, system, integrator, *arguments, **options)

    def draw_seeded(context, temperature, randomSeed=1):
        draw(context, temperature, randomSeed)

    monkeypatch.setattr(app.Simulation, "__init__", create_seeded)
    monkeypatch.setattr(openmm.Context, "setVelocitiesToTemperature", draw_seeded)
    random.seed(1)  # a Modeller draws from it


@pytest.mark.parametrize("example", sorted(ROOT.glob("examples/*.py")), ids=lambda path: path.name)
def test_each_example_writes_a_table_near_its_temperature(example, tmp_path, monkeypatch):
    steps = 300 if example.stem == "alchemy" else 80  # its small box starts hot, and must cool
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "argv", [str(example), str(steps)])
    runpy.run_path(str(example), run_name="__main__")
    run = openmm_refined.readRun(tmp_path / f"{example.stem}.csv", discard=0)
    assert run.isCorrected
    assert run.table.Step.iloc[-1] == steps
    assert run.table["Refined Temperature (K)"].iloc[-1] == pytest.approx(300, abs=60)


PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
WHOLE_SCRIPTS = [ROOT / "README.md", ROOT / "docs/tutorial.md"]


def blocks_of(page):
    return re.findall(r"```python\n(.*?)```", page.read_text("utf-8"), re.DOTALL)


def shortened(script, steps):
    """With this many steps in place of each run of a thousand or more."""
    return re.sub(r"(?<=\.step\()\d[\d_]{3,}", str(steps), script)


@pytest.mark.parametrize(
    "page", [p for p in PAGES if blocks_of(p) and p not in WHOLE_SCRIPTS], ids=lambda p: p.name
)
def test_the_code_in_the_docs_runs(page, tmp_path, monkeypatch):
    """A page's blocks run in turn, with fewer steps, on a small box of water or of a peptide."""
    monkeypatch.chdir(tmp_path)
    script = "\n".join(blocks_of(page))
    if re.search("innerSteps|LongStepIntegrator", script):  # they need bonded forces
        setup, topology = peptide(), app.Topology()
    else:
        setup, topology = paper_water(), water_topology(343)
    names = {"topology": topology, "system": setup.system, "positions": setup.x}
    exec(shortened(script, 500 if topology.getNumAtoms() else 100), names)
    assert isinstance(names["simulation"], app.Simulation)
    assert names["simulation"].currentStep > 0


@pytest.fixture
def bare_protein(tmp_path, monkeypatch):
    """Villin's last three residues, as a crystal structure has them: no hydrogens, no water."""
    monkeypatch.chdir(tmp_path)
    model = tripeptide()
    model.delete([atom for atom in model.topology.atoms() if atom.element == app.element.hydrogen])
    app.PDBFile.writeFile(model.topology, model.positions, "protein.pdb")


def check_density(printed, topology):
    """It is the run's corrected density, and with the corrected volume it gives the natural mass.

    The box is still shrinking, so only estimates with the same weights can be compared. The
    integrator's own weights are higher.
    """
    summary = openmm_refined.readRun("run.csv").summary
    density, volume = (summary[name].corrected.value for name in ("density", "volume"))
    assert printed == f"{density:.{len(printed.partition('.')[2])}f}"
    mass = sum(atom.element.mass / unit.dalton for atom in topology.atoms())
    assert density * volume == pytest.approx(1.66054e-3 * mass, rel=0.01)


@pytest.mark.usefixtures("bare_protein")
def test_the_readmes_script_runs_on_a_fresh_box_and_analyze_reads_its_table(capsys):
    (script,) = blocks_of(ROOT / "README.md")
    script = script.replace('"run.csv", 100', '"run.csv", 20')
    script = script.replace("minimizeEnergy()", "minimizeEnergy(maxIterations=30)")
    exec(shortened(script, 160), names := {})
    assert main(["analyze", "run.csv"]) == 0
    printed = capsys.readouterr().out
    assert "corrected for the step" in printed
    check_density(re.search(r"density +([\d.]+)", printed)[1], names["model"].topology)


@pytest.mark.usefixtures("bare_protein")
def test_the_tutorial_leads_from_a_pdb_file_to_a_density_through_a_restart(capsys):
    build, run, read = blocks_of(ROOT / "docs/tutorial.md")
    run = run.replace('"run.csv", 100', '"run.csv", 20').replace('"run.chk", 1000', '"run.chk", 99')
    run = run.replace("minimizeEnergy()", "minimizeEnergy(maxIterations=30)")
    for script in (build, shortened(run, 150), shortened(run, 300), read):
        exec(script, {})
    assert openmm_refined.readRun("run.csv").table.Step.tolist() == list(range(20, 301, 20))
    assert pd.read_csv("run.csv.replaced").iloc[:, 0].tolist() == [100, 120, 140]
    check_density(capsys.readouterr().out.split()[0], app.PDBFile("solvated.pdb").topology)


def anchors_of(page):
    """As GitHub makes them from the headings."""
    headings = re.findall(r"^#+ (.*)", page.read_text("utf-8"), re.MULTILINE)
    return [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]


@pytest.mark.parametrize("page", PAGES, ids=lambda path: path.name)
def test_links_in_the_docs_lead_somewhere(page):
    prose = re.sub("```.*?```", "", page.read_text("utf-8"), flags=re.DOTALL)
    for name, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose):
        target = page.parent / name if name else page
        assert target.exists(), name
        assert not anchor or anchor in anchors_of(target), f"{name}#{anchor}"


def test_the_manual_names_all_that_is_public():
    manual = "".join(page.read_text("utf-8") for page in ROOT.glob("docs/*.md"))
    quantities = openmm_refined.readRun(ROOT / "tests/samples/plugin-1.csv").summary
    for name in (*openmm_refined.__all__, *quantities):
        assert re.search(rf"`{name}\b", manual), name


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


def test_the_manual_shows_the_schemes_as_they_are_written():
    source = (ROOT / "plugin/openmmapi/Schemes.cpp").read_text("utf-8")
    (block,) = re.findall(
        r"```cpp\n(.*?)```", (ROOT / "docs/architecture.md").read_text("utf-8"), re.S
    )
    for function in block.split("\n\n"):
        assert function.strip() in source
