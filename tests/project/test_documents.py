"""The examples and the code in the docs run, with fewer steps and on smaller Systems."""

import random
import re
import runpy
import sys
from functools import cache
from pathlib import Path

import mdtraj
import openmm
import pandas as pd
import pytest
from openmm import app, unit

import openmm_refined
from openmm_refined.cli._main import main
from openmm_refined.systems._water import water_topology
from openmm_refined.workflows._minimize import minimize
from support.manual import PAGES, ROOT, blocks_of, text_of
from support.systems import paper_water, sure_minimizer, tripeptide

# These have tests of their own. The code on any other page is given a System.
WHOLE_SCRIPTS = ["README", "protein", "membrane", "equilibration", "cluster"]
WHOLE_SCRIPTS += ["openfe", "openmmtools", "rigid-water"]


@pytest.fixture(autouse=True)
def _empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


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


UMBRELLA = ROOT / "examples/umbrella.py"


def test_the_umbrella_example_corrects_each_window_for_its_inner_term(monkeypatch):
    monkeypatch.setattr(sys, "argv", [str(UMBRELLA), "2200"])
    names = runpy.run_path(str(UMBRELLA), run_name="__main__")
    centres = [state.conditions["Parameter: centre"] for state in names["states"]]
    assert centres == pytest.approx(names["centres"])
    assert all(state.table["Inner Term: centre"].any() for state in names["states"])
    assert 0 < abs(names["corrected"] - names["raw"]).max() < 20
    assert (names["errors"] > 0).all()


@pytest.mark.parametrize(
    "example", sorted({*ROOT.glob("examples/*.py")} - {UMBRELLA}), ids=lambda path: path.name
)
def test_each_example_writes_a_table_near_its_temperature(example, tmp_path, monkeypatch):
    steps = 300 if example.stem == "alchemy" else 80  # its small box starts hot, and must cool
    monkeypatch.setattr(sys, "argv", [str(example), str(steps)])
    runpy.run_path(str(example), run_name="__main__")
    run = openmm_refined.readRun(tmp_path / f"{example.stem}.csv", discard=0)
    assert run.isCorrected
    assert run.table.Step.iloc[-1] == steps
    assert run.table["Refined Temperature (K)"].iloc[-1] == pytest.approx(300, abs=60)


def run_briefly(script, steps, interval, names=None):
    """Returns the script's names.

    Each run of a thousand steps or more takes `steps`, each reporter gets `interval`, and the
    minimizer stops early. A sampler takes four iterations of `interval` steps.
    """
    script = re.sub(r"(?<=\.step\()\d[\d_]{3,}", str(steps), script)
    script = re.sub(r"(Reporter\([^(),]+, )\d[\d_]*", rf"\g<1>{interval}", script)
    script = re.sub(r"(?<=\.simulate\()\d+|(?<=number_of_iterations=)\d+", "4", script)
    script = re.sub(r"(?<=stepsPerIteration=)\d+|(?<=n_steps=)\d+", str(interval), script)
    script = re.sub(r"minimizeEnergy\(.*\)", "minimizeEnergy(maxIterations=30)", script)
    with sure_minimizer():
        exec(script, names := names or {})
    return names


@cache
def small_protein():
    """The topology, System and positions of villin's last three residues, in a little water."""
    model, field = tripeptide(), app.ForceField("amber14-all.xml", "amber14/tip3p.xml")
    model.addHydrogens(field)
    model.addSolvent(field, boxSize=openmm.Vec3(2.2, 2.2, 2.2))
    system = field.createSystem(model.topology, app.PME, constraints=app.HBonds)
    context = openmm.Context(system, openmm.VerletIntegrator(0.001))
    context.setPositions(model.positions)
    minimize(context, 30)
    return model.topology, system, context.getState(positions=True).getPositions()


@pytest.mark.parametrize(
    "page", [p for p in PAGES if blocks_of(p) and p.stem not in WHOLE_SCRIPTS], ids=lambda p: p.name
)
def test_the_code_in_the_docs_runs(page):
    """A page's blocks run in turn, on a small box of water or of a peptide."""
    script = "\n".join(blocks_of(page))
    if re.search("innerSteps|LongStepIntegrator", script):  # they need bonded forces
        topology, system, positions = small_protein()
    else:
        water = paper_water()
        topology, system, positions = water_topology(343), water.system, water.x
    system = openmm.XmlSerializer.clone(system)
    names = {"topology": topology, "system": system, "positions": positions}
    simulation = run_briefly(script, 80, 10, names)["simulation"]
    assert isinstance(simulation, app.Simulation)
    assert simulation.currentStep > 0


def test_the_script_for_openmmtools_gives_a_corrected_free_energy_and_can_be_run_again(capsys):
    (script,), (_, system, positions) = blocks_of(ROOT / "docs/openmmtools.md"), small_protein()
    script = script.replace("0.75, 0.5, 0.25", "0.5").replace("interval=50", "interval=4")
    for _ in range(2):
        names = run_briefly(script, 0, 5, {"system": system, "positions": positions})
        printed = float(capsys.readouterr().out.split()[-4])
        assert printed == names["raw"] + names["correction"].value
        assert len(names["first"].table) == 4 * 3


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


