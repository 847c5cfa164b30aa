"""The files that `run` and `scan` take, and what a start that fails leaves behind."""

import gzip
import importlib.util
import json
import re
from pathlib import Path

import numpy as np
import openmm
import pandas as pd
import pytest
from openmm import app
from scipy.io import netcdf_file

from openmm_refined import readRun
from openmm_refined.cli._inputs import model_of, specs_of
from openmm_refined.cli._main import main
from openmm_refined.cli._parser import make_parser
from openmm_refined.workflows._run import create_simulation
from openmm_refined.workflows._start import whole_molecules
from support.places import SAMPLES
from support.systems import REFERENCE, molecule

DATA = Path(importlib.util.find_spec("openmmtools").origin).with_name("data")
PEPTIDE = DATA / "alanine-dipeptide-gbsa" / "alanine-dipeptide"
NAMES = ("OH2", "H1", "H2")
# Two waters, to the three decimals of a gro file.
X = np.vstack([molecule("water", (1 + 0.3 * i, 1, 1), i)[1] for i in range(2)]).round(3)
ATOMS = [(i + 1, i // 3 + 1, NAMES[i % 3], *x) for i, x in enumerate(X)]

# TIP3P, in each program's own units.
TOP = """; Ångström's water
[ defaults ]
1 2 yes 0.5 0.8333
#include "model/water.itp"
[ system ]
dimer
[ molecules ]
SOL 2
"""
ITP = """; σ in nm
[ atomtypes ]
OW 8 15.9994 0.000 A 0.315075 0.635968
HW 1 1.008 0.000 A 0.0 0.0
[ moleculetype ]
SOL 2
[ atoms ]
1 OW 1 SOL OW 1 -0.834
2 HW 1 SOL HW1 1 0.417
3 HW 1 SOL HW2 1 0.417
[ settles ]
1 1 0.09572 0.15139
[ exclusions ]
1 2 3
2 1 3
3 1 2
"""
PRM = """* water, in Å
*
ATOMS
MASS 1 OT 15.9994
MASS 2 HT 1.008
BONDS
OT HT 450 0.9572
ANGLES
HT OT HT 55 104.52
NONBONDED
OT 0 -0.152 1.768302
HT 0 0 0.2
END
"""
PSF = (
    "PSF\n\n       1 !NTITLE\n* dimer\n\n       6 !NATOM\n"
    + "".join(
        f"{i:8} W    {r:<4} TIP3 {name:4} "
        + ("HT 0.417 1.008 0\n" if "H" in name[0] else "OT -0.834 15.9994 0\n")
        for i, r, name, *_ in ATOMS
    )
    + "\n       4 !NBOND: bonds\n 1 2 1 3 4 5 4 6\n\n       2 !NTHETA: angles\n 2 1 3 5 4 6\n\n"
    + "".join(f"       0 !{name}\n\n\n" for name in ("NPHI", "NIMPHI", "NDON", "NACC", "NNB"))
    + "       1       0 !NGRP\n 0 0 0\n\n"
)
CRD = "* dimer\n*\n    6\n" + "".join(
    f"{i:5}{r:5} TIP3 {name:4}{10 * x:10.5f}{10 * y:10.5f}{10 * z:10.5f} W    {r:<4}   0.00000\n"
    for i, r, name, x, y, z in ATOMS
)
GRO = (
    "dimer\n    6\n"
    + "".join(
        f"{r:5}SOL  {name:>5}{i:5}{x:8.3f}{y:8.3f}{z:8.3f}\n" for i, r, name, x, y, z in ATOMS
    )
    + "   3.00000   3.00000   3.00000\n"
)
RST = "dimer\n    6  0.1000000E+02\n" + "".join(
    "".join(f"{value:12.7f}" for value in row) + "\n"
    for row in [*(10 * X).reshape(3, 6), [30] * 3 + [90] * 3]
)
FILES = {"in.top": TOP, "model/water.itp": ITP, "in.gro": GRO, "in.rst7": RST}
FILES |= {"in.psf": PSF, "in.crd": CRD, "water.prm": PRM}
SAVED = {
    "plain": str.encode,
    "Notepad": lambda text: text.replace("\n", "\r\n").encode("utf-8-sig") + b"\r\n\r\n",
    "PowerShell": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "code page": lambda text: text.rstrip().encode("cp1252", "replace"),
    "gzip": lambda text: gzip.compress(text.encode()),
}


def pdb_text(x, cell=None):
    head = f"CRYST1{cell:9.3f}{cell:9.3f}{cell:9.3f}  90.00  90.00  90.00 P 1\n" if cell else ""
    return head + "".join(
        f"HETATM{i + 1:5} {('O', 'H1', 'H2')[i % 3]:^4} HOH A{i // 3 + 1:4}    "
        f"{a:8.3f}{b:8.3f}{c:8.3f}  1.00  0.00\n"
        for i, (a, b, c) in enumerate(10 * x)
    )


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("model").mkdir()
    save(SAVED["plain"])
    Path("in.pdb").write_text(pdb_text(X, 30))


def save(how):
    for name, text in FILES.items():
        Path(name).write_bytes(how(text))


def model(line):
    return model_of(make_parser().parse_args(["run", "--coordinates", *line.split()]))


def system_of(found):
    return openmm.XmlSerializer.deserialize(found.system_xml)


def context_of(found):
    context = openmm.Context(system_of(found), openmm.VerletIntegrator(1), *REFERENCE.arguments())
    context.setPositions(found.positions)
    return context


def energy(found):
    return context_of(found).getState(energy=True).getPotentialEnergy()._value


def nonbonded(found):
    return next(f for f in system_of(found).getForces() if isinstance(f, openmm.NonbondedForce))


def edges(found):
    return [system_of(found).getDefaultPeriodicBoxVectors()[k][k]._value for k in range(3)]


def run(line):
    return main(
        ["run", "--platform", "Reference", "--length", "0.04", "--interval", "0.02", *line.split()]
    )


@pytest.mark.parametrize("how", SAVED)
@pytest.mark.parametrize(
    "line",
    [
        "in.gro --topology in.top",
        "in.rst7 --topology in.top",
        "in.crd --topology in.psf --forcefield water.prm",
        "in.crd --topology in.psf --forcefield tip3p.xml",
        "in.gro --topology in.pdb --forcefield tip3p.xml",
    ],
)
def test_each_programs_files_give_coulombs_and_lennard_joness_energy(line, how):
    save(SAVED[how])
    r = np.linalg.norm(X[:3, None] - X[3:], axis=-1)
    q, six = np.array([-0.834, 0.417, 0.417]), (0.315075 / r[0, 0]) ** 6
    expected = 138.935458 * np.sum(np.outer(q, q) / r) + 4 * 0.635968 * (six**2 - six)
    found = model(f"{line} --no-box")
    assert found.positions == pytest.approx(X)
    assert system_of(found).getNumConstraints() == 6
    assert energy(found) == pytest.approx(expected, abs=0.02)


@pytest.mark.parametrize(
    ("line", "box", "cutoff"),
    [
        ("in.gro --topology in.top", [3, 3, 3], 1),
        ("in.rst7 --topology in.top --cutoff 0.9", [3, 3, 3], 0.9),
        ("in.pdb --forcefield tip3p.xml --box 2.5 2.6 2.7 --cutoff 1.1", [2.5, 2.6, 2.7], 1.1),
        ("in.crd --topology in.psf --forcefield water.prm --box 4", [4, 4, 4], 1.2),
        ("in.gro --topology in.top --box 4 4 4 60 60 90", [4, 4, np.sqrt(8)], 1),
    ],
)
def test_the_box_and_the_cutoff_are_the_files_or_the_options(line, box, cutoff):
    found = model(line)
    assert edges(found) == pytest.approx(box)
    assert nonbonded(found).getNonbondedMethod() == openmm.NonbondedForce.PME
    assert nonbonded(found).getCutoffDistance()._value == pytest.approx(cutoff)


def test_ambers_own_files_run_into_a_new_folder_and_resume():
    line = f"--coordinates {PEPTIDE}.crd --topology {PEPTIDE}.prmtop --step 2 --out a/b/run.csv"
    assert run(line) == run(f"{line} --length 0.08") == 0
    assert list(readRun("a/b/run.csv", discard=0).table.Step) == [10, 20, 30, 40]


def test_ambers_binary_restart_is_read():
    with netcdf_file("in.ncrst", "w", version=2) as file:
        file.Conventions = "AMBERRESTART"
        for name, size in (("atom", 6), ("spatial", 3)):
            file.createDimension(name, size)
        file.createVariable("coordinates", "d", ("atom", "spatial"))[:] = 10 * X
        file.createVariable("cell_lengths", "d", ("spatial",))[:] = [30, 31, 32]
        file.createVariable("cell_angles", "d", ("spatial",))[:] = 90
    found = model("in.ncrst --topology in.top")
    assert (found.positions, edges(found)) == (pytest.approx(X), pytest.approx([3, 3.1, 3.2]))


def test_another_fault_of_a_top_file_is_not_blamed_on_its_includes():
    Path("model/water.itp").write_text(ITP + "[ bonds ]\n1 2 99\n")
    with pytest.raises(ValueError, match=r"Unsupported function type.*1 2 99\Z"):
        model("in.gro --topology in.top")


def test_includes_are_looked_for_in_the_folders_given():
    Path("elsewhere").mkdir()
    Path("model").rename("elsewhere/model")
    with pytest.raises(ValueError, match=r"model/water\.itp.*--include"):
        model("in.gro --topology in.top")
    assert system_of(model("in.gro --topology in.top --include elsewhere")).getNumParticles() == 6


def test_a_state_brings_its_positions_its_box_and_its_parameters():
    system = app.ForceField("tip3p.xml").createSystem(
        app.PDBFile("in.pdb").topology, app.CutoffPeriodic
    )
    system.addForce(field := openmm.CustomExternalForce("push*x"))
    field.addGlobalParameter("push", 0)
    field.addParticle(0)
    Path("system.xml").write_text(openmm.XmlSerializer.serialize(system))
    simulation = app.Simulation(
        app.Topology(), system, openmm.VerletIntegrator(1), *REFERENCE.arguments()
    )
    simulation.context.setPositions(X + 0.1)
    simulation.context.setPeriodicBoxVectors(*(2.5 * np.eye(3)))
    simulation.context.setParameter("push", 7)
    simulation.saveState("state.xml")
    found = model("state.xml --system system.xml")
    assert edges(found) == [2.5] * 3
    expected = simulation.context.getState(energy=True).getPotentialEnergy()._value
    assert energy(found) == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("water", ["tip3p", "tip4pew"])
def test_a_bare_nmr_structure_gets_hydrogens_and_water_the_same_each_time(water):
    pdb = app.PDBFile(f"{PEPTIDE}.pdb")
    bare = app.Modeller(pdb.topology, pdb.positions)
    bare.delete([atom for atom in pdb.topology.atoms() if atom.element.symbol == "H"])
    bare.topology.setUnitCellDimensions((0.1, 0.1, 0.1))
    app.PDBFile.writeFile(bare.topology, bare.positions, "nmr.pdb")
    line = f"nmr.pdb --forcefield amber99sb.xml {water}.xml --solvate --cutoff 0.6"
    found = model(line)
    assert sum(atom.residue.name != "HOH" for atom in found.topology.atoms()) == 22
    waters = sum(residue.name == "HOH" for residue in found.topology.residues())
    assert 20 < waters / np.prod(edges(found)) < 34  # liquid water has 33 in a nm³
    assert model(line).fingerprint() == found.fingerprint()


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("nmr.pdb --forcefield tip3p.xml", "cell of 1 Å, which files from NMR .*--solvate"),
        ("in.pdb --forcefield tip3p.xml --cutoff 1.6", "3 nm wide, but a --cutoff of 1.6 nm"),
        ("in.gro", "only positions. Add --topology"),
        ("in.psf", "psf file, which has no positions"),
        ("in.gro --topology in.crd", "in.crd is none"),
        ("in.crd --topology in.psf", "CHARMM's rtf, prm and str"),
        ("in.gro --topology in.top --forcefield tip3p.xml", "its own force field"),
        ("in.gro --topology in.top --solvate", "--solvate needs"),
        (f"in.gro --topology {PEPTIDE}.prmtop", "in.gro has 6 atoms, but .* has 22"),
        ("in.gro --system system.xml --cutoff 1", "--cutoff cannot change a --system"),
        ("in.gro --topology in.top --box 3 3", "one edge"),
        ("in.gro --topology in.top --box 3 3 3 10 10 90", "No box has the angles"),
        ("in.gro --topology in.top --no-box --pressure 1", "--pressure cannot go with --no-box"),
        ("cut.gro --topology in.top", "Cannot read cut.gro"),
    ],
)
def test_what_is_wrong_with_the_files_is_said(line, message):
    Path("nmr.pdb").write_text(pdb_text(X, 1))
    Path("cut.gro").write_text(GRO[:150])
    with pytest.raises(ValueError, match=message):
        model(line)


