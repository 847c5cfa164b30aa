"""Rows, a barostat's share of a step and the check of new positions stay where the atoms are."""

import io

import numpy as np
import openmm
import pytest

import openmm_refined as refined
from openmm_refined import _native
from openmm_refined.snapshots._plugin_snapshot import PluginSnapshot
from support.device_calls import record
from support.inner_term_by_numpy import InnerTerm
from support.long_step_systems import long_step, menagerie
from support.numpy_twin import NumpyTwin
from support.systems import Setup, make, molecule, positions, velocities


@pytest.mark.parametrize(
    ("anchored", "restrained"), [(True, True), (False, True), (False, False)], ids=str
)
def test_the_box_term_and_the_inner_term_are_numpys(target, anchored, restrained):
    if target.is_device and not restrained:
        pytest.skip("the kernels are the same, and another System would have to be compiled")
    setup = menagerie(anchored, restrained)
    context = setup.context(long_step(), target)
    context.getIntegrator().step(3)
    found = PluginSnapshot(context).read(np.arange(1), has_barostat=True)
    twin = setup.context(long_step())
    twin.setState(context.getState(positions=True, velocities=True))
    expected = NumpyTwin(twin)
    inner = InnerTerm(expected)
    assert (np.abs(inner.of_edges()).max() > 0.01) == restrained
    tolerance = target.pick(
        1e-6, 0.02, 0.02
    )  # differences over 0.1%, of forces in single precision
    box_term = expected.box_term() + inner.of_edges()
    assert found.box_term == pytest.approx(box_term, rel=1e-4, abs=tolerance)
    assert found.inner_terms == pytest.approx(inner.of_parameters(), rel=1e-4, abs=tolerance)


def gas(molecules):
    """Waters that fly far out of the box, and one chain that is longer than a device's pieces."""
    setup, rng = Setup(), np.random.default_rng(2)
    bonds, pairs = (
        openmm.HarmonicBondForce(),
        openmm.CustomNonbondedForce("a1*a2*cos(20*r)*(1 - r/1.5)^2"),
    )
    chain = setup.add([12] * 70, np.outer(np.arange(70), [0.02, 0.01, 0.03]), [])
    for atom in chain[1:]:
        bonds.addBond(atom - 1, atom, 0.04, 1000)
    for index in range(molecules):
        setup.add(*molecule("water", rng.uniform(-4, 8, 3), index % 5))
    pairs.setNonbondedMethod(pairs.CutoffPeriodic)
    pairs.setCutoffDistance(1.5)
    pairs.addPerParticleParameter("a")
    for mass in setup.masses:  # the oxygens push each other hard, so that shifts beat the rounding
        pairs.addParticle([8 if mass > 15 else 0.25])
    setup.system.setDefaultPeriodicBoxVectors([4, 0, 0], [1, 4, 0], [0.5, -1, 4])
    for force in (bonds, pairs, openmm.MonteCarloBarostat(1, 300, 1000)):
        setup.system.addForce(force)
    return setup.thermalize()


BUILDERS = {
    "long step": lambda: long_step(friction=1),
    "csvr": lambda: make("csvr", 0.01, thermometer="force"),
}


@pytest.mark.parametrize("build", BUILDERS.values(), ids=BUILDERS)
def test_rows_follow_atoms_that_were_sorted_and_wrapped(device, build):
    context = gas(20).context(integrator := build(), device)
    assert record(lambda: integrator.step(260)).of("transfer", "sorting")
    snapshot, atoms = PluginSnapshot(context), np.array([0, 69, 70, 91, 104, 129])
    readings = snapshot.read(atoms, has_barostat=True)
    found, box_term = np.reshape(readings.coordinates, (2, -1, 3)), np.array(readings.box_term)
    assert found[0] == pytest.approx(positions(context)[atoms], abs=2e-6)
    expected = NumpyTwin(context)
    assert found[1] == pytest.approx(expected.processed_positions[atoms], abs=3e-6)
    assert box_term == pytest.approx(expected.box_term(), rel=device.pick(1e-6, 1e-3, 0.02))
    assert box_term.min() > 0.01


@pytest.mark.parametrize("build", BUILDERS.values(), ids=BUILDERS)
def test_a_row_reads_as_much_of_a_large_system_as_of_a_small_one(cuda, build, tmp_path):
    if cuda.precision == "double":
        pytest.skip("it differs only in the size of a number")
    sizes = []
    for molecules in (20, 100):
        simulation = gas(molecules).simulation(build(), cuda)
        simulation.reporters += [
            refined.RefinedEnergyReporter(tmp_path / "run.csv", 10),
            openmm.app.StateDataReporter(io.StringIO(), 4, step=True),  # so that the run pauses
        ]
        simulation.step(10)
        calls = record(lambda simulation=simulation: simulation.step(10))
        sizes.append([call.size for call in calls.of("transfer", "integrator")])
    assert sizes[0] == sizes[1]
    assert max(sizes[0]) < 2000


@pytest.mark.parametrize("build", BUILDERS.values(), ids=BUILDERS)
def test_a_barostats_move_costs_two_evaluations(cuda, build):
    setup = gas(20)
    barostat = setup.system.getForce(2)
    barostat.setFrequency(2)
    context = setup.context(integrator := build(), cuda)
    integrator.step(2)
    volumes, launches = set(), []
    for _ in range(10):
        launches += record(lambda: integrator.step(2)).of("launch")
        volumes.add(context.getState().getPeriodicBoxVolume()._value)
    assert len(volumes) > 2
    assert [call.name for call in launches].count("computeNonbonded") == 20 + 2 * 10


def sorted_gas(build, target):
    """Its Context, once a device has sorted the waters and wrapped them into the box."""
    context = gas(20).context(integrator := build(), target)
    integrator.step(260)
    return context, integrator


@pytest.mark.parametrize("build", BUILDERS.values(), ids=BUILDERS)
def test_new_positions_that_meet_the_constraints_stay_on_the_device(device, build):
    context, integrator = sorted_gas(build, device)
    context.setPositions(positions(context))
    calls = record(lambda: integrator.step(1)).of("transfer", "integrator")
    assert max(call.size for call in calls) < 16 * 130, calls  # the least that 130 atoms take


@pytest.mark.parametrize("build", BUILDERS.values(), ids=BUILDERS)
def test_new_positions_that_break_one_constraint_are_refused(target, build):
    context, integrator = sorted_gas(build, target)
    sound = positions(context)
    for oxygen, factor in [(70, 2), (127, 0.2), (100, np.nan)]:
        x = sound.copy()
        x[oxygen + 2] += (factor - 1) * (x[oxygen + 2] - x[oxygen])
        context.setPositions(x)
        with pytest.raises(openmm.OpenMMException, match=rf"rigid body of atoms {oxygen}, "):
            integrator.step(1)
    context.setPositions(sound)
    integrator.step(1)


def test_the_start_of_a_run_is_found_after_sorting_and_the_atoms_are_put_back(target):
    context, integrator = sorted_gas(BUILDERS["long step"], target)
    context.setPositions(x := positions(context))
    integrator.step(260)
    end = [positions(context), velocities(context)]
    assert np.abs(end[0] - x).max() > 0.1
    step, found = _native.start(integrator)
    assert step == 260
    assert found == pytest.approx(x, abs=4e-6)
    assert np.array_equal([positions(context), velocities(context)], end)
