"""The fastest mode, `suggestStepSize`, and the resonance of inner steps."""

import re
import warnings
from functools import cache
from pathlib import Path

import numpy as np
import openmm
import pandas as pd
import pytest
from openmm import app, unit
from scipy.spatial import KDTree

import openmm_refined as refined
from openmm_refined.stability._landscape import Landscape
from openmm_refined.stability._step_size import step_limits
from openmm_refined.systems._water import water_topology
from openmm_refined.workflows._minimize import minimize
from support.long_step_systems import long_step
from support.systems import (
    K_B,
    REFERENCE,
    Setup,
    Target,
    dimers,
    liquid,
    make,
    paper_water,
    peptide,
    positions,
    seeded,
    zoo,
)

CPU = Target("CPU")


def femtoseconds(context):
    return refined.suggestStepSize(context).value_in_unit(unit.femtosecond)


def fastest_mode(context):
    with Landscape.of(context) as landscape:
        return landscape.inner_mode(landscape.positions)


def test_the_fastest_mode_is_the_stiffest_bond(target):
    stiffnesses = np.linspace(1e5, 3e5, 40)
    stiffnesses[7] = 4e5
    mode = fastest_mode(dimers(*stiffnesses).context(make("verlet"), target))
    assert mode.frequency == pytest.approx(np.sqrt(4e5 / 4), rel=1e-3)
    assert mode.atoms == [15, 14]


def test_identical_molecules_have_the_frequency_of_one():
    for count in (1, 4, 5, 30, 70, 110, 150):
        mode = fastest_mode(dimers(*count * [4e5]).context(make("verlet")))
        assert mode.frequency == pytest.approx(np.sqrt(4e5 / 4), rel=1e-3)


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
    with Landscape.of(setup.context(make("verlet"))) as landscape:
        mode = landscape.curvature(landscape.total, setup.x).fastest()[0]
    assert mode.frequency == pytest.approx(np.sqrt(500 / (4 * 0.1)), rel=1e-3)


def test_the_mean_stiffness_of_water_is_its_g():
    """The two are equal in equilibrium. One frame of 343 molecules gives G to about 4%."""
    setup = paper_water()
    context = setup.context(make("verlet"), CPU)
    with Landscape.of(context) as landscape:
        (mean,) = landscape.curvature(landscape.total, setup.x).mean_squares([~landscape.is_solute])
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
    with pytest.raises(ValueError, match="temperature must be positive"):
        refined.suggestStepSize(setup.context(make("verlet")), temperature=0)


def test_no_step_is_suggested_without_positions():
    context = openmm.Context(dimers(1e5).system, make("verlet"), *REFERENCE.arguments())
    with pytest.raises(openmm.OpenMMException, match="positions have not been set"):
        refined.suggestStepSize(context)


def test_the_explanation_leads_with_the_limit_that_decided():
    step, text = refined.suggestStepSize(dimers(1e5, 4e5).context(langevin(1, 3)), explain=True)
    assert step == 8.5 * unit.femtosecond
    assert text.startswith("8.5 fs: the resonance of the inner steps")
    assert "1679 cm⁻¹ of atoms 3 and 2" in text


SIGMA, EPSILON = 0.3, 0.5


def standard_walls(count):
    force = openmm.NonbondedForce()
    for _ in range(count):
        force.addParticle(0, SIGMA, EPSILON)
    return force


def tabulated_walls(count):
    """As CHARMM's are."""
    force = openmm.CustomNonbondedForce("scale*a(type1, type2)*(u^2 - u); u=(s/r)^6; s=(s1+s2)/2;")
    force.addTabulatedFunction("a", openmm.Discrete2DFunction(1, 1, [2 * EPSILON]))
    force.addGlobalParameter("scale", 2)
    force.addComputedValue("s", "2*radius")
    for name in ("type", "radius"):
        force.addPerParticleParameter(name)
    for _ in range(count):
        force.addParticle([0, SIGMA / 2])
    return force


def gas(walls=standard_walls, masses=(20, 20)):
    setup = Setup()
    setup.add(masses, np.outer(np.arange(len(masses)), [0.9, 0, 0]), [])
    setup.system.addForce(walls(len(masses)))
    return setup


def collision_step(context, temperature=None):
    (limit,) = [each for each in step_limits(context, temperature) if "collisions" in each.cause]
    return limit.step