def test_a_droplet_runs_with_a_warning_unless_it_is_asked_for(capsys):
    Path("drop.pdb").write_text(pdb_text(np.vstack([X + i for i in range(6)])))
    line = "--pdb drop.pdb --forcefield tip3p.xml"
    assert run(line) == 0
    assert "12 waters but no periodic box" in " ".join(capsys.readouterr().err.split())
    assert run(f"{line} --no-box --length 0.08") == 0
    assert "periodic box" not in capsys.readouterr().err
    assert json.loads(Path("run.json").read_text())["steps"] == 20


def test_a_molecule_that_is_wrapped_atom_by_atom_is_made_whole():
    found = model(f"{PEPTIDE}.crd --topology {PEPTIDE}.prmtop --box 3 3 3 70 80 75")
    system = system_of(found)
    box = np.array([vector._value for vector in system.getDefaultPeriodicBoxVectors()])
    wrapped = found.positions + np.random.default_rng(0).integers(-1, 2, (22, 3)) @ box
    whole = whole_molecules(system, wrapped)
    assert whole - whole[0] == pytest.approx(found.positions - found.positions[0], abs=1e-12)


@pytest.mark.parametrize(
    ("needed", "tried"), [(200, [200]), (800, [200, 800]), (1e9, [200, 800, 0])]
)
def test_a_minimizer_that_gives_up_is_allowed_more_iterations(needed, tried, monkeypatch):
    """OpenMM's gives up by chance, so this one does when it has too few."""
    real, calls = openmm.LocalEnergyMinimizer.minimize, []

    def giving_up(context, tolerance, iterations):
        calls.append(iterations)
        if (iterations or np.inf) >= needed:
            real(context, tolerance, iterations)

    monkeypatch.setattr(openmm.LocalEnergyMinimizer, "minimize", giving_up)
    Path("close.pdb").write_text(pdb_text(np.vstack([X[:3], X[3:] - (0.12, 0, 0)])))
    assert run("--pdb close.pdb --forcefield tip3p.xml --no-box") == 0
    assert calls == tried


