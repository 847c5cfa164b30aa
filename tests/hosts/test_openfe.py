"""Our protocols under the real OpenFE. It exists only in conda, where `.ci/openfe` runs this."""

import doctest
import importlib
import json
import re
import subprocess
import sys
import warnings

import numpy as np
import pandas as pd
import pytest

from support.places import ROOT, SAMPLES

openfe = pytest.importorskip("openfe")

import gufe  # noqa: E402
from openfe.protocols import openmm_afe, openmm_rfe, openmm_septop  # noqa: E402
from openfe.protocols.openmm_rfe import hybridtop_units  # noqa: E402
from openff.toolkit import Molecule  # noqa: E402
from openff.units import unit  # noqa: E402
from rdkit import Chem  # noqa: E402
from rdkit.Chem import rdMolAlign  # noqa: E402

import openmm_refined.openfe as ours  # noqa: E402
from openmm_refined.campaign._results import read_campaign  # noqa: E402
from openmm_refined.io import _columns as c  # noqa: E402
from openmm_refined.openfe import _layout, _units  # noqa: E402
from support.openfe_systems import (  # noqa: E402
    ITERATIONS,
    PS,
    WATER,
    WINDOWS,
    analyses,
    benzenes,
    brief_runs,
    correction_by_hand,
    executed,
    host,
    sections,
    shorten,
)

THEIRS = [
    openmm_rfe.RelativeHybridTopologyProtocol,
    openmm_afe.AbsoluteSolvationProtocol,
    openmm_afe.AbsoluteBindingProtocol,
    openmm_septop.SepTopProtocol,
]


def ligand(smiles, name, like=None):
    molecule = Molecule.from_smiles(smiles)
    molecule.generate_conformers(n_conformers=1)
    molecule.assign_partial_charges("gasteiger")
    drawn = molecule.to_rdkit()
    if like:
        rdMolAlign.AlignMol(drawn, like.to_rdkit(), atomMap=[(0, 0), (1, 1), (2, 2)])
    return openfe.SmallMoleculeComponent(drawn, name)


def solvated(molecule=None):
    return openfe.ChemicalSystem({"solvent": WATER} | ({"ligand": molecule} if molecule else {}))


def edge(protocol):
    """Propane becomes propionitrile, whose nitrile takes the place of a methyl group.

    No hydrogen is mapped, so the first carbon has six.
    """
    start = ligand("CCC", "propane")
    end = ligand("CCC#N", "propionitrile", like=start)
    mapping = openfe.LigandAtomMapping(start, end, {0: 0, 1: 1, 2: 2})
    return protocol.create(stateA=solvated(start), stateB=solvated(end), mapping=mapping)


def relative_settings():
    return shorten(ours.RelativeHybridTopologyProtocol.default_settings())


@pytest.fixture(scope="module")
def relative(tmp_path_factory):
    protocol = ours.RelativeHybridTopologyProtocol(relative_settings())
    return protocol, executed(edge(protocol), tmp_path_factory.mktemp("relative"))


@pytest.fixture(scope="module")
def absolute(tmp_path_factory):
    settings = shorten(ours.AbsoluteSolvationProtocol.default_settings())
    protocol = ours.AbsoluteSolvationProtocol(settings)
    dag = protocol.create(
        stateA=solvated(ligand("CCO", "ethanol")), stateB=solvated(), mapping=None
    )
    return protocol, executed(dag, tmp_path_factory.mktemp("absolute"))


def in_host(kind, ligands, folder):
    """Any heavy atom of so small a host may anchor a restraint."""
    settings, around = shorten(kind.default_settings(), 2.4), {"protein": host(), "solvent": WATER}
    for _, section in settings:
        if hasattr(section, "host_selection"):
            section.host_selection, section.dssp_filter = "not name H*", False
    ends = [openfe.ChemicalSystem(around | {"ligand": each}) for each in benzenes(*ligands)]
    start, end, *_ = *ends, openfe.ChemicalSystem(around)
    protocol = kind(settings)
    return protocol, executed(protocol.create(stateA=start, stateB=end, mapping=None), folder)


