"""The fastest mode, `suggestStepSize`, and the resonance of inner steps."""

from functools import cache
from pathlib import Path

import numpy as np
import openmm
import pandas as pd
import pytest
from openmm import app, unit
from scipy.spatial import KDTree
from systems import Setup, Target, dimers, make, paper_water, positions, seeded, zoo

import openmm_refined as refined
from openmm_refined.mechanics._inner import ALL_GROUPS
from openmm_refined.mechanics._modes import Curvature, fastest_mode

CPU = Target("CPU")


def femtoseconds(context):
    return refined.suggestStepSize(context).value_in_unit(unit.femtosecond)


def test_the_fastest_mode_is_the_stiffest_bond(target):
    stiffnesses = np.linspace(1e5, 3e5, 40)
    stiffnesses[7] = 4e5
    mode = fastest_mode(dimers(*stiffnesses).context(make("verlet"), target))
    assert mode.frequency == pytest.approx(np.sqrt(4e5 / 4), rel=1e-3)
    assert mode.atoms == [15, 14]


@pytest.mark.parametrize("held_by", ["constraint", "name"])
def test_a_rigid_partner_adds_its_mass_to_a_mode(held_by):
    setup, bond = Setup(), openmm.HarmonicBondForce()
    sites = [[0, 0, 0], [0.15, 0, 0], [0.25, 0, 0]]
    setup.add([12, 3, 3], sites, [(1, 2)] if held_by == "constraint" else [])
    bond.addBond(0, 1, 0.15, 4e5)
    setup.system.addForce(bond)
    context = setup.context(make("verlet", bodies=[[1, 2]] if held_by == "name" else []))
    assert fastest_mode(context).frequency == pytest.approx(np.sqrt(4e5 / 4), rel=1e-3)


def test_a_dipole_in_a_field_swings_as_a_pendulum():
    """Its Hessian is zero: all the stiffness is in the turning of the constraint."""
    setup, field = Setup(), openmm.CustomExternalForce("-q*z")
    field.addPerParticleParameter("q")
    for atom in setup.add([12, 6], [[0, 0, 0], [0, 0, 0.1]]):
        field.addParticle(atom, [(-500, 500)[atom]])
    setup.system.addForce(field)
    mode = fastest_mode(setup.context(make("verlet")), ALL_GROUPS)
    assert mode.frequency == pytest.approx(np.sqrt(500 / (4 * 0.1)), rel=1e-3)


def test_the_mean_stiffness_of_water_is_its_g():
    """The two are equal in equilibrium. One frame of 343 molecules gives G to about 4%."""
    setup = paper_water()
    context = setup.context(make("verlet"), CPU)
    with Curvature.of(context) as curvature:
        mean = curvature.mean_squares(ALL_GROUPS, [np.ones(len(setup.x), dtype=bool)])[0]
    log_weight = refined.computeProcessedPositions(context, 298).logWeight  # h²G/24kT
    assert mean == pytest.approx(24 * log_weight / 0.002**2 / (6 * 343), rel=0.12)


@pytest.mark.parametrize(
    ("integrator", "tested"),
    [
        (lambda: make("csvr", thermometer="force"), 7),
        (lambda: make("nose-hoover"), 4),
        (lambda: openmm.LangevinMiddleIntegrator(298, 1, 0.001), 4),
    ],
)
def test_water_gets_the_step_that_has_been_tested(integrator, tested):
    assert 0.9 * tested <= femtoseconds(paper_water().context(integrator(), CPU)) <= 1.1 * tested


def test_free_bonds_to_hydrogen_get_a_femtosecond():
    setup = dimers(4.6e5)  # TIP3P's O–H
    setup.system.setParticleMass(1, 1.008)
    assert femtoseconds(setup.context(make("verlet"))) == pytest.approx(1, abs=0.05)


def test_a_suggestion_leaves_the_trajectory_alone():
    ends = []
    for asks in (False, True):
        context = zoo().context(integrator := make("csvr"))
        integrator.step(3)
        if asks:
            refined.suggestStepSize(context)
        integrator.step(3)
        ends.append(positions(context))
    assert np.array_equal(*ends)


def test_no_step_is_suggested_without_forces_or_without_a_context():
    setup = Setup()
    setup.add([12], [[0, 0, 0]])
    with pytest.raises(ValueError, match="No force"):
        refined.suggestStepSize(setup.context(make("verlet")))
    with pytest.raises(TypeError, match="context must be"):
        refined.suggestStepSize(setup.system)


@cache
def villin():
    """OpenMM's structure, with the water within 0.4 nm of the protein."""
    pdb = app.PDBFile(str(Path(app.__file__).parent / "data" / "test.pdb"))
    x = pdb.getPositions(asNumpy=True) / unit.nanometer
    distance = KDTree(x[:582]).query(x)[0]
    modeller = app.Modeller(pdb.topology, pdb.positions)
    modeller.delete([r for r in pdb.topology.residues() if distance[next(r.atoms()).index] > 0.4])
    return app.ForceField("amber14/protein.ff14SB.xml", "amber14/tip3p.xml"), modeller


@cache
def repartitioned(hydrogen):
    field, modeller = villin()
    options = {"hydrogenMass": hydrogen}
    return field.createSystem(modeller.topology, app.CutoffNonPeriodic, 0.8, app.HBonds, **options)


def villin_context(system, integrator):
    return Setup(system, villin()[1].positions).context(integrator, CPU)


@pytest.mark.parametrize(("hydrogen", "wavenumber"), [(None, 1872), (2, 1859), (4, 2110)])
def test_villins_fastest_mode_is_that_of_an_independent_search(hydrogen, wavenumber):
    system = refined.prepareSystem(repartitioned(hydrogen), hydrogenMass=None, heavyAtomMass=None)
    mode = fastest_mode(villin_context(system, make("verlet")))
    assert mode.wavenumber == pytest.approx(wavenumber, rel=0.015)