@pytest.mark.parametrize(
    ("line", "message"),
    [
        (
            "--pdb twice.pdb --forcefield tip3p.xml",
            "clash: atoms 0 (O of HOH 1) and 3 (O of HOH 2)",
        ),
        (
            f"--coordinates {PEPTIDE}.crd --topology {PEPTIDE}.prmtop --step 10 --interval 2",
            "10 fs is too long for the vibration of atoms",
        ),
        ("--pdb in.pdb --forcefield tip3p.xml --no-box --virial", "periodic"),
    ],
)
def test_a_failed_start_names_its_cause_and_leaves_nothing(line, message, capsys):
    Path("twice.pdb").write_text(pdb_text(np.vstack([X[:3], X[:3]])))
    assert run(line) == 1
    assert message in " ".join(capsys.readouterr().err.split())
    assert not [*Path().glob("run.*")]


def record(name="run.json"):
    return json.loads(Path(name).read_text())


def test_prepare_gives_water_its_heavy_hydrogens():
    system = system_of(model("in.gro --topology in.top --prepare"))
    masses = [system.getParticleMass(atom)._value for atom in range(3)]
    assert masses == pytest.approx([15.9994 + 2 * 1.008 - 8, 4, 4])


def test_an_automatic_step_is_kept_when_the_run_resumes(monkeypatch):
    line = f"--coordinates {PEPTIDE}.crd --topology {PEPTIDE}.prmtop --step auto"
    assert run(line) == 0
    first = record()
    assert 2 <= first["spec"]["step"] <= 4.5  # what is known to run with HBonds and natural masses
    monkeypatch.setattr("openmm_refined.cli._inputs.suggest_step", lambda *_: 1.0)
    assert run(f"{line} --length 0.08") == 0
    assert record()["spec"]["step"] == first["spec"]["step"]
    assert record()["steps"] == 2 * first["steps"]