def test_the_page_on_a_protein_leads_from_a_pdb_file_to_a_density_and_a_radius(capsys):
    fetch, run, read = blocks_of("protein.md")
    exec(fetch, {})
    assert app.PDBFile("protein.pdb").topology.getNumResidues() == 35
    bare = tripeptide()  # as a crystal structure has it: no hydrogens, no water
    bare.delete([atom for atom in bare.topology.atoms() if atom.element == app.element.hydrogen])
    app.PDBFile.writeFile(bare.topology, bare.positions, "protein.pdb")
    run_briefly(run, 160, 20)
    topology = app.PDBFile("solvated.pdb").topology
    assert main(["analyze", "run.csv"]) == 0
    printed = capsys.readouterr().out
    assert "corrected for the step" in printed
    check_density(re.search(r"density +([\d.]+)", printed)[1], topology)
    exec(read, names := {})
    check_density(capsys.readouterr().out.split()[0], topology)
    start = mdtraj.load("solvated.pdb")
    radius = mdtraj.compute_rg(start.atom_slice(start.topology.select("protein")))[0]
    assert names["found"].value == pytest.approx(radius, rel=0.1)


def test_the_readmes_one_line_is_that_of_the_page_on_a_protein():
    line = blocks_of(ROOT / "README.md")[0].splitlines()[0]
    assert line in blocks_of("protein.md")[1]


@pytest.mark.parametrize(("index", "thermostat"), [(0, "LongStep"), (1, "NoseHoover")])
def test_each_snippet_of_the_readme_leaves_a_table_that_can_be_corrected(index, thermostat):
    water, snippet = paper_water(), blocks_of(ROOT / "README.md")[index]
    names = vars(unit) | vars(openmm_refined) | {"app": app, "topology": water_topology(343)}
    names["system"] = openmm.XmlSerializer.clone(water.system)
    simulation = run_briefly(snippet, 0, 5, names)["simulation"]
    simulation.context.setPositions(water.x)
    simulation.step(40)
    (table,) = Path().glob("*.csv")
    run = openmm_refined.readRun(table, discard=0)
    assert run.isCorrected
    assert run.conditions["Thermostat"] == thermostat


def test_the_page_on_rigid_water_gives_the_columns_and_the_averages_that_it_names(capsys):
    run_briefly("".join(blocks_of("rigid-water.md")), 80, 10)
    printed = dict(re.findall(r"(\w+\.csv): (\S+) ± \d", capsys.readouterr().out))
    for table, thermostat in {"chain.csv": "NoseHoover", "csvr.csv": "CSVR"}.items():
        assert openmm_refined.readRun(table).conditions["Thermostat"] == thermostat
        assert -50 < float(printed[table]) < -30  # kJ/mol; liquid TIP3P has about -40
    chain = openmm_refined.readRun("chain.csv")
    columns = re.findall(r"`([A-Z]\w+ [^`]+)`", text_of("rigid-water.md"))
    assert len(columns) == 9
    assert set(columns) <= set(chain.table)
    assert "potentialEnergyPerMoleculeExponential" in chain.summary


@pytest.fixture
def solute():
    """That of solvated.pdb, which this writes."""
    topology, _, positions = small_protein()
    app.PDBFile.writeFile(topology, positions, "solvated.pdb")
    frame = mdtraj.load("solvated.pdb")
    return frame.atom_slice(frame.topology.select("protein"))


def test_a_membrane_gives_its_area_per_lipid():
    """Two lipids stand for the bilayer, so that the area is the whole face of its box."""
    whole = app.PDBFile(str(Path(app.__file__).parent / "data" / "POPC.pdb"))
    patch = app.Modeller(whole.topology, whole.positions)
    patch.delete(list(patch.topology.residues())[2:])
    app.PDBFile.writeFile(patch.topology, patch.positions, "patch.pdb")
    run, area = blocks_of("membrane.md")
    names = run_briefly(re.sub(r"PDBFile\(.*\)", 'PDBFile("patch.pdb")', run) + area, 30, 5)
    assert names["run"].conditions["Barostat Moves"] == "xy+z"
    x, y, _ = whole.topology.getUnitCellDimensions() / unit.nanometer
    assert names["area"].value == pytest.approx(x * y, rel=0.03)


def test_a_staged_equilibration_leads_to_a_job_that_resumes(solute, monkeypatch, capsys):
    stages, check = blocks_of("equilibration.md")
    stages = stages.replace("# Heat", "held = restraint.getNumParticles()  #")
    assert run_briefly(stages + check, 20, 5)["held"] == len(solute.topology.select("mass > 2"))
    assert re.findall(r"bath (\d+) K, k (\d+)", capsys.readouterr().out) == [
        ("100", "4000"), ("200", "4000"), ("300", "4000"),
        ("300", "4000"), ("300", "400"), ("300", "40"), ("300", "0"),
    ]  # fmt: skip
    assert "CustomExternalForce" not in Path("system.xml").read_text()

    (job,) = blocks_of("cluster.md")
    monkeypatch.setattr(sys, "argv", ["production.py", "replica1"])
    job = job.replace('.chk", 10_000', '.chk", int(40)')
    for steps in (60, 80, 80):  # the first stops past its checkpoint, and the last has no work
        run_briefly(job, steps, 10)
    run = openmm_refined.readRun("replica1.csv", discard=0)
    assert run.table.Step.tolist() == list(range(10, 81, 10))
    assert pd.read_csv("replica1.csv.replaced").iloc[:, 0].tolist() == [50, 60]
    options = {"top": "solvated.pdb", "processed": True}
    volume = run.average("replica1.dcd", lambda frames: frames.unitcell_volumes, **options)
    rows = run.reweight(run.table["Box Volume (nm^3)"], processed=True)
    assert volume.value == pytest.approx(rows.value, rel=1e-5)