@pytest.fixture(scope="module")
def binding(tmp_path_factory):
    return in_host(ours.AbsoluteBindingProtocol, ["toluene"], tmp_path_factory.mktemp("binding"))


@pytest.fixture(scope="module")
def septop(tmp_path_factory):
    return in_host(ours.SepTopProtocol, ["benzene", "toluene"], tmp_path_factory.mktemp("septop"))


@pytest.mark.parametrize("kind", ["relative", "absolute", "binding", "septop"])
def test_each_legs_estimate_is_mbars_and_the_correction_from_its_table(kind, request):
    legs = analyses(request.getfixturevalue(kind)[1])
    assert len(legs) == (1 if kind == "relative" else 2)
    for outputs in legs:
        table = pd.read_csv(outputs["refined_table"])
        assert (set(table[c.STEP_SIZE]), len(table)) == ({0.01}, WINDOWS * ITERATIONS)
        found = {k: v.m_as("kcal/mol") for k, v in outputs.items() if isinstance(v, unit.Quantity)}
        expected = correction_by_hand(outputs["refined_table"])
        assert found["correction"] == pytest.approx(expected, abs=0.01 * found["correction_error"])
        assert found["unit_estimate"] - found["raw_unit_estimate"] == pytest.approx(
            found["correction"]
        )
        errors = found["raw_unit_estimate_error"], found["correction_error"]
        assert found["unit_estimate_error"] == pytest.approx(np.hypot(*errors))
        assert not outputs["correction_is_reliable"]
        assert outputs["verdict"] == ("faulty" if outputs["faults"] else "short")
        assert (outputs["step_in_fs"], outputs["rescues"]) == (10, table[c.RESCUES].sum())


@pytest.mark.parametrize(("kind", "ligands"), [("binding", [""]), ("septop", ["_A", "_B"])])
def test_the_restraints_take_the_inner_steps_and_no_window_resonates(kind, ligands, request):
    legs = {leg["simtype"]: leg for leg in analyses(request.getfixturevalue(kind)[1])}
    table = pd.read_csv(legs["complex"]["refined_table"])
    for name in (f"lambda_restraints{each}" for each in ligands):
        assert table[c.PARAMETER + name].max() >= 0.5
        assert table[c.INNER_TERM + name].abs().min() > 0
    assert table[c.RESONANCE].max() < 0.93


@pytest.mark.parametrize(
    ("kind", "gained", "lost"),
    [
        ("absolute", "vacuum", "solvent"),
        ("binding", "solvent", "complex"),
        ("septop", "complex", "solvent"),
    ],
)
def test_a_cycle_gains_one_legs_correction_and_loses_the_others(kind, gained, lost, request):
    protocol, done = request.getfixturevalue(kind)
    legs, result = {leg["simtype"]: leg for leg in analyses(done)}, protocol.gather([done])
    assert type(result.get_raw_result()).__module__.startswith("openfe.")
    gain = result.get_estimate() - result.get_raw_result().get_estimate()
    assert gain.m == pytest.approx((legs[gained]["correction"] - legs[lost]["correction"]).m)


@pytest.mark.parametrize(
    ("kind", "edge", "word", "legs"),
    [
        ("relative", "propane to propionitrile", "relative", ["complex or vacuum", "solvent"]),
        ("absolute", "ethanol", "solvation", ["solvent", "vacuum"]),
        ("binding", "toluene", "binding", ["complex", "solvent"]),
        ("septop", "benzene to toluene", "septop", ["complex", "solvent"]),
    ],
)
def test_the_report_finds_each_protocols_legs_in_a_run_and_in_its_plan(
    kind, edge, word, legs, request, tmp_path
):
    protocol, done = request.getfixturevalue(kind)
    done.to_json(tmp_path / "done.json")
    inputs = next(unit.inputs for unit in done.protocol_units if "stateB" in unit.inputs)
    plan = openfe.Transformation(inputs["stateA"], inputs["stateB"], protocol, None)
    plan.to_json(tmp_path / "plan.json")
    for name in ("plan.json", "done.json"):
        rows = read_campaign([tmp_path / name])
        assert [row.place for row in rows] == [(edge, word, leg) for leg in legs]
    expected = sorted(leg["unit_estimate"].m_as("kJ/mol") for leg in analyses(done))
    assert sorted(row.estimate.value for row in rows if row.estimate) == pytest.approx(expected)