@pytest.mark.parametrize("walls", [standard_walls, tabulated_walls])
@pytest.mark.parametrize("temperature", [300, 600])
def test_a_collision_is_as_stiff_as_the_wall_at_22_kT_above_its_foot(walls, temperature):
    """Two atoms of a gas, which feel nothing of each other where they are."""
    u = (1 + np.sqrt(22 * K_B * temperature / EPSILON)) / 2  # (σ/r)⁶, from U + ε = ε(2u − 1)²
    curvature = 4 * EPSILON * (156 * u**2 - 42 * u) * u ** (1 / 3) / SIGMA**2
    context = gas(walls).context(make("langevin", temperature=temperature))
    assert collision_step(context) == pytest.approx(2.1 / np.sqrt(curvature / 10), rel=0.015)


def test_a_crowd_has_harder_collisions_unless_they_are_rescued():
    """The hardest has 11 kT among 300 atoms, and a wall's step goes about as its height^(−7/12)."""
    setup = gas(masses=815 * [20])  # 300 e
    few = collision_step(gas().context(langevin(1, 1)))
    many = collision_step(setup.context(langevin(1, 1), CPU))
    assert many / few == pytest.approx((12 / 11) ** (-7 / 12), rel=0.01)
    assert collision_step(setup.context(make("langevin", rescue=True), CPU)) == pytest.approx(few)


def test_the_temperature_is_the_baths_or_the_atoms_or_the_one_given():
    hot = collision_step(gas().context(openmm.LangevinMiddleIntegrator(900, 1, 0.001)))
    assert collision_step(gas().context(make("verlet")), 900) == hot
    setup = gas()
    setup.v = np.full((2, 3), np.sqrt(K_B * 900 / 20))
    assert collision_step(setup.context(make("verlet"))) == pytest.approx(hot)
    cold = collision_step(gas().context(make("langevin", temperature=0)))
    assert cold == collision_step(gas().context(make("verlet")), 300) > 1.5 * hot


def test_a_lithium_ion_gets_less_than_the_step_at_which_it_failed_at_500_K():
    """That was 8 fs, in water with prepared masses, which alone bears 10 fs."""
    setup = liquid()
    setup.system = refined.prepareSystem(setup.system)
    assert femtoseconds(setup.context(langevin(1, 1), CPU)) >= 10
    field, modeller = (
        app.ForceField("amber14/tip3p.xml"),
        app.Modeller(water_topology(216), setup.x),
    )
    modeller.delete(list(modeller.topology.residues())[:1])
    topology = modeller.topology
    topology.addAtom("LI", app.element.lithium, topology.addResidue("LI", topology.addChain()))
    topology.setPeriodicBoxVectors(setup.system.getDefaultPeriodicBoxVectors())
    system = refined.prepareSystem(field.createSystem(topology, app.CutoffPeriodic, 0.8))
    context = Setup(system, np.vstack([setup.x[3:], setup.x[0]])).context(langevin(1, 1), CPU)
    step, text = refined.suggestStepSize(context, explain=True)
    assert 5.5 < step / unit.femtosecond < 8 * (500 / 600) ** (7 / 12)
    assert re.match(r"\S+ fs: hard collisions at 300 K, as between atoms .*645", text)
    # That step gets no warning, even in the middle of a collision.
    x = positions(context)
    gaps = np.linalg.norm(x[:-1:3] - x[-1], axis=1)
    x[-1] += (x[3 * gaps.argmin()] - x[-1]) * (1 - 0.175 / gaps.min())
    context.setPositions(x)
    context.getIntegrator().setStepSize(step)
    with warnings.catch_warnings(action="error"):
        context.getIntegrator().step(1)


@pytest.mark.parametrize(("omega", "turn"), [(140, 1.5), (190, 0.8)])
def test_solvent_that_is_squeezed_gets_a_wider_margin(omega, turn):
    """Waters around Be²⁺ vibrated at 190 rad/ps, and blew up at 5.9 fs. Al³⁺'s 140 bore 8.6 fs."""
    setup = Setup()
    setup.add([80, 80], [[0, 0, 0], [0.3, 0, 0]], [])  # which no step makes heavier
    spring = openmm.CustomNonbondedForce(f"{20 * omega**2}*(r - 0.3)^2")
    spring.addParticle()
    spring.addParticle()
    setup.system.addForce(spring)
    text = refined.suggestStepSize(setup.context(long_step()), explain=True)[1]
    limit = float(re.search(r"(\S+) fs: the vibration", text)[1])
    assert 0.9 < limit / (1000 * turn / omega) <= 1


