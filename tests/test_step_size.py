"""The fastest mode, `suggestStepSize`, and the resonance of inner steps."""

from functools import cache
from pathlib import Path

import numpy as np
import openmm
import pytest
from openmm import app, unit
from scipy.spatial import KDTree
from systems import Setup, Target, make, paper_water, positions, zoo

import openmm_refined as refined
from openmm_refined.mechanics._inner import ALL_GROUPS
from openmm_refined.mechanics._modes import Curvature, fastest_mode

CPU = Target("CPU")
WAVENUMBER = 1e12 / (2 * np.pi * 2.99792458e10)  # cm⁻¹ for each rad/ps


def femtoseconds(context):
    return refined.suggestStepSize(context).value_in_unit(unit.femtosecond)


def dimers(*stiffnesses):
    """Pairs of 12 and 6 amu, whose reduced mass is 4, with their bonds in group 1."""
    setup, bonds = Setup(), openmm.HarmonicBondForce()
    for place, stiffness in enumerate(stiffnesses):
        bonds.addBond(*setup.add([12, 6], [[0, place, 0], [0.15, place, 0]], []), 0.15, stiffness)
    bonds.setForceGroup(1)
    setup.system.addForce(bonds)
    return setup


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
    assert mode.frequency * WAVENUMBER == pytest.approx(wavenumber, rel=0.015)