def test_the_edge_changes_a_bond_of_its_core_and_has_the_term_for_that(relative):
    table = pd.read_csv(analyses(relative[1])[0]["refined_table"])
    assert table[c.INNER_TERM + "lambda_bonds"].abs().min() > 0
    assert table[c.RESONANCE].max() < 0.93


def test_a_relative_result_is_corrected_and_keeps_the_raw_one(relative):
    protocol, done = relative
    (outputs,), result = analyses(done), protocol.gather([done])
    assert result.get_estimate() == outputs["unit_estimate"]
    raw = result.get_raw_result()
    assert type(raw) is openmm_rfe.RelativeHybridTopologyProtocolResult
    assert raw.get_individual_estimates() == [
        (outputs["raw_unit_estimate"], outputs["raw_unit_estimate_error"])
    ]


def test_another_process_reads_a_stored_run_with_no_import_of_ours(relative, tmp_path):
    protocol, done = relative
    protocol.to_json(tmp_path / "protocol.json")
    done.to_json(tmp_path / "done.json")
    code = """import gufe
protocol = gufe.Protocol.from_json("protocol.json")
print(protocol.gather([gufe.ProtocolDAGResult.from_json("done.json")]).get_estimate().m)"""
    read = subprocess.run(
        [sys.executable, "-c", code], cwd=tmp_path, capture_output=True, check=True
    )
    assert float(read.stdout) == protocol.gather([done]).get_estimate().m
    stored = dict(json.loads((tmp_path / "protocol.json").read_text()))
    assert [each["__module__"] for each in stored.values()] == ["openmm_refined.openfe"]


@pytest.mark.parametrize(("kind", "units"), [("relative", 2), ("absolute", 6)])
@pytest.mark.parametrize(("version", "highest"), [(1, 500), (2, None)])
def test_a_stored_plan_finds_our_protocol_our_units_and_its_inertia(kind, units, version, highest):
    sample = SAMPLES / f"openfe-{version}-{kind}.json"
    found = gufe.ProtocolDAG.from_json(sample).protocol_units
    assert sum(type(each).__module__ == _units.__name__ for each in found) == units
    assert {type(each.inputs["protocol"]).__module__ for each in found} == {ours.__name__}
    protocol = found[0].inputs["protocol"]
    assert protocol._max_temperature == highest
    stored = dict(json.loads(sample.read_text()))
    (key,) = (key for key in stored if key.startswith(type(protocol).__name__))
    assert protocol.to_keyed_dict().keys() == stored[key].keys()
    if openfe.__version__ == "1.9.1":  # it wrote the samples, and later ones have more settings
        assert str(protocol.key) == key


@pytest.mark.parametrize(
    ("kind", "name", "corrected", "raw"),
    [
        ("relative", "RelativeHybridTopologyProtocolResult", -3.429065, -3.533008),
        ("absolute", "AbsoluteSolvationProtocolResult", -1.341812 - 3.353893, -1.346316 - 3.098222),
    ],
)
def test_a_stored_result_gives_the_estimates_of_its_legs(kind, name, corrected, raw):
    """The samples are what `gather` gave for the fixtures, and the numbers stand in their text."""
    result = gufe.ProtocolResult.from_json(SAMPLES / f"openfe-2-{kind}-result.json")
    assert type(result) is getattr(ours, name)
    found = [each.get_estimate().m_as("kcal/mol") for each in (result, result.get_raw_result())]
    assert found == pytest.approx([corrected, raw], abs=2e-6)


def test_the_inertia_is_made_for_the_temperature_of_the_settings(relative):
    assert set(pd.read_csv(analyses(relative[1])[0]["refined_table"])["Max Temperature (K)"]) == {
        310
    }


@pytest.mark.parametrize("theirs", THEIRS)
def test_the_default_settings_are_openfes_but_for_the_step(theirs):
    expected, kind = theirs.default_settings(), getattr(ours, theirs.__name__)
    for section in sections(expected, "integrator_settings"):
        section.timestep = 10 * unit.femtosecond
    assert kind.default_settings() == expected