def test_a_scan_with_auto_alone_takes_three_steps(monkeypatch):
    monkeypatch.setattr("openmm_refined.cli._inputs.suggest_step", lambda *_: 8.0)
    args = make_parser().parse_args(["scan"])
    for steps, expected in ((["auto"], [4, 6, 8]), ([3, "auto"], [3, 8])):
        assert [spec.step for spec in specs_of(args, None, "recipe", steps, [1])] == expected


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"steps": 10', '"steps": 10.0', ""),
        ('"steps": 10', '"steps": "10"', "steps is '10'"),
        ('"step": 4.0', '"step": "4"', "step is '4'"),
        ('"model"', '"other"', "not the record of a run"),
        ('"format": 4', '"format": 5', "newer openmm-refined (format 5)"),
    ],
)
def test_a_record_that_an_editor_saved_resumes_or_names_its_fault(old, new, message, capsys):
    line = "--pdb in.pdb --forcefield tip3p.xml --no-box"
    run(line)
    text = Path("run.json").read_text()
    assert old in text
    Path("run.json").write_bytes(SAVED["PowerShell"](text.replace(old, new)))
    assert run(f"{line} --length 0.08") == bool(message)
    assert message in " ".join(capsys.readouterr().err.split())


def test_a_run_of_format_2_still_resumes():
    for path in SAMPLES.glob("run-2.*"):
        Path(path.name).write_bytes(path.read_bytes())
    before = readRun("run-2.csv", discard=0).table
    line = "--pdb in.pdb --forcefield tip3p.xml --no-box --method langevin --step auto"
    assert run(f"{line} --out run-2.csv --length 0.2") == 0
    after = readRun("run-2.csv", discard=0).table
    assert len(after) > len(before)
    assert after[before.columns][: len(before)].equals(before)


