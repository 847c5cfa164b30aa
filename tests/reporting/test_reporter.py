"""The table that the reporter writes, and that nothing in it is ever lost."""

import base64
import io
import os
import signal
import subprocess
import sys
import time

import numpy as np
import openmm
import pandas as pd
import pytest

import openmm_refined as refined
from openmm_refined import RefinedEnergyReporter
from openmm_refined.io._columns import MOMENTS, ordered
from openmm_refined.sampling._row import measure_row
from support.numpy_twin import NumpyTwin
from support.places import SAMPLES, TESTS
from support.systems import (
    K_B,
    Setup,
    bare,
    liquid,
    make,
    molecule,
    needs_openmm,
    positions,
    tight,
    velocities,
    zoo,
)


def table_of(simulation, steps=10, **options):
    stream = io.StringIO()
    simulation.reporters.append(RefinedEnergyReporter(stream, steps, **options))
    simulation.step(steps)
    return (
        pd.read_csv(io.StringIO(stream.getvalue()[1:])).iloc[0].drop(list(MOMENTS), errors="ignore")
    )


def assert_row(row, expected, tolerance):
    assert list(row.index) == ordered(expected)
    for name, value in expected.items():
        assert row[name] == (
            value if isinstance(value, str) else pytest.approx(value, rel=tolerance)
        )


def test_a_row_holds_numpys_energies_and_the_papers_weight():
    simulation = zoo().simulation(integrator := tight(make("nose-hoover", 0.004)))
    row, e = table_of(simulation), bare(refined.computeRefinedEnergies(simulation.context))
    refined_total = e["refinedKinetic"] + e["refinedPotential"]
    processed = refined.computeProcessedPositions(simulation.context)
    expected = {
        "Step": 10,
        "Time (ps)": 0.04,
        "Potential Energy (kJ/mole)": e["potential"],
        "Kinetic Energy (kJ/mole)": e["kinetic"],
        "Refined Potential Energy (kJ/mole)": e["refinedPotential"],
        "Refined Kinetic Energy (kJ/mole)": e["refinedKinetic"],
        "Refined Temperature (K)": 2 * e["refinedKinetic"] / (41 * K_B),
        "Translational Temperature (K)": 2 * e["refinedTranslational"] / (27 * K_B),
        "Rotational Temperature (K)": 2 * e["refinedRotational"] / (14 * K_B),
        "Conserved Energy (kJ/mole)": refined_total + integrator.computeHeatBathEnergy()._value,
        "Log Weight": (refined_total - e["potential"] - e["kinetic"]) / (K_B * 300),
        "Processed Potential Energy (kJ/mole)": processed.potential._value,
        "Processed Log Weight": processed.logWeight,
        "Step Size (ps)": 0.004,
        "Target Temperature (K)": 300,
        "Degrees of Freedom": 41,
        "Molecules": 8,
        "Thermostat": "NoseHoover",
        "Thermometer": "stencil",
        "Rotation": "exact",
        "Ensemble": "NVT",
        "Report Interval": 10,
        "Particles": 23,
        "Mass (Da)": 2 * 18.0154 + 2 * 67 + 28 + 23 + 16,
        "Sum of Inverse Masses (1/Da)": sum(1 / mass for mass in zoo().masses if mass),
        "Forces": 1,
        "Inner Steps": 1,
        "Canonical": "yes",
        "Parameter: k": 2000,
    }
    atoms, *parts = row.pop("Fingerprint").strip("[]").split(":")
    assert_row(row, expected, 1e-4)
    for part, x in zip(
        parts, (positions(simulation.context), processed.positions._value), strict=True
    ):
        marked = x[[int(atom) for atom in atoms.split("-")]]
        assert coordinates(part) == pytest.approx(marked.ravel() % 16, abs=1e-6)


def coordinates(part):
    """As the manual defines them, with the standard library's base 32."""
    words = (base64.b32decode("AAA" + part[i : i + 5]) for i in range(0, len(part), 5))
    return [16 * int.from_bytes(word, "big") / 2**25 for word in words]


def numpys_row(simulation, row, tolerance=1e-6):
    """It takes the cells that are not compared as numbers out of the plugin's row."""
    expected = measure_row(NumpyTwin(simulation.context), False, 10)
    ours, theirs = (
        coordinates("".join(each.pop("Fingerprint").strip("]").split(":")[1:]))
        for each in (row, expected)
    )
    assert ours == pytest.approx(theirs, abs=tolerance)
    return expected