@pytest.mark.parametrize("theirs", THEIRS)
def test_openfes_own_step_gets_a_warning_and_ours_does_not(theirs):
    kind = getattr(ours, theirs.__name__)
    with warnings.catch_warnings(record=True, action="always") as caught:
        kind(kind.default_settings())
        kind(theirs.default_settings())
    assert re.findall(r"a step of (\d+) fs", " ".join(str(w.message) for w in caught)) == ["4"]


def test_lengths_that_cannot_be_run_or_corrected_are_refused_before_the_set_up():
    def units_for(iteration, length):
        settings = relative_settings()
        windows = settings.simulation_settings
        windows.time_per_iteration = windows.equilibration_length = iteration * PS
        windows.production_length = length * PS
        return edge(ours.RelativeHybridTopologyProtocol(settings)).protocol_units

    assert len(units_for(0.25, 1)) == 3  # in ns, this falls short of four by a rounding
    with pytest.raises(ValueError, match="at least 4 times"):
        units_for(0.25, 0.75)
    with pytest.raises(ValueError, match="10 fs does not divide"):
        units_for(0.125, 1)


def test_a_leg_that_never_reached_its_last_window_is_not_corrected(relative, tmp_path):
    (outputs,) = analyses(relative[1])
    table = pd.read_csv(outputs["refined_table"])
    table[table[c.STATE] < 4].to_csv(tmp_path / "short.csv", index=False)
    with pytest.raises(ValueError, match="first or its last window"):
        _units.corrected(outputs, tmp_path / "short.csv")


def test_a_window_whose_step_is_at_fault_is_named_and_stored(relative, tmp_path):
    (outputs,) = analyses(relative[1])
    table = pd.read_csv(outputs["refined_table"])
    table.loc[table[c.STATE] == 2, c.RESONANCE] = 0.99
    table.to_csv(tmp_path / "resonant.csv", index=False)
    with pytest.warns(UserWarning, match="In window 2.*resonate"):
        stored = _units.corrected(outputs, tmp_path / "resonant.csv")
    assert (stored["verdict"], stored["is_method_sound"]) == ("faulty", False)
    assert any(re.match("In window 2.*resonate", fault) for fault in stored["faults"])


def test_an_unknown_layout_is_refused_in_one_sentence(monkeypatch):
    changed = hybridtop_units.HybridTopologyMultiStateSimulationUnit
    monkeypatch.setattr(changed, "_get_integrator", lambda settings: None)
    with pytest.raises(ImportError, match="_get_integrator has changed; install OpenFE"):
        importlib.reload(_layout)

    class Novel(gufe.ProtocolUnit):
        _execute = None

    with pytest.raises(RuntimeError, match="its protocol makes a Novel"):
        _units.replaced([Novel()])


def test_the_manuals_script_leads_from_two_ligands_to_a_free_energy(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with Chem.SDWriter("ligands.sdf") as file:
        for each in benzenes("benzene", "phenol"):
            file.write(each.to_rdkit())
    page = (ROOT / "docs" / "openfe.md").read_text("utf-8")
    script = "\n".join(re.findall(r"```python\n(.*?)```", page, re.DOTALL))
    script = script.replace("Protocol(settings)", "Protocol(shorten(settings))")
    with brief_runs():
        exec(script, names := {"shorten": shorten})
    (outputs,) = analyses(names["done"])
    assert names["result"].get_estimate() == outputs["raw_unit_estimate"] + outputs["correction"]
    assert read_campaign([tmp_path])[-1].verdict == outputs["verdict"]


def test_the_docstrings_examples_hold(relative, absolute, binding, septop):
    names = ["relative", "finished_edge", "absolute", "finished_hydration"]
    names += ["binding", "finished_binding", "septop", "finished_septop"]
    values = (*relative, *absolute, *binding, *septop)
    result = doctest.testmod(ours, globs=dict(zip(names, values, strict=True)))
    assert (result.failed, result.attempted > 8) == (0, True)