def test_a_run_of_format_3_resumes_only_with_its_friction(capsys):
    for path in SAMPLES.glob("run-3.*"):
        Path(path.name).write_bytes(path.read_bytes())
    line = "--pdb in.pdb --forcefield tip3p.xml --no-box --method langevin --out run-3.csv"
    assert run(f"{line} --length 0.08") == 1
    assert "another friction (5.0, not 1.0)" in " ".join(capsys.readouterr().err.split())
    assert run(f"{line} --length 0.08 --friction 5") == 0
    assert pd.read_csv("run-3.csv")["Friction (1/ps)"].tolist() == [5] * 4


@pytest.mark.parametrize(
    ("method", "getter", "rate"),
    [
        ("long-step", "getFriction", 5),
        ("langevin-middle", "getFriction", 5),
        ("recipe", "getCollisionFrequency", 0.5),
        ("openmm-nose-hoover", "getCollisionFrequency", 0.5),
    ],
)
def test_each_method_takes_its_friction_or_its_coupling(method, getter, rate):
    args = make_parser().parse_args(["scan", "--friction", "5", "--coupling", "2"])
    dimer = model("in.gro --topology in.top")
    (spec,) = specs_of(args, dimer, method, [4], [1])
    assert getattr(create_simulation(dimer, spec).integrator, getter)()._value == rate


def test_the_barostat_takes_its_interval():
    for option, expected in (("", 25), ("--barostat-interval 7", 7)):
        system = system_of(model(f"in.gro --topology in.top --pressure 1 {option}"))
        assert system.getForces()[-1].getFrequency() == expected


@pytest.mark.parametrize("option", ["--friction 2", "--coupling 2", "--barostat-interval 2"])
def test_an_option_that_would_do_nothing_is_refused(option):
    with pytest.raises(ValueError, match=option.split()[0]):
        model(f"in.gro --topology in.top --method verlet {option}")


def test_langevin_runs_a_prepared_peptide_with_inner_steps_at_a_long_step():
    line = f"--coordinates {PEPTIDE}.crd --topology {PEPTIDE}.prmtop --method langevin --prepare"
    assert run(f"{line} --inner-steps 3 --step auto --length 2 --interval 0.2") == 0
    row = readRun("run.csv", discard=0).table.iloc[-1]
    assert (row["Thermostat"], row["Inner Steps"]) == ("Langevin", 3)
    assert row["Step Size (ps)"] >= 0.008


def test_inner_steps_alone_keep_the_masses_and_spare_a_scans_peers(capsys):
    line = f"{PEPTIDE}.crd --topology {PEPTIDE}.prmtop --inner-steps 2"
    assert system_of(model(line)).getParticleMass(0)._value == pytest.approx(1.008)
    assert run(f"--coordinates {line} --method nose-hoover") == 0
    assert run(f"--coordinates {line} --method langevin-middle --out peer.csv") == 1
    assert "langevin-middle takes no inner steps" in capsys.readouterr().err
    args = make_parser().parse_args(["scan", "--inner-steps", "2"])
    names = [specs_of(args, None, m, [4], [1])[0].name for m in ("recipe", "langevin-middle")]
    assert names == ["recipe_4fs_inner2_seed1", "langevin-middle_4fs_seed1"]
    with pytest.raises(ValueError, match="no bonded forces for --inner-steps"):
        model("in.gro --topology in.top --inner-steps 2")


