"""Inner steps: which forces they take, which atoms they move, and what they sample."""

import numpy as np
import openmm
import pytest

import openmm_refined as refined
from openmm_refined._native import expect_interval, interval_moments
from openmm_refined.snapshots._plugin_snapshot import PluginSnapshot
from support.chance import agrees, mean_of
from support.systems import (
    K_B,
    Setup,
    Target,
    bonded_zoo,
    make,
    molecule,
    positions,
    tether,
    tight,
    velocities,
    with_bonds,
    zoo,
)


def atoms_with_every_bonded_force():
    setup = Setup()
    setup.add(np.linspace(8, 16, 8), np.random.default_rng(1).normal(0, 0.15, (8, 3)), [])
    forces = {
        "bond": openmm.HarmonicBondForce(),
        "angle": openmm.HarmonicAngleForce(),
        "torsion": openmm.PeriodicTorsionForce(),
        "rb": openmm.RBTorsionForce(),
        "cmap": openmm.CMAPTorsionForce(),
        "custom bond": openmm.CustomBondForce("900*r^4"),
        "custom angle": openmm.CustomAngleForce("30*theta^2"),
        "custom torsion": openmm.CustomTorsionForce("9*cos(theta)"),
        "compound": openmm.CustomCompoundBondForce(1, "300*x1^2"),
        "parameter": openmm.CustomBondForce("lam*r^2"),
        "pairs": openmm.NonbondedForce(),
    }
    forces["bond"].addBond(0, 1, 0.15, 9000)
    forces["angle"].addAngle(0, 1, 2, 2, 90)
    forces["torsion"].addTorsion(0, 1, 2, 3, 2, 0, 9)
    forces["rb"].addTorsion(1, 2, 3, 4, 1, 2, 3, 4, 5, 6)
    forces["cmap"].addMap(4, np.random.default_rng(2).random(16).tolist())
    forces["cmap"].addTorsion(0, 0, 1, 2, 3, 1, 2, 3, 4)
    forces["custom bond"].addBond(4, 5)
    forces["custom angle"].addAngle(3, 4, 5)
    forces["custom torsion"].addTorsion(2, 3, 4, 5)
    forces["compound"].addBond([6])
    forces["parameter"].addGlobalParameter("lam", 500)
    forces["parameter"].addBond(0, 7)
    for index in range(8):
        forces["pairs"].addParticle(0.1 * (-1) ** index, 0.1, 0)
    for force in (*forces.values(), openmm.CMMotionRemover()):
        setup.system.addForce(force)
    setup.v = np.zeros((8, 3))
    return setup, forces


def respa_by_numpy(setup, slow, fast, h, inner_steps, steps):
    """Tuckerman, Berne and Martyna's scheme, with the forces of these groups."""
    context = setup.context(openmm.VerletIntegrator(h))
    x, v, m, delta = setup.x.copy(), setup.v.copy(), setup.masses[:, None], h / inner_steps

    def acceleration(groups):
        context.setPositions(x)
        return context.getState(forces=True, groups=groups).getForces(asNumpy=True)._value / m

    for _ in range(steps):
        v -= setup.masses @ v / m.sum()
        v += h / 2 * acceleration(slow)
        for _ in range(inner_steps):
            v += delta / 2 * acceleration(fast)
            x += delta * v
            v += delta / 2 * acceleration(fast)
        v += h / 2 * acceleration(slow)
    return x


@pytest.mark.parametrize("platform", ["Reference", "CPU"])
@pytest.mark.parametrize(
    ("moved", "integrated", "slow", "fast"),
    [
        ({"pairs": 1, "parameter": 1}, -1, {1}, {0}),
        ({"pairs": 1, "parameter": 2, "bond": 31, "rb": 5}, -1, {1, 2}, {0, 5, 31}),
        ({"bond": 3, "angle": 3}, -1, {0}, {3}),  # the other bonded forces stay on the outer step
        ({"pairs": 1, "parameter": 1, "cmap": 4, "bond": 1}, {0, 1}, {1}, {0}),
    ],
)
def test_each_force_acts_once_whatever_the_groups(platform, moved, integrated, slow, fast):
    setup, forces = atoms_with_every_bonded_force()
    for name, group in moved.items():
        forces[name].setForceGroup(group)
    integrator = make("verlet", 0.003, thermometer="force", innerSteps=3)
    integrator.setIntegrationForceGroups(integrated)
    context = setup.context(integrator, Target(platform))
    integrator.step(10)
    expected = respa_by_numpy(setup, slow, fast, 0.003, 3, 10)
    tolerance = Target(platform).pick(1e-13, 1e-7, None)
    assert positions(context) == pytest.approx(expected, abs=tolerance)
    assert np.abs(expected - respa_by_numpy(setup, slow | fast, 0, 0.003, 3, 10)).max() > 1e-6


