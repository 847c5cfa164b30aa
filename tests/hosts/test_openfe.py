"""Our protocols under the real OpenFE. It exists only in conda, where `.ci/openfe` runs this."""

import doctest
import importlib
import json
import re
import subprocess
import sys

import numpy as np
import openmm
import pandas as pd
import pytest

from support.places import ROOT, SAMPLES

openfe = pytest.importorskip("openfe")

import gufe  # noqa: E402
from gufe.protocols import execute_DAG  # noqa: E402
from openfe.protocols import openmm_afe, openmm_rfe  # noqa: E402
from openfe.protocols.openmm_rfe import hybridtop_units  # noqa: E402
from openff.toolkit import Molecule  # noqa: E402
from openff.units import unit  # noqa: E402
from rdkit.Chem import rdMolAlign  # noqa: E402

import openmm_refined.openfe as ours  # noqa: E402
from openmm_refined import readRun  # noqa: E402
from openmm_refined.io import _columns as c  # noqa: E402
from openmm_refined.openfe import _layout, _units  # noqa: E402

PS, KT = unit.picosecond, 0.00831446261815324 * 298.15 / 4.184  # kcal/mol
WATER = openfe.SolventComponent(ion_concentration=0 * unit.molar)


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


def shorten(settings, *legs):
    """Six short iterations in a small box."""
    settings.protocol_repeats = 1
    box = settings.solvation_settings
    box.solvent_padding, box.box_shape, box.box_size = None, None, [2.1, 2.1, 2.1] * unit.nanometer
    for leg in legs:
        getattr(settings, f"{leg}engine_settings").compute_platform = "CPU"
        windows = getattr(settings, f"{leg}simulation_settings")
        windows.minimization_steps, windows.real_time_analysis_interval = 20, None
        windows.time_per_iteration = 0.25 * PS
        windows.equilibration_length, windows.production_length = 0.25 * PS, 1.5 * PS
    return settings


def edge(protocol):
    """Propane becomes propionitrile, whose nitrile takes the place of a methyl group.

    No hydrogen is mapped, so the first carbon has six.
    """
    start = ligand("CCC", "propane")
    end = ligand("CCC#N", "propionitrile", like=start)
    mapping = openfe.LigandAtomMapping(start, end, {0: 0, 1: 1, 2: 2})
    return protocol.create(stateA=solvated(start), stateB=solvated(end), mapping=mapping)


def executed(dag, folder):
    return execute_DAG(dag, shared_basedir=folder, scratch_basedir=folder, keep_shared=True)


def briefly(settings):
    settings.lambda_settings.lambda_windows = settings.simulation_settings.n_replicas = 5
    return shorten(settings, "")


def relative_settings():
    return briefly(ours.RelativeHybridTopologyProtocol.default_settings())


@pytest.fixture(scope="module")
def relative(tmp_path_factory):
    protocol = ours.RelativeHybridTopologyProtocol(relative_settings())
    return protocol, executed(edge(protocol), tmp_path_factory.mktemp("relative"))


@pytest.fixture(scope="module")
def absolute(tmp_path_factory):
    settings = shorten(ours.AbsoluteSolvationProtocol.default_settings(), "solvent_", "vacuum_")
    path = settings.lambda_settings
    path.lambda_elec, path.lambda_vdw = [0.0, 0.5, 1.0, 1.0, 1.0], [0.0, 0.0, 0.0, 0.5, 1.0]
    path.lambda_restraints = [0.0] * 5
    settings.solvent_equil_simulation_settings.equilibration_length_nvt = 0.5 * PS
    for leg in ("solvent", "vacuum"):
        getattr(settings, f"{leg}_simulation_settings").n_replicas = 5
        before = getattr(settings, f"{leg}_equil_simulation_settings")
        before.minimization_steps = 50
        before.equilibration_length = before.production_length = 0.5 * PS
    protocol = ours.AbsoluteSolvationProtocol(settings)
    dag = protocol.create(
        stateA=solvated(ligand("CCO", "ethanol")), stateB=solvated(), mapping=None
    )
    return protocol, executed(dag, tmp_path_factory.mktemp("absolute"))


def analyses(done):
    return [each.outputs for each in done.protocol_unit_results if "Analysis" in each.name]


def correction_by_hand(path):
    """In kcal/mol, by the formula in the manual."""
    means = pd.DataFrame(s.production.mean(numeric_only=True) for s in readRun(path).states)
    value = means[c.MEANS["W"]].iloc[0] - means[c.MEANS["W"]].iloc[-1]
    for name in (name for name in means if name.startswith(c.INNER_TERM)):
        value -= np.trapezoid(means[name], means[name.replace(c.INNER_TERM, c.PARAMETER)])
    if c.BOX_TERMS[0] in means:
        value -= np.trapezoid(means[list(c.BOX_TERMS)].sum(axis=1), np.log(means[c.EDGES[0]]))
    return KT * value