def test_a_run_goes_on_from_its_checkpoint_after_a_blow_up(capsys, monkeypatch):
    """At 900 K, prepared masses blow up at 10 fs within tens of ps, and bear about 4 fs."""
    monkeypatch.setattr("openmm_refined.workflows._run._SAVE_EVERY", 0)
    line = f"--coordinates {PEPTIDE}.crd --topology {PEPTIDE}.prmtop --method langevin --prepare"
    line += " --inner-steps 3 --temperature 900"
    assert run(f"{line} --step 10 --length 2000 --interval 0.4") == 1
    said, saved = " ".join(capsys.readouterr().err.split()), record()["steps"]
    assert re.search(r"began in step \d+.*Force \(force \d\) pushed atom \d+ \(\w+ of", said)
    assert f"from the checkpoint at {saved / 100:g} ps" in said

    line += f" --length {saved / 100 + 1.2} --interval 0.4"
    for same_or_longer in (10, 11):
        assert run(f"{line} --step {same_or_longer}") == 1
    assert run(f"{line} --step 4") == 0
    table = pd.read_csv("run.csv")
    old, new = table[table.iloc[:, 0] <= saved], table[table.iloc[:, 0] > saved]
    assert len(old) == saved // 40
    assert set(new["Step Size (ps)"]) == {0.004}
    assert new["Time (ps)"].iloc[-1] == pytest.approx(saved / 100 + 1.2, abs=0.21)
    assert [each["step"] for each in record()["restarts"]] == [10]


def test_another_seed_takes_another_path_even_without_random_numbers():
    line = "--pdb in.pdb --forcefield tip3p.xml --no-box --method nose-hoover"
    for name in ("same", "other"):
        assert run(f"{line} --out {name}.csv") == 0
    Path("other.json").write_text(json.dumps(record("other.json") | {"failure": "It blew up."}))
    assert run(f"{line} --out same.csv --length 0.08 --seed 2") == 1
    assert run(f"{line} --out same.csv --length 0.08") == 0
    assert run(f"{line} --out other.csv --length 0.08 --seed 2") == 0
    same, other = (
        pd.read_csv(f"{name}.csv")["Kinetic Energy (kJ/mole)"] for name in ("same", "other")
    )
    assert (same == other).tolist() == [True, True, False, False]


def test_a_stored_run_that_went_on_after_a_blow_up_resumes_to_its_length():
    """It took 4 steps of 25 fs, and then 4 of 10 fs."""
    for path in SAMPLES.glob("run-2-restarted.*"):
        Path(path.name).write_bytes(path.read_bytes())
    line = "--pdb in.pdb --forcefield tip3p.xml --no-box --method langevin --step 10"
    assert run(f"{line} --out run-2-restarted.csv --length 0.2") == 0
    table = pd.read_csv("run-2-restarted.csv")
    assert table["Time (ps)"].iloc[-4:].tolist() == pytest.approx([0.14, 0.16, 0.18, 0.2])


def test_a_run_from_files_weighs_its_frozen_atoms_by_their_elements():
    pdb = app.PDBFile(f"{PEPTIDE}.pdb")
    pdb.topology.setUnitCellDimensions((2.5, 2.5, 2.5))
    app.PDBFile.writeFile(pdb.topology, pdb.positions, "boxed.pdb")
    system = app.ForceField("amber99sb.xml").createSystem(pdb.topology, app.CutoffPeriodic)
    carbon = next(atom for atom in pdb.topology.atoms() if atom.name == "C")
    system.setParticleMass(carbon.index, 0)
    Path("frozen.xml").write_text(openmm.XmlSerializer.serialize(system))
    line = "run --pdb boxed.pdb --system frozen.xml --step 0.5 --length 0.004 --interval 0.001"
    assert main([*line.split(), "--platform", "Reference"]) == 0
    assert readRun("run.csv").conditions["Frozen Mass (Da)"] == pytest.approx(12.01, abs=0.01)
