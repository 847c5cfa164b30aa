"""Free energies by thermodynamic integration on ordinary frames, and their correction."""

import json
from dataclasses import replace

import numpy as np
import pytest

from openmm_refined import (
    RefinedEnergyReporter,
    Run,
    freeEnergyCorrection,
    prepareSystem,
    readRun,
    reweight,
)
from openmm_refined.cli._main import main
from openmm_refined.io import _columns as c
from support import breathing
from support.breathing import ATOMS, BAR, KT, PRESSURE, SHAPE
from support.chance import Mean, agrees, difference
from support.made_up import SOUND, shifted
from support.systems import Target, make, peptide

SIMPSON = np.array([1, 4, 1]) / 6


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def windows(simulations, steps):
    return [
        breathing.run(simulation, f"{index}.csv", steps, 50, extraEvaluations=False)
        for index, simulation in enumerate(simulations)
    ]


def biases(runs, key, weights, exact):
    """The integral's relative bias, raw and corrected."""
    means = [run.summary[key].raw for run in runs]
    raw = weights @ [mean.value for mean in means]
    correction = freeEnergyCorrection(runs[0], runs[-1])
    error = np.linalg.norm([*(weights * [mean.error for mean in means]), correction.error])
    return [Mean(value / exact - 1, error / abs(exact)) for value in (raw, raw + correction.value)]


def stiffening(turn):
    """The springs grow four times as stiff, which ends at this ωh. dF/d ln k is ⟨U⟩."""
    stiffnesses = enumerate((0.25, 0.5, 1), start=1)
    runs = windows([breathing.simulation(turn, None, k, seed) for seed, k in stiffnesses], 18_000)
    return biases(runs, "potentialEnergy", SIMPSON * np.log(4), 1.5 * ATOMS * KT * np.log(4))


def test_the_corrected_bias_falls_as_the_fourth_power_of_the_step():
    (raw, corrected), (fine_raw, fine) = stiffening(1.3), stiffening(0.9)
    assert abs(corrected.value) < raw.value / 4
    assert agrees(difference(fine, corrected, (0.9 / 1.3) ** 4))
    assert not agrees(difference(fine_raw, raw, (0.9 / 1.3) ** 4))


def test_a_change_of_volume_needs_the_boxs_term():
    """The pressure rises by a half. dG/d ln P is P⟨V⟩."""
    pressures = PRESSURE * 1.5 ** np.array([-1, -0.5, 0])
    barostats = enumerate(map(breathing.isotropic, pressures), start=1)
    runs = windows([breathing.simulation(0.8, each, 1, seed) for seed, each in barostats], 12_000)
    integral = ("volume", SIMPSON * np.log(1.5) * pressures / BAR, SHAPE * KT * np.log(1.5))
    raw, corrected = biases(runs, *integral)
    twins = [run_of(run.table.assign(**dict.fromkeys(c.BOX_TERMS, 0.0))) for run in runs]
    left = abs(raw.value) / 4  # by the terms in h⁴
    assert agrees(corrected, bias=left)
    assert abs(corrected.value) < abs(raw.value) / 2
    assert not agrees(biases(twins, *integral)[1], bias=left)


def run_of(table):
    return Run(table, 0)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({c.TARGET: 310.0}, r"same Target Temperature \(K\), but it is 300.0 at the start and 310"),
        ({c.STEP_SIZE: 0.002}, "same Step Size"),
        ({c.VOLUME: 9.0}, "same Box Volume"),
        ({c.THERMOMETER: "plain"}, "end state has no valid weights, because .* plain"),
    ],
)
def test_ends_that_do_not_belong_together_are_refused(change, message):
    start = SOUND.assign(**{c.VOLUME: 8.0})
    with pytest.raises(ValueError, match=message):
        freeEnergyCorrection(run_of(start), run_of(start.assign(**change)))


@pytest.mark.parametrize("masses", [{}, {"hydrogenMass": None, "heavyAtomMass": None}])
def test_ends_with_other_masses_are_refused_though_their_density_is_the_same(masses):
    def run_with(system):
        setup = replace(natural, system=system)
        simulation = setup.simulation(make("langevin", 0.001), Target("CPU"))
        simulation.reporters.append(RefinedEnergyReporter("run.csv", 1))
        simulation.step(4)
        return readRun("run.csv", discard=0)

    natural = peptide()
    start, end = run_with(natural.system), run_with(prepareSystem(natural.system, **masses))
    assert start.conditions["Mass (Da)"] == end.conditions["Mass (Da)"]
    with pytest.raises(ValueError, match="same Sum of Inverse Masses"):
        freeEnergyCorrection(start, end)


def test_a_correction_is_reliable_only_if_its_ends_are():
    assert freeEnergyCorrection(run_of(SOUND), run_of(SOUND)).reliable
    assert not freeEnergyCorrection(run_of(SOUND), run_of(shifted(SOUND, 8, c.ROTATIONAL))).reliable


@pytest.mark.parametrize(("cuts", "side"), [((1000, 1997), "end"), ((3, 1000), "start")])
def test_a_window_too_short_for_a_state_does_not_move_an_end_in_silence(cuts, side):
    first, last = run_of(SOUND.assign(**{"Parameter: k": np.digitize(SOUND.index, cuts)})).states
    assert first.isReliable
    assert last.isReliable
    with pytest.warns(UserWarning, match=f"does not reach the {side} of the table"):
        assert not freeEnergyCorrection(first, last).reliable


def test_a_files_name_is_no_run():
    with pytest.raises(TypeError, match="start must be a Run"):
        freeEnergyCorrection("start.csv", "end.csv")


def test_analyze_gives_it_for_two_tables_or_the_states_of_one(capsys):
    def analyze(*words):
        main(["analyze", "--free-energy", "--discard", "0", *words])
        return capsys.readouterr()

    end = shifted(SOUND, 0.5, c.PROCESSED_LOG_WEIGHT).assign(**{"Parameter: k": 2})
    SOUND.assign(**{"Parameter: k": 1}).to_csv("start.csv", index=False)
    end.to_csv("end.csv", index=False)
    found = json.loads(analyze("start.csv", "end.csv", "--json").out)["freeEnergyCorrection"]
    assert found["value"] == pytest.approx(-0.5 * KT)
    each = reweight(SOUND[c.PROCESSED_LOG_WEIGHT], np.zeros(len(SOUND))).error
    assert found["error"] == pytest.approx(KT * np.sqrt(2) * each)
    assert (found["start"], found["unit"], found["isReliable"]) == ("start.csv", "kJ/mol", True)
    assert "needs two end states" in analyze("start.csv").err

    shifted(end, SOUND[c.STEP].max(), c.STEP).to_csv(
        "start.csv", index=False, mode="a", header=False
    )
    assert len(readRun("start.csv").states) == 2
    last = analyze("start.csv", "--states", "--units", "kcal/mol").out.splitlines()[-1]
    assert last.startswith("Add -0.298")
    assert "kcal/mol to the free energy of going from start.csv (k = 1.0) to" in last