@pytest.mark.parametrize(
    ("kind", "options"),
    [
        ("csvr", {"thermometer": "force"}),
        ("nose-hoover", {"thermometer": "symmetric", "rotation": "no-squish"}),
        ("kln", {"bodies": [range(3), range(6, 10)]}),
    ],
)
def test_the_plugins_row_is_numpys(target, kind, options):
    if target.is_device and "bodies" in options:
        options = {}  # the other clusters would need CCMA, which PoCL breaks
    simulation = zoo().simulation(tight(make(kind, 0.004, **options), target), target)
    expected = numpys_row(simulation, row := table_of(simulation), target.pick(1e-6, 2e-6, 1e-5))
    if "Log Weight" in expected:  # a small difference of large energies
        tolerance = target.pick(1e-6, 1e-4, 2e-2)
        assert row.pop("Log Weight") == pytest.approx(expected.pop("Log Weight"), abs=tolerance)
    assert_row(row, expected, target.pick(1e-8, 1e-5, 5e-4))


class Meddler:
    """A reporter that changes the Context."""

    def __init__(self, change):
        self.change = change

    def describeNextReport(self, simulation):
        return {"steps": 10, "include": []}

    def report(self, simulation, state):
        self.change(simulation.context)


@pytest.mark.parametrize(
    "change",
    [
        lambda context: context.setParameter("k", 3000),
        lambda context: context.setPositions(positions(context) + 0.01),
        lambda context: context.setVelocities(2 * velocities(context)),
        lambda context: context.getIntegrator().setIntegrationForceGroups({1}),
        lambda context: context.getIntegrator().setStepSize(0.003),
        lambda context: context.getIntegrator().step(1),
        lambda context: context.setTime(5),
        lambda context: context.reinitialize(preserveState=True),
    ],
)
@needs_openmm("8.5")
def test_a_row_follows_what_an_earlier_reporter_changes(change):
    setup = zoo()
    clock = openmm.PythonForce(lambda state: (state.getTime()._value, np.zeros_like(setup.x)))
    setup.system.addForce(clock)
    simulation = setup.simulation(tight(make("nose-hoover")))
    simulation.reporters.append(Meddler(change))
    expected = numpys_row(simulation, row := table_of(simulation))
    assert row["Step"] == simulation.currentStep
    assert row.pop("Log Weight") == pytest.approx(expected.pop("Log Weight"), abs=1e-6)
    assert_row(row, expected, 1e-8)


def test_the_virial_keeps_the_box_that_an_earlier_reporter_has_set():
    simulation = liquid().simulation(make("csvr"))
    simulation.reporters.append(Meddler(lambda c: c.setPeriodicBoxVectors(*(2 * np.eye(3)))))
    assert table_of(simulation, virial=True)["Box Volume (nm^3)"] == pytest.approx(8)
    assert simulation.context.getState().getPeriodicBoxVolume()._value == pytest.approx(8)


def test_an_earlier_reporter_may_switch_to_openmms_integrator():
    compound = openmm.CompoundIntegrator()
    compound.addIntegrator(make("verlet"))
    compound.addIntegrator(openmm.VerletIntegrator(0.002))
    simulation = zoo().simulation(compound)
    simulation.reporters.append(Meddler(lambda _: compound.setCurrentIntegrator(1)))
    row = table_of(simulation)
    potential = simulation.context.getState(energy=True).getPotentialEnergy()._value
    assert row["Rotation"] == "constraints"
    assert row["Potential Energy (kJ/mole)"] == pytest.approx(potential)


def test_refined_energies_are_fresh_after_a_change_that_openmm_does_not_announce():
    setup = Setup()
    setup.add(*molecule("water"))
    inner, outer = openmm.CustomExternalForce("u"), openmm.CustomCVForce("inner")
    inner.addPerParticleParameter("u")
    inner.addParticle(0, [1])
    outer.addCollectiveVariable("inner", inner)
    setup.system.addForce(outer)
    simulation = setup.thermalize().simulation(make("csvr"))
    assert table_of(simulation)["Potential Energy (kJ/mole)"] == 1
    context = outer.getInnerContext(simulation.context)
    copy = context.getSystem().getForce(0)
    copy.setParticleParameters(0, 0, [2])
    copy.updateParametersInContext(context)
    assert simulation.integrator.getRefinedEnergies().potential._value == 2


@needs_openmm("8.5")
def test_an_energy_that_is_not_finite_ends_the_run_and_names_the_step():
    setup = zoo()
    setup.system.addForce(openmm.PythonForce(lambda state: (np.inf, np.zeros_like(setup.x))))
    with pytest.raises(openmm.OpenMMException, match=r"Step 10 .* 0\.002 ps.*not finite"):
        table_of(setup.simulation(make("csvr")))


