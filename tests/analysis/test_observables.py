"""g(r) and the pressure hold for any cell and any image, and frames feel their run's forces."""

import itertools

import mdtraj
import numpy as np
import openmm
import pytest
from openmm import app
from scipy.spatial.transform import Rotation

from openmm_refined import ProcessedReporter, RefinedEnergyReporter, readRun
from openmm_refined.systems._water import water_topology
from support import tethered
from support.systems import K_B, Setup, make, molecule, needs_openmm, tether

BAR = 1 / 0.0602214076
CELLS = {
    "cube": 2 * np.eye(3),
    "dodecahedron": 2 * np.array([[1, 0, 0], [0, 1, 0], [0.5, 0.5, np.sqrt(0.5)]]),
    "skewed": np.array([[1.5, 0, 0], [-0.75, 1.45, 0], [0.75, 0.72, 1.42]]),
}


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def in_a_box(setup, box, energy="0"):
    pairs = openmm.CustomNonbondedForce(energy)
    pairs.setNonbondedMethod(pairs.CutoffPeriodic)
    pairs.setCutoffDistance(0.7)
    for _ in setup.x:
        pairs.addParticle()
    setup.system.addForce(pairs)
    setup.system.setDefaultPeriodicBoxVectors(*box)
    return setup.thermalize()


@pytest.mark.parametrize("cell", CELLS)
@pytest.mark.parametrize("wraps", [True, False])
def test_the_radial_distribution_counts_the_pairs_of_all_images(cell, wraps):
    box, count, setup = CELLS[cell], 40, Setup()
    for index, centre in enumerate(np.random.default_rng(0).uniform(-9, 9, (count, 3))):
        setup.add(*molecule("water", centre, index))
    simulation = in_a_box(setup, box).simulation(make("csvr", 0.02))
    simulation.topology = top = water_topology(343)
    modeller = app.Modeller(top, np.zeros((1029, 3)) * openmm.unit.nanometer)
    modeller.delete(list(top.residues())[count:])
    simulation.topology = top = modeller.topology
    simulation.reporters += [
        RefinedEnergyReporter("run.csv", 5),
        app.DCDReporter("run.dcd", 5, enforcePeriodicBox=wraps),
    ]
    edges, counts = np.linspace(0, 0.7, 8), 0
    images = np.array(list(itertools.product(range(-2, 3), repeat=3))) @ box
    for _ in range(5):
        simulation.step(5)
        state = simulation.context.getState(positions=True, enforcePeriodicBox=True)
        x, (i, j) = state.getPositions(asNumpy=True)._value[::3], np.triu_indices(count, 1)
        counts += np.histogram(np.linalg.norm((x[i] - x[j])[:, None] + images, axis=2), edges)[0]
    ideal = 5 * len(i) * 4 * np.pi / 3 * np.diff(edges**3) / np.linalg.det(box)
    run = readRun("run.csv", discard=0)
    _, g = run.radialDistribution("run.dcd", top=top, rMax=0.7, bins=7, method=None)
    assert g.value == pytest.approx(counts / ideal, rel=1e-5)


@needs_openmm("8.3")
def test_the_pressure_is_openmms_with_frozen_atoms_in_a_skewed_cell():
    """Ten atoms push on one another and on twenty frozen ones."""
    setup, box = Setup(), CELLS["skewed"]
    for index, site in enumerate(np.random.default_rng(0).random((30, 3)) @ box):
        setup.add([40 if index % 3 == 0 else 0], [site])
    setup.system.addForce(gauge := openmm.MonteCarloBarostat(1, 300, 0))
    pairs = openmm.CustomNonbondedForce("20*(1 - r/0.7)^4")
    pairs.setNonbondedMethod(pairs.CutoffPeriodic)
    pairs.setCutoffDistance(0.7)
    for _ in setup.x:
        pairs.addParticle()
    setup.system.addForce(pairs)
    simulation = in_a_box(setup, box).simulation(make("csvr", thermometer="plain"))
    simulation.reporters.append(RefinedEnergyReporter("run.csv", 10, virial=True))
    theirs = []
    for _ in range(5):
        simulation.step(10)
        theirs.append(gauge.computeCurrentPressure(simulation.context)._value)
    assert list(readRun("run.csv").table["Pressure (bar)"]) == pytest.approx(theirs, rel=1e-5)


def test_only_molecules_that_can_roam_press_as_a_gas():
    """Four free atoms, three frozen ones, and three on springs from frozen ones: P = 4kT/V."""
    setup, springs = Setup(), openmm.HarmonicBondForce()
    for index in range(7):
        setup.add([40 if index < 4 else 0], [[0.21 * index, 0, 0]])
    for index in range(3):
        springs.addBond(
            *setup.add([0, 12], [[index / 2, 1, 0], [index / 2, 1.1, 0]], []), 0.1, 1000
        )
    setup.system.addForce(springs)
    simulation = in_a_box(setup, CELLS["cube"]).simulation(make("csvr"))
    simulation.reporters.append(RefinedEnergyReporter("run.csv", 10, virial=True))
    simulation.step(50)
    pressure = readRun("run.csv").summary["pressure"].corrected
    assert pressure.value == pytest.approx(4 * K_B * 300 / 8 * BAR)
    assert "frozen" not in " ".join(readRun("run.csv").verdict)
    readRun("run.csv").table.loc[:, :"Ensemble"].to_csv("format-1.csv")
    assert "counts frozen atoms as gas" in readRun("format-1.csv").verdict[0]