def test_a_bond_to_a_virtual_site_moves_the_sites_parents(target):
    setup = with_bonds(zoo(), [(22, 16)])
    runs = [(0.004, {"innerSteps": 4}), (0.001, {})]
    setup.system.removeForce(0)  # with no slow force, the inner steps are all there is
    ends = []
    for (h, options), where in zip(runs, (target, Target("Reference")), strict=True):
        integrator = tight(make("verlet", h, thermometer="force", **options), where)
        context = setup.context(integrator, where)
        integrator.step(round(0.04 / h))
        ends.append(positions(context))
    assert ends[0] == pytest.approx(ends[1], abs=target.pick(1e-9, 2e-6, 1e-4))


def test_the_solvent_takes_one_flight_and_the_slow_forces_one_evaluation():
    """NO-SQUISH is not exact, so a flight in parts would end elsewhere."""
    setup, ends = bonded_zoo(), []
    for steps in (1, 3):
        options = {"thermometer": "force", "rotation": "no-squish", "innerSteps": steps}
        context = setup.context(integrator := make("verlet", 0.006, **options))
        integrator.step(10)
        ends.append(positions(context))
    solvent = [0, 1, 2, 10, 11, 12, 13]  # the bond within the first water moves nothing
    assert ends[0][solvent] == pytest.approx(ends[1][solvent], abs=1e-12)
    assert np.abs(ends[0] - ends[1]).max() > 1e-4


def test_what_cannot_take_inner_steps_is_refused_by_name():
    for kind in ("verlet", "csvr", "nose-hoover"):
        with pytest.raises(ValueError, match='thermometer="force", not "stencil"'):
            make(kind, innerSteps=2)
    system = zoo(sites=False).system
    with pytest.raises(ValueError, match="innerSteps needs the plugin"):
        make("csvr", innerSteps=2, thermometer="force", rotation="constraints", system=system)
    for steps in (0, 101, 1.5):
        with pytest.raises((TypeError, ValueError), match="innerSteps"):
            make("langevin", innerSteps=steps)
    with pytest.raises(openmm.OpenMMException, match="prepareSystem"):
        zoo().context(make("langevin", innerSteps=2))
    context = bonded_zoo().context(integrator := make("langevin", innerSteps=2))
    for action in (integrator.getRefinedEnergies, lambda: refined.computeRefinedEnergies(context)):
        with pytest.raises(ValueError, match="not defined with innerSteps"):
            action()
    integrator.setIntegrationForceGroups({0})
    with pytest.raises(openmm.OpenMMException, match="groups have none"):
        integrator.step(1)


def test_the_solutes_temperature_is_its_own():
    setup = Setup()
    for index in range(4):
        setup.add(*molecule("water", (index, 0, 0), index))
    setup.add([12, 12], [[0, 1, 0], [0.15, 1, 0]], [])
    tether(setup, 0.0)
    with_bonds(setup.thermalize(), [(12, 13)], stiffness=0.0)
    setup.v[12:] = [[1, 0, 0], [0, 2, 0]]
    context = setup.context(make("langevin", innerSteps=2))
    twice = setup.masses * np.sum(velocities(context) ** 2, axis=1)
    expected = twice[12:].sum() / (6 * K_B), twice[:12].sum() / (24 * K_B)
    assert PluginSnapshot(context).read(np.arange(1)).temperatures == pytest.approx(expected)


def quartic_chain(count=60):
    """Its potential is homogeneous of degree 4, so ⟨U⟩ = 3NkT/4 exactly."""
    setup = Setup()
    setup.add([12] * count, np.random.default_rng(1).normal(0, 0.02, (count, 3)), [])
    well, bonds = openmm.CustomExternalForce("1e5*(x^4+y^4+z^4)"), openmm.CustomBondForce("3e5*r^4")
    bonds.setForceGroup(1)
    for atom in range(count):
        well.addParticle(atom)
        bonds.addBond(atom, (atom + 1) % count)
    for force in (well, bonds):
        setup.system.addForce(force)
    return setup.thermalize()


@pytest.mark.parametrize(
    ("kind", "options"), [("langevin", {}), ("csvr", {"thermometer": "force"})]
)
def test_the_correction_removes_the_bias_of_an_anharmonic_chain(kind, options):
    integrator = make(kind, 0.024, 300, 2, innerSteps=2, **options)
    context, rows = quartic_chain().context(integrator), []
    integrator.step(500)
    for _ in range(640):
        expect_interval(integrator, context.getStepCount() + 500, 500)
        integrator.step(500)
        moments = interval_moments(integrator, 500)
        covariance = moments.covariances[0][2] - moments.covariances[1][2] / 2
        rows.append([*np.divide(moments.means[:3], K_B * 300), covariance / (K_B * 300) ** 2])
    raw, shift, weight, within = np.transpose(rows)
    between = (raw - shift / 2 - np.mean(raw - shift / 2)) * (weight - weight.mean())
    corrected = raw - shift + within + between
    left = (raw.mean() - 45) / 10  # by the terms in h⁴, at a mean (ωh)² of about 0.3
    assert agrees(mean_of(corrected), 45, left)
    assert not agrees(mean_of(raw), 45, left)
