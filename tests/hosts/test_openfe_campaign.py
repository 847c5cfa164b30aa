"""A campaign by its commands, under the real OpenFE: plan, convert, quickrun, report and gather."""

import json
import math
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

from openmm_refined.cli._main import main

openfe = pytest.importorskip("openfe")

from openfe.protocols import openmm_afe, openmm_md, openmm_septop  # noqa: E402
from openff.units import unit  # noqa: E402
from rdkit import Chem  # noqa: E402

import openmm_refined.openfe as ours  # noqa: E402
from support.openfe_systems import PS, WATER, benzenes, host, sections, shorten  # noqa: E402


def theirs(*arguments):
    """What an `openfe` command prints."""
    command = [sys.executable, "-m", "support.openfe_systems", *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout[-3000:] + done.stderr[-3000:]
    return done.stdout


def convert(plan, out, *options):
    return main(["openfe", "convert", str(plan), "--out", str(out), *options])


def contents(folder):
    return {p.relative_to(folder): p.read_bytes() for p in folder.rglob("*") if p.is_file()}


@pytest.fixture(scope="module")
def plan(tmp_path_factory):
    """Three ligands in a small host, as OpenFE's planner leaves them."""
    folder = tmp_path_factory.mktemp("planned")
    host().to_pdb_file(str(folder / "host.pdb"))
    with Chem.SDWriter(str(folder / "ligands.sdf")) as file:
        for ligand in benzenes("benzene", "toluene", "phenol"):
            file.write(ligand.to_rdkit())
    inputs = "-M", folder / "ligands.sdf", "-p", folder / "host.pdb"
    theirs("plan-rbfe-network", *inputs, "-o", folder / "network")
    return folder / "network"


def test_a_converted_network_differs_from_its_plan_in_the_class_and_the_step_alone(
    plan, tmp_path, capsys
):
    before, out = contents(plan), tmp_path / "ours"
    assert convert(plan, out) == 0
    assert contents(plan) == before
    assert contents(out).keys() == before.keys()
    assert capsys.readouterr().out.count("timestep from 4 to 10 fs") == 4 + 1
    edges, paddings = set(), set()
    for path in plan.glob("transformations/*.json"):
        old, new = (
            openfe.Transformation.from_json(p / path.relative_to(plan)) for p in (plan, out)
        )
        assert type(new.protocol) is ours.RelativeHybridTopologyProtocol
        settings = new.protocol.settings.unfrozen_copy()
        assert settings.integrator_settings.timestep == 10 * unit.femtosecond
        settings.integrator_settings.timestep = old.protocol.settings.integrator_settings.timestep
        assert new.copy_with_replacements(protocol=type(old.protocol)(settings)).key == old.key
        edges.add(new)
        paddings.add(settings.solvation_settings.solvent_padding.m)
    assert len(paddings) == 2  # the planner gives a complex less
    assert openfe.AlchemicalNetwork.from_json(out / "network.json").edges == edges


@pytest.mark.parametrize("kind", [openmm_afe.AbsoluteBindingProtocol, openmm_septop.SepTopProtocol])
def test_one_transformation_of_another_protocol_is_converted_and_may_be_again(kind, tmp_path):
    around = {"protein": host(), "solvent": WATER}
    start, end = (
        openfe.ChemicalSystem(around | {"ligand": x}) for x in benzenes("benzene", "phenol")
    )
    end = end if kind is openmm_septop.SepTopProtocol else openfe.ChemicalSystem(around)
    openfe.Transformation(start, end, kind(kind.default_settings()), None).to_json(tmp_path / "a")
    assert convert(tmp_path / "a", tmp_path / "first") == 0
    assert convert(tmp_path / "first/a", tmp_path / "second", "--step", "6.25") == 0
    protocol = openfe.Transformation.from_json(tmp_path / "second/a").protocol
    assert type(protocol) is getattr(ours, kind.__name__)
    assert {s.timestep.m for s in sections(protocol.settings, "integrator_settings")} == {6.25}


def test_a_plan_that_cannot_be_converted_is_refused_and_nothing_is_written(plan, tmp_path, capsys):
    def refusal(*arguments):
        before = contents(tmp_path), contents(plan)
        assert convert(*arguments) == 1
        assert (contents(tmp_path), contents(plan)) == before
        assert not out.exists()
        return capsys.readouterr().err

    copy, out = Path(shutil.copytree(plan, tmp_path / "copy")), tmp_path / "out"
    assert "never changed" in refusal(plan, plan / "ours")
    assert "exists already" in refusal(plan, copy)
    assert "no file or folder" in refusal(tmp_path / "absent", out)
    assert "holds no transformation" in refusal(plan / "ligand_network.graphml", out)
    assert "8 fs does not divide" in refusal(plan, out, "--step", "8")
    last = copy / "transformations" / "z.json"
    last.write_text((plan / "network.json").read_text()[:1000])
    assert "z.json is cut short" in refusal(copy, out)
    state = openfe.ChemicalSystem({"ligand": next(benzenes("benzene")), "solvent": WATER})
    plain = openmm_md.PlainMDProtocol(openmm_md.PlainMDProtocol.default_settings())
    last.unlink()
    openfe.NonTransformation(state, plain).to_json(last)
    assert "no counterpart of its PlainMDProtocol" in refusal(copy, out)


def tiny(path):
    edge = openfe.Transformation.from_json(path)
    settings = shorten(
        edge.protocol.settings.unfrozen_copy(), 2.4 if "complex" in path.name else 2.1
    )
    settings.output_settings.positions_write_frequency = 0.1 * PS
    return edge.copy_with_replacements(protocol=type(edge.protocol)(settings))


def test_a_network_goes_from_convert_through_quickrun_to_report_and_gather(plan, tmp_path):
    (short := tmp_path / "short").mkdir()
    for path in plan.glob("transformations/*.json"):
        tiny(path).to_json(short / path.name)
    out, results, csv = tmp_path / "ours", tmp_path / "results", tmp_path / "report.csv"
    assert convert(short, out) == 0

    def report():
        assert main(["openfe", "report", *map(str, (results, out, "--csv", csv)), *kcal]) == 0
        return pd.read_csv(csv)

    kcal = "--units", "kcal/mol"
    for count, path in enumerate(sorted(out.iterdir()), 1):
        theirs("quickrun", path, "-o", results / path.name, "-d", results / path.stem)
        rows = report()
        assert (len(rows), sum(rows["verdict"] == "missing")) == (4, 4 - count)

    assert set(rows["verdict"]) <= {"short", "faulty"}  # so rough a start may need rescues
    assert set(rows["step (fs)"]) == {10}
    for _, row in rows.iterrows():
        stored = json.loads(Path(row["file"]).read_text())["estimate"]["magnitude"]
        assert row["estimate (kcal/mol)"] == pytest.approx(stored)
        assert row["raw (kcal/mol)"] + row["correction (kcal/mol)"] == pytest.approx(stored)
        assert row["leg"] in Path(row["file"]).name

    theirs("gather", results, "--report", "raw", "-o", tmp_path / "raw.tsv")
    gathered = pd.read_csv(tmp_path / "raw.tsv", sep="\t", dtype=str)
    legs = rows.set_index(["edge", "leg"])[["estimate (kcal/mol)", "estimate error (kcal/mol)"]]
    assert len(gathered) == 4
    for leg, start, end, value, _ in gathered.itertuples(index=False):
        estimate, error = legs.loc[(f"{start} to {end}", leg), :]
        rounding = 0.51 * 10.0 ** math.floor(math.log10(error))  # to its first digit
        assert float(value) == pytest.approx(estimate, abs=rounding)