@pytest.fixture
def softened():
    """A run whose spring constant is not its System's default."""
    simulation = tethered.simulation()
    simulation.context.setParameter("k", tethered.STIFFNESS / 4)
    simulation.reporters += [
        RefinedEnergyReporter("run.csv", 10),
        app.DCDReporter("run.dcd", 10),
        app.XTCReporter("run.xtc", 10),
        ProcessedReporter(app.DCDReporter("processed.dcd", 10)),
    ]
    return simulation


def spread(name="run.dcd", **options):
    run = readRun("run.csv", discard=0)
    return run.average(name, tethered.spread, top=tethered.TOPOLOGY, **options).value


def test_frames_are_processed_with_the_runs_parameters(softened):
    softened.step(200)
    expected = spread("processed.dcd", processed=True)
    assert spread(system=tethered.system()) == pytest.approx(expected, rel=1e-5)
    assert spread("run.xtc", system=tethered.system()) == pytest.approx(expected, rel=3e-3)
    raw = spread("processed.dcd", method=None) / spread(method=None)
    assert raw < 0.995  # so processing is seen, even in XTC's precision
    shifted = tethered.system()
    shifted.getForce(0).setEnergyFunction("k*(x^2 + y^2 + z^2)/2 + 5")
    assert spread(system=shifted) == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize(
    "spoil",
    [
        lambda system: system.getForce(0).setEnergyFunction("1.05*k*(x^2 + y^2 + z^2)/2"),
        lambda system: (
            system.getForce(0).setGlobalParameterName(0, "q")
            or system.getForce(0).setEnergyFunction("q*(x^2 + y^2 + z^2)/2")
        ),
        lambda system: [system.setParticleMass(atom, 12) for atom in range(4)],
        lambda system: system.getForce(0).setForceGroup(1),
    ],
    ids=["stiffness", "unknown parameter", "masses", "groups"],
)
def test_frames_are_not_processed_with_other_forces(softened, spoil):
    softened.step(60)
    spoil(system := tethered.system())
    with pytest.raises(ValueError, match="not the run's forces: the frame of step 10 gets"):
        spread(system=system, groups={0})


def test_frames_are_not_processed_with_forces_that_the_run_had_only_at_first(softened):
    well = openmm.CustomExternalForce("bias*x^2")
    well.addPerParticleParameter("bias")
    well.addParticle(0, [0])
    softened.system.addForce(well)
    softened.context.reinitialize(preserveState=True)
    softened.step(500)
    well.setParticleParameters(0, 0, [2e4])
    well.updateParametersInContext(softened.context)
    softened.step(100)
    with pytest.raises(ValueError, match=r"frame of step 5\d0 .*metadynamics"):
        spread(system=tethered.system())


def test_aligned_frames_keep_their_weights(softened):
    softened.step(200)
    frames = mdtraj.load("run.dcd", top=tethered.TOPOLOGY)
    turns = Rotation.random(len(frames), random_state=0).as_matrix()
    frames.xyz = frames.xyz @ turns
    frames[[0, 1, 2, 3, 2, *range(3, 20)]].save("turned.dcd")
    assert spread("turned.dcd") == pytest.approx(spread(), rel=1e-5)


@pytest.mark.parametrize("options", [{"innerSteps": 3}, {"rotation": "constraints"}])
def test_frames_are_processed_as_their_integrator_would(options):
    setup, bonds = Setup(), openmm.HarmonicBondForce()
    for index in range(2):
        setup.add(*molecule("water", (index, 0, 0), index))
        bonds.addBond(*setup.add([12, 12], [[index, 1, 0], [index, 1.1, 0]], []), 0.1, 1e5)
    bonds.setForceGroup(1)
    setup.system.addForce(bonds)
    tether(setup)
    integrator = make("csvr", 0.006, thermometer="force", system=setup.system, **options)
    simulation = setup.thermalize().simulation(integrator)
    simulation.topology = top = tethered.topology(10)
    simulation.reporters += [
        RefinedEnergyReporter("run.csv", 5),
        app.DCDReporter("run.dcd", 5),
        ProcessedReporter(app.DCDReporter("processed.dcd", 5)),
    ]
    simulation.step(40)
    run = readRun("run.csv", discard=0)

    def places(name, **more):
        return run.average(name, lambda frames: frames.xyz, top=top, **more).value

    expected = places("processed.dcd", processed=True)
    assert places("run.dcd", system=setup.system) == pytest.approx(expected, abs=2e-6)
    assert places("run.dcd", method=None) != pytest.approx(
        places("processed.dcd", method=None), abs=2e-5
    )