@pytest.mark.parametrize("kind", ["relative", "absolute"])
def test_each_legs_estimate_is_mbars_and_the_correction_from_its_table(kind, request):
    legs = analyses(request.getfixturevalue(kind)[1])
    assert len(legs) == {"relative": 1, "absolute": 2}[kind]
    for outputs in legs:
        table = pd.read_csv(outputs["refined_table"])
        assert (set(table[c.STEP_SIZE]), len(table)) == ({0.01}, 5 * 6)
        found = {k: v.m_as("kcal/mol") for k, v in outputs.items() if isinstance(v, unit.Quantity)}
        expected = correction_by_hand(outputs["refined_table"])
        assert found["correction"] == pytest.approx(expected, abs=0.01 * found["correction_error"])
        assert found["unit_estimate"] - found["raw_unit_estimate"] == pytest.approx(
            found["correction"]
        )
        errors = found["raw_unit_estimate_error"], found["correction_error"]
        assert found["unit_estimate_error"] == pytest.approx(np.hypot(*errors))
        assert not outputs["correction_is_reliable"]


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


def test_a_hydration_free_energy_gains_the_vacuums_correction_and_loses_the_solvents(absolute):
    protocol, done = absolute
    legs, result = {leg["simtype"]: leg for leg in analyses(done)}, protocol.gather([done])
    gain = result.get_estimate() - result.get_raw_result().get_estimate()
    assert gain.m == pytest.approx((legs["vacuum"]["correction"] - legs["solvent"]["correction"]).m)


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
    assert str(protocol.key) in dict(json.loads(sample.read_text()))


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


@pytest.mark.parametrize(
    "theirs", [openmm_rfe.RelativeHybridTopologyProtocol, openmm_afe.AbsoluteSolvationProtocol]
)
def test_the_default_settings_are_openfes_but_for_the_step(theirs):
    expected = theirs.default_settings()
    expected.integrator_settings.timestep = 10 * unit.femtosecond
    assert getattr(ours, theirs.__name__).default_settings() == expected


def test_a_production_that_is_too_short_for_a_correction_is_refused_before_it_runs():
    def move_for(length):
        settings = relative_settings()
        settings.simulation_settings.production_length = length
        return _units.HybridSimulationUnit(
            protocol=ours.RelativeHybridTopologyProtocol(settings)
        )._get_integrator(
            settings.integrator_settings, settings.simulation_settings, openmm.System()
        )

    assert move_for(1 * PS).n_steps == 25  # in ns, this falls short of four by a rounding
    with pytest.raises(ValueError, match="at least 4 times"):
        move_for(0.75 * PS)


def test_a_leg_that_never_reached_its_last_window_is_not_corrected(relative, tmp_path):
    (outputs,) = analyses(relative[1])
    table = pd.read_csv(outputs["refined_table"])
    table[table[c.STATE] < 4].to_csv(tmp_path / "short.csv", index=False)
    with pytest.raises(ValueError, match="first or its last window"):
        _units.corrected(outputs, tmp_path / "short.csv")


def test_a_window_whose_step_is_at_fault_is_named(relative, tmp_path):
    (outputs,) = analyses(relative[1])
    table = pd.read_csv(outputs["refined_table"])
    table.loc[table[c.STATE] == 2, c.RESONANCE] = 0.99
    table.to_csv(tmp_path / "resonant.csv", index=False)
    with pytest.warns(UserWarning, match="not reliable") as caught:
        _units.corrected(outputs, tmp_path / "resonant.csv")
    assert any(re.match("In window 2 .*resonate", str(each.message)) for each in caught)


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
    page = (ROOT / "docs" / "openfe.md").read_text("utf-8")
    script = "\n".join(re.findall(r"```python\n(.*?)```", page, re.DOTALL))
    script = script.replace("Protocol(settings)", "Protocol(briefly(settings))")
    exec(script, names := {"briefly": briefly})
    assert type(openfe.Transformation.from_json("leg.json").protocol).__module__ == ours.__name__
    for result in names["results"].values():
        (outputs,) = (analysis.outputs for (analysis,) in result.data.values())
        assert result.get_estimate() == outputs["raw_unit_estimate"] + outputs["correction"]


def test_the_docstrings_examples_hold(relative, absolute):
    names = ("relative", "finished_edge", "absolute", "finished_hydration")
    result = doctest.testmod(ours, globs=dict(zip(names, (*relative, *absolute), strict=True)))
    assert (result.failed, result.attempted > 8) == (0, True)