def villin_row(hydrogen, solute, heavy_water):
    """The solute's masses are repartitioned, or else its other atoms' are scaled."""
    system = refined.prepareSystem(
        repartitioned(hydrogen if solute == "repartitioned" else None),
        hydrogenMass=hydrogen,
        heavyAtomMass=None,
        waterHydrogenMass=4 if heavy_water else None,
    )
    for atom in range(582):
        if solute != "repartitioned" and (mass := system.getParticleMass(atom)) > 6 * unit.amu:
            system.setParticleMass(atom, solute * mass)
    return system


def langevin(step, inner_steps):
    return seeded(refined.RefinedLangevinIntegrator(300, 1, step / 1000, innerSteps=inner_steps))


@pytest.mark.parametrize(
    ("step", "inner_steps", "hydrogen", "solute", "is_stable"),
    [
        (2, 1, None, 1, True),
        (4, 1, 3, "repartitioned", True),
        (7, 2, 2.5, "repartitioned", True),
        (8, 3, 2, "repartitioned", True),
        (8, 3, 3, 1, True),
        (8, 2, 4, 1.5, True),
        (10, 3, 4, 1.5, True),
        (8, 3, 1.5, "repartitioned", False),
        (8, 2, 3, "repartitioned", False),
        (9, 4, 2.5, "repartitioned", False),
    ],
)
def test_villin_gets_a_step_near_those_that_held_and_well_below_those_that_blew_up(
    step, inner_steps, hydrogen, solute, is_stable
):
    """From runs of 60 to 100 ps with a separate implementation of the method."""
    integrator = langevin(step, inner_steps)
    suggested = femtoseconds(villin_context(villin_row(hydrogen, solute, step > 4), integrator))
    assert suggested >= 0.93 * step if is_stable else suggested <= 0.93 * step


# For dimers(4e5): n substeps of δ turn the phase by 2n asin(ωδ/2), which is π at this step.
RESONANT = 1000 * 6 * np.sin(np.pi / 6) / np.sqrt(4e5 / 4)  # fs, with 3 inner steps


def test_a_step_past_the_resonance_is_refused_with_the_atoms_and_a_step_that_runs():
    integrator = langevin(0.99 * RESONANT, 3)
    context = dimers(1e5, 4e5).context(integrator)
    integrator.step(1)
    integrator.setStepSize(1.01 * RESONANT / 1000)
    with pytest.raises(openmm.OpenMMException, match=r"1679 cm⁻¹ of atoms 3, 2\. .* of 8\.5 fs"):
        integrator.step(1)
    assert context.getStepCount() == 1
    integrator.setStepSize(8.5 * unit.femtosecond)
    integrator.step(1)


def test_a_restored_compound_refuses_it_too():
    compound = openmm.CompoundIntegrator()
    compound.addIntegrator(langevin(1.01 * RESONANT, 3))
    _context = dimers(1e5, 4e5).context(refined.restoreIntegrator(compound))
    with pytest.raises(openmm.OpenMMException, match="resonate"):
        compound.step(1)


def test_new_masses_move_the_resonance():
    setup, integrator = dimers(4e5), langevin(0.9 * RESONANT, 3)
    context = setup.context(integrator)
    integrator.step(1)
    setup.system.setParticleMass(1, 3)
    context.reinitialize(preserveState=True)
    with pytest.raises(openmm.OpenMMException, match="resonate"):
        integrator.step(1)


def test_the_check_for_resonance_leaves_the_trajectory_alone():
    ends = []
    for step in (refined.RefinedLangevinIntegrator.step, openmm.CustomIntegrator.step):
        context = dimers(1e5, 4e5).context(integrator := langevin(8, 3))
        step(integrator, 5)
        ends.append(positions(context))
    assert np.array_equal(*ends)


@pytest.mark.parametrize(("ratio", "is_near"), [(0.9, False), (0.96, True)])
def test_the_verdict_sees_a_step_near_the_resonance(ratio, is_near, tmp_path):
    simulation = dimers(1e5, 4e5).simulation(langevin(ratio * RESONANT, 3))
    simulation.reporters.append(refined.RefinedEnergyReporter(tmp_path / "run.csv", 5))
    simulation.step(100)
    run = refined.readRun(tmp_path / "run.csv")
    assert run.table["Resonance Ratio"].to_numpy() == pytest.approx(ratio, rel=1e-3)
    assert any("resonate" in sentence for sentence in run.verdict) == is_near


@pytest.mark.parametrize(
    ("solute", "solvent", "blamed"),
    [(2, 0, None), (12, 0, "the solute is at 31"), (0, -4, "the solvent is at 29")],
)
def test_the_verdict_watches_solute_and_solvent_apart(solute, solvent, blamed, tmp_path):
    """Made-up temperatures in a real table, whose whole is on target."""
    simulation = dimers(1e5).simulation(langevin(4, 3))
    simulation.reporters.append(refined.RefinedEnergyReporter(path := tmp_path / "run.csv", 5))
    simulation.step(500)
    table, random = pd.read_csv(path), np.random.default_rng(0)
    for part, miss in (("Solute", solute), ("Solvent", solvent), ("Refined", 0)):
        table[f"{part} Temperature (K)"] = random.normal(300 + miss, 3, len(table))
    table.to_csv(path, index=False)
    said = [text for text in refined.readRun(path, discard=0).verdict if "Solute and" in text]
    assert [blamed in text for text in said] == [True] * bool(blamed)