def test_processing_lowers_the_energy_by_twice_the_weights_exponent():
    """U(x + h²a/12) = U − h²G/12, to first order, for bodies and constrained atoms alike."""
    context = zoo().context(make("csvr", 0.0005))
    processed = refined.computeProcessedPositions(context)
    drop = (context.getState(energy=True).getPotentialEnergy() - processed.potential)._value
    assert drop == pytest.approx(2 * processed.logWeight * K_B * 300, rel=1e-3)
    with pytest.raises(ValueError, match="temperature"):
        refined.computeProcessedPositions(zoo().context(make("verlet")))


@pytest.mark.parametrize(
    ("build", "absent"),
    [
        (lambda: make("verlet"), {"Log Weight", "Target Temperature (K)"}),
        (lambda: make("kln"), {"Log Weight"}),
        (lambda: make("csvr", thermometer="plain"), {"Log Weight"}),
        (lambda: make("csvr", thermometer="force"), {"Conserved Energy (kJ/mole)"}),
        (lambda: openmm.VerletIntegrator(0.002), {"Log Weight", "Target Temperature (K)"}),
        (
            lambda: openmm.LangevinMiddleIntegrator(300, 1, 0.002),
            {"Log Weight", "Conserved Energy (kJ/mole)"},
        ),
    ],
)
def test_a_column_that_would_mislead_is_left_out(build, absent):
    watched = {"Log Weight", "Target Temperature (K)", "Conserved Energy (kJ/mole)"}
    assert watched - set(table_of(zoo().simulation(build())).index) == absent


def test_the_virial_is_that_of_the_molecules_centres():
    setup = Setup()
    for index in range(2):
        setup.add(*molecule("water", (0.4 * index, 0, 0), index))
    pairs = openmm.CustomNonbondedForce("0.1/r^4")
    pairs.setNonbondedMethod(pairs.CutoffPeriodic)
    pairs.setCutoffDistance(0.9)
    for _ in range(6):
        pairs.addParticle()
    setup.system.addForce(pairs)
    simulation = setup.thermalize().simulation(make("csvr"))
    row = table_of(simulation, virial=True)
    x, m = positions(simulation.context), setup.masses
    force = simulation.context.getState(forces=True).getForces(asNumpy=True)._value[3:].sum(axis=0)
    W = force @ (m[3:] @ x[3:] - m[:3] @ x[:3]) / m[:3].sum()
    assert row["Virial (kJ/mole)"] == pytest.approx(W, rel=1e-4)
    ideal = 2 * K_B * row["Translational Temperature (K)"]
    assert row["Pressure (bar)"] == pytest.approx((ideal + W / 3) / 8 / 0.0602214076, rel=1e-4)


def test_only_the_integrated_force_groups_count():
    setup = zoo()
    expected = table_of(setup.simulation(make("csvr")))
    ignored = openmm.CustomExternalForce("1000*x")
    ignored.addParticle(1)
    ignored.setForceGroup(1)
    setup.system.addForce(ignored)
    integrator = make("csvr")
    integrator.setIntegrationForceGroups({0})
    assert table_of(setup.simulation(integrator)).equals(expected)


def write(path, steps, checkpoint=None, integrator=None, **options):
    simulation = zoo().simulation(integrator or make("csvr"))
    if checkpoint:
        simulation.context.loadCheckpoint(checkpoint)
    simulation.reporters.append(RefinedEnergyReporter(path, 10, **options))
    simulation.step(steps - simulation.currentStep)
    return simulation.context.createCheckpoint()


@pytest.mark.parametrize("separator", [",", "\t"])
@pytest.mark.parametrize(
    ("saved", "reached", "torn"),
    [(30, 30, 0), (35, 70, 0), (30, 70, 9), (30, 20, 0), (5, 20, 0), (5, 10, 400)],
)
def test_resuming_gives_the_table_of_an_unbroken_run(tmp_path, separator, saved, reached, torn):
    whole, broken = tmp_path / "whole.csv", tmp_path / "broken.csv"
    write(whole, 100, separator=separator)
    checkpoint = write(broken, saved, separator=separator)
    write(broken, reached, separator=separator)
    os.truncate(broken, broken.stat().st_size - torn)
    write(broken, 100, checkpoint, append=True, separator=separator)
    assert broken.read_text() == whole.read_text()


KILLED = """
import sys
from reporting.test_reporter import *
simulation = zoo().simulation(make("csvr"))
simulation.reporters.append(RefinedEnergyReporter(sys.argv[1] + "/run.csv", 10))
simulation.reporters.append(openmm.app.CheckpointReporter(sys.argv[1] + "/run.chk", 70))
simulation.step(10**6)
"""