def test_idle_terms_on_rigid_water_change_nothing():
    setup = liquid()
    plain = femtoseconds(setup.context(langevin(1, 1), CPU))
    bonds = openmm.HarmonicBondForce()
    for index in range(setup.system.getNumConstraints()):
        bonds.addBond(*setup.system.getConstraintParameters(index), 4.6e5)
    setup.system.addForce(bonds)
    assert femtoseconds(setup.context(langevin(1, 1), CPU)) == pytest.approx(plain, abs=0.11)


def test_a_minimized_and_a_warm_structure_get_nearly_the_same_limits():
    setup = paper_water()
    context = setup.context(langevin(1, 1))
    warm = step_limits(context)
    minimize(context, 20)
    for before, after in zip(warm, step_limits(context), strict=True):
        assert after.step == pytest.approx(before.step, rel=0.07)


def test_free_hydrogens_stay_below_a_third_of_their_period():
    """At 90% of the resonant step, flexible water ran 40 K hot."""
    setup = dimers(4.6e5)
    setup.system.setParticleMass(1, 4)
    period = 2000 * np.pi / np.sqrt(4.6e5 / 3)
    assert period / 4 < femtoseconds(setup.context(langevin(1, 3))) < period / 3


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


def langevin(step, inner_steps):
    return seeded(refined.RefinedLangevinIntegrator(300, 1, step / 1000, innerSteps=inner_steps))


@pytest.mark.parametrize(("is_prepared", "step", "failed_at"), [(False, 4, 640), (True, 10, 570)])
def test_villin_gets_a_step_that_would_hold_to_a_little_over_600_K(is_prepared, step, failed_at):
    """Heated runs at these steps failed at these temperatures, which go as h^(−12/7)."""
    system = repartitioned(None)
    system = refined.prepareSystem(system) if is_prepared else system
    suggested = femtoseconds(villin_context(system, langevin(1, 3 if is_prepared else 1)))
    assert 650 < failed_at * (step / suggested) ** (12 / 7) < 900


def test_villin_gets_the_4_fs_that_openmm_recommends():
    assert 4 <= femtoseconds(villin_context(repartitioned(1.5), langevin(1, 1))) < 4.5


@pytest.mark.parametrize(("step", "inner_steps", "hydrogen"), [(8, 3, 1.5), (8, 2, 3), (9, 4, 2.5)])
def test_villin_gets_a_step_well_below_those_that_blew_up(step, inner_steps, hydrogen):
    """In runs of 60 to 100 ps with a separate implementation of the method."""
    system = refined.prepareSystem(repartitioned(hydrogen), hydrogenMass=None, heavyAtomMass=None)
    assert femtoseconds(villin_context(system, langevin(step, inner_steps))) <= 0.93 * step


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
    simulation.step(2000)  # so that the error bars can be trusted
    table, random = pd.read_csv(path), np.random.default_rng(0)
    for part, miss in (("Solute", solute), ("Solvent", solvent), ("Refined", 0)):
        table[f"{part} Temperature (K)"] = random.normal(300 + miss, 3, len(table))
    table.to_csv(path, index=False)
    said = [text for text in refined.readRun(path, discard=0).verdict if "Solute and" in text]
    assert [blamed in text for text in said] == [True] * bool(blamed)


def test_long_step_gives_a_solvated_peptide_10_fs_or_more_whatever_its_step_is_now():
    found = {
        femtoseconds(peptide().context(long_step(step, rescue=True), CPU)) for step in (0.002, 0.02)
    }
    assert len(found) == 1
    assert 10 <= found.pop() <= 12.5


def test_long_step_gives_atoms_no_more_than_12_5_fs_and_beads_what_they_bear():
    assert femtoseconds(dimers(1e4).context(long_step())) == 12.5
    beads = gas(masses=(72, 72))
    assert femtoseconds(beads.context(long_step())) == femtoseconds(beads.context(langevin(1, 1)))