def test_a_killed_process_resumes_with_no_torn_repeated_or_missing_row(tmp_path):
    table = tmp_path / "run.csv"
    with subprocess.Popen([sys.executable, "-c", KILLED, tmp_path], cwd=TESTS) as child:
        while child.poll() is None and not (table.exists() and table.stat().st_size > 8000):
            time.sleep(0.01)
        child.send_signal(signal.SIGKILL)
    steps = 10 * len(table.read_text().splitlines()) + 100
    write(table, steps, (tmp_path / "run.chk").read_bytes(), append=True)
    write(tmp_path / "whole.csv", steps)
    assert table.read_text() == (tmp_path / "whole.csv").read_text()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda: {"separator": ";"}, "separator"),
        (
            lambda: {"checkpoint": None, "integrator": make("csvr", frequency=1)},
            "not the run",
        ),
    ],
)
def test_appending_another_run_is_refused_and_leaves_the_file(tmp_path, change, message):
    path = tmp_path / "run.csv"
    options = {"checkpoint": write(path, 30), "append": True} | change()
    before = path.read_bytes()
    with pytest.raises(ValueError, match=f"run.csv.*{message}"):
        write(path, 60, **options)
    assert path.read_bytes() == before


def test_another_runs_checkpoint_or_interval_cannot_wipe_out_rows(tmp_path):
    path = tmp_path / "run.csv"
    foreign = write(path, 30, integrator=make("csvr", frequency=1))
    write(path, 100)
    before = path.read_bytes()
    with pytest.raises(ValueError, match="not the run"):
        write(path, 60, foreign, append=True)
    simulation = zoo().simulation(make("csvr"))
    simulation.reporters.append(RefinedEnergyReporter(path, 20, append=True))
    with pytest.raises(ValueError, match="its rows are not 20 steps apart"):
        simulation.step(20)
    assert path.read_bytes() == before


def test_appending_after_lost_rows_is_refused(tmp_path):
    checkpoint = write(tmp_path / "run.csv", 50)
    write(tmp_path / "run.csv", 30)
    with pytest.raises(ValueError, match="ends at step 30"):
        write(tmp_path / "run.csv", 80, checkpoint, append=True)


FULL = """
import resource, sys
from reporting.test_reporter import *
signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
resource.setrlimit(resource.RLIMIT_FSIZE, (4000, 4000))
write(sys.argv[1], 1000)
"""


def test_a_full_disk_names_the_file_and_leaves_whole_rows(tmp_path):
    with pytest.raises(OSError, match=r"No space left.*'/dev/full'"):
        write("/dev/full", 10)
    command = [sys.executable, "-B", "-c", FULL, tmp_path / "run.csv"]
    result = subprocess.run(command, cwd=TESTS, capture_output=True, text=True)
    assert "run.csv" in result.stderr.splitlines()[-1]
    write(tmp_path / "whole.csv", 100)
    kept = (tmp_path / "run.csv").read_text()
    assert kept.count("\n") > 3
    assert kept.endswith("\n")
    assert (tmp_path / "whole.csv").read_text().startswith(kept)


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        ((io.StringIO(), 0), {}, "reportInterval"),
        ((io.StringIO(), 2.5), {}, "reportInterval"),
        ((io.StringIO(), 10), {"separator": "."}, "separator"),
        ((io.StringIO(), 10), {"virial": True, "extraEvaluations": False}, "virial"),
        ((7, 10), {}, "file"),
        (("no/such/folder/run.csv", 10), {}, "run.csv"),
    ],
)
def test_bad_arguments_are_named_at_once(arguments, options, message):
    with pytest.raises((TypeError, ValueError, OSError), match=message):
        RefinedEnergyReporter(*arguments, **options)


@pytest.mark.parametrize("route", ["plugin", "constraints"])
def test_files_of_format_1_still_open(route):
    """A dimer on springs: its XML and checkpoint at step 20, and the table of the whole run."""
    system = openmm.XmlSerializer.deserialize((SAMPLES / "system.xml").read_text())
    integrator = openmm.XmlSerializer.deserialize((SAMPLES / f"{route}-1.xml").read_text())
    platform = openmm.Platform.getPlatformByName("Reference")
    simulation = openmm.app.Simulation(openmm.app.Topology(), system, integrator, platform)
    simulation.loadCheckpoint(str(SAMPLES / f"{route}-1.chk"))
    stored = refined.readRun(SAMPLES / f"{route}-1.csv", discard=0)
    assert stored.isCorrected
    expected = dict(stored.table.iloc[2])
    assert_row(table_of(simulation)[list(expected)], expected, 1e-9)
