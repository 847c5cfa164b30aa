"""Faults that users of molecular dynamics have met, under LongStepIntegrator."""

import numpy as np
import openmm
import pytest
from openmm import unit

import openmm_refined as refined
from openmm_refined.mechanics._mobility import Mobility, applied
from openmm_refined.model._inertia import Inertia
from support import long_step_by_numpy
from support.long_step_systems import dry_peptide, long_step, menagerie, star, warmed
from support.numpy_twin import NumpyTwin, freedom_of
from support.systems import (
    Setup,
    Target,
    distances,
    liquid,
    molecule,
    partly_frozen_waters,
    positions,
    velocities,
    water_cluster,
)
from support.velocity_map import VelocityMap

Error = openmm.OpenMMException


def alone(name, centre=(0, 0, 0)):
    setup = Setup()
    star(setup, 3, centre, 1) if name == "methyl" else setup.add(*molecule(name, centre))
    return setup


def constraint_errors(setup, x):
    rows = map(setup.system.getConstraintParameters, range(setup.system.getNumConstraints()))
    return np.array([np.linalg.norm(x[i] - x[j]) - length._value for i, j, length in rows])


def twice_kinetic(setup, v):
    return setup.masses @ np.sum(v**2, axis=1)


def hard_spin(moments, kind):
    """In the principal frame, and of size 10 rad/ps."""
    a, b, c = moments
    spin = {
        "any": [0.48, -0.6, 0.64],
        "middle": [1e-9, 1, -1e-9],
        "separatrix": [np.sqrt(c * (c - b)), 0.1, np.sqrt(a * (b - a))],
    }[kind]
    return 10 * np.array(spin) / np.linalg.norm(spin)


@pytest.mark.parametrize(
    ("name", "spin"),
    [
        *[(name, "any") for name in ("chiral", "methane", "benzene", "co2", "water", "methyl")],
        *[(name, None) for name in ("chiral", "co2", "water", "methyl")],
        *[("chiral", spin) for spin in ("middle", "separatrix")],
    ],
)
def test_a_free_molecule_flies_alike_in_steps_of_any_length(name, spin):
    """Steps of up to 10 fs share a model, which NumPy takes through 1 ps at once."""
    setup = warmed(alone(name), 300 if spin else 0)
    inertia = Inertia.of(setup.system, 0.01, 300)
    mapping = VelocityMap(mobility := Mobility(inertia, setup.x), setup.masses)
    z, rotors = mapping.to_model(setup.v), mobility.rotors
    if spin and len(rotors.movers):
        z[-3:] = rotors.power(0.5)[0] @ rotors.axes[0] @ hard_spin(rotors.moments[0], spin)
        setup.v = mapping.to_context(z)

    def angular_momenta(x, v):
        mobility = Mobility(inertia, x)
        _, rods, rotors = mobility.split(VelocityMap(mobility, setup.masses).to_model(v))
        return np.vstack(
            [np.cross(mobility.rods.directions, rods), applied(mobility.rotors.power(0.5), rotors)]
        )

    expected = long_step_by_numpy.flight(inertia, setup.x, z, 1)[0]
    for count in (100, 1000):
        context = setup.context(integrator := long_step(1 / count))
        integrator.step(count)
        x, v = positions(context), velocities(context)
        assert x == pytest.approx(expected, abs=1e-9)
        assert twice_kinetic(setup, v) == pytest.approx(twice_kinetic(setup, setup.v), rel=1e-11)
        assert angular_momenta(x, v) == pytest.approx(angular_momenta(setup.x, setup.v), abs=1e-10)


def test_carbon_dioxide_a_little_off_its_line_is_linear():
    setup = warmed(alone("co2"))
    setup.x += np.random.default_rng(0).normal(0, 1e-7, setup.x.shape)
    setup.v += np.random.default_rng(1).normal(0, 0.1, setup.x.shape)
    context = setup.context(integrator := long_step())
    assert integrator.getNumDegreesOfFreedom() == sum(NumpyTwin(context).freedom) == 5
    integrator.step(100)
    assert twice_kinetic(setup, velocities(context)) <= twice_kinetic(setup, setup.v)
    assert constraint_errors(setup, positions(context)) == pytest.approx(0, abs=1e-12)


@pytest.mark.parametrize("build", [liquid, dry_peptide])
def test_atoms_from_a_pdb_file_are_on_their_constraints_after_one_step(build):
    setup = build()
    setup.x = np.round(setup.x, 4)
    assert np.abs(constraint_errors(setup, setup.x)).max() > 3e-5
    context = setup.context(integrator := long_step(), Target("CPU"))
    integrator.step(1)
    assert constraint_errors(setup, positions(context)) == pytest.approx(0, abs=1e-12)


@pytest.mark.parametrize("name", ["water", "methyl", "chiral"])
def test_a_molecule_wrapped_across_the_box_is_named(name):
    setup = alone(name)
    setup.system.addForce(openmm.CustomExternalForce("periodicdistance(x, y, z, 0, 0, 0)"))
    setup.x[1, 0] += 2
    _context = setup.context(integrator := long_step())
    with pytest.raises(Error, match=r"atoms 0(, | and )1.*split across the periodic box"):
        integrator.step(1)


@pytest.mark.parametrize("model", ["tip4pew", "tip5p"])
def test_sites_are_in_place_and_the_energy_error_falls_as_the_step_squared(model):
    setup, spreads = water_cluster(model), []
    for count in (1, 2):
        context, energies = setup.context(integrator := long_step(0.002 / count)), []
        for _ in range(60):
            integrator.step(2 * count)
            state = context.getState(energy=True)
            energies.append((state.getKineticEnergy() + state.getPotentialEnergy())._value)
        spreads.append(np.std(energies))
    assert spreads[0] / spreads[1] == pytest.approx(4, rel=0.1)
    x = positions(context)
    context.computeVirtualSites()
    assert np.array_equal(positions(context), x)


def test_frozen_atoms_stay_whatever_velocity_they_are_given(target):
    setup = menagerie()
    setup.system.addForce(openmm.CMMotionRemover())
    setup.v[-2] = 1
    context = setup.context(integrator := long_step(friction=10), target)
    before = positions(context)[-2]
    integrator.step(3)
    assert np.array_equal(positions(context)[-2], before)


@pytest.mark.parametrize("device", [Target("OpenCL", "single")], ids=str, indirect=True)
def test_shapes_hold_far_from_the_origin_in_single_precision(device):
    setup = alone("water", (100, 100, 100))
    star(setup, 3, (100, 100, 100), 0)
    warmed(setup)
    mapping = VelocityMap(Mobility(Inertia.of(setup.system, 0.01, 300), setup.x), setup.masses)
    z = mapping.to_model(setup.v)
    z[:6] = 0  # the pivots
    setup.v = mapping.to_context(z)
    context = setup.context(integrator := long_step(), device)
    integrator.step(100_000)
    errors = constraint_errors(setup, positions(context))
    assert errors == pytest.approx(0, abs=2 * float(np.spacing(np.float32(100))))
    assert np.abs(velocities(context)).max() < 3 * np.abs(setup.v).max()


@pytest.mark.parametrize(
    "device", [Target("CUDA", "single"), Target("OpenCL", "double")], ids=str, indirect=True
)
def test_molecules_survive_the_sorting_of_atoms(device):
    """Chiral bodies of both hands, waters, and ethanes whose bonds take the inner steps."""
    setup, molecules = Setup(), []
    pairs, bonds = openmm.NonbondedForce(), openmm.HarmonicBondForce()
    pairs.setNonbondedMethod(pairs.CutoffPeriodic)
    pairs.setCutoffDistance(0.8)
    for index, cell in enumerate(0.7 * np.array(list(np.ndindex(3, 3, 2)))):
        if index % 3:
            masses, x = molecule(("chiral", "water")[index % 3 - 1], seed=index)
            atoms = setup.add(masses, x * (1, 1, (-1) ** index) + cell)
        else:
            atoms = star(setup, 3, cell, 2 * index) + star(setup, 3, cell + 0.09, 0)
            bonds.addBond(atoms[0], atoms[4], 0.155, 1e5)
        molecules.append(atoms)
        for atom in atoms:
            pairs.addParticle(0, 0.3, 0.5 * (atom == atoms[0]))
    for force in (pairs, bonds):
        setup.system.addForce(force)
    setup.system.setDefaultPeriodicBoxVectors((2.1, 0, 0), (0.3, 2.1, 0), (0.2, -0.4, 2.1))
    context = warmed(setup).context(integrator := long_step(), device)

    def energy():
        state = context.getState(energy=True)
        return (state.getKineticEnergy() + state.getPotentialEnergy())._value

    start = energy()
    integrator.step(260)  # OpenMM sorts at the start, and after 250 steps
    x = positions(context)
    assert np.abs(x - setup.x).max() > 1
    assert constraint_errors(setup, x) == pytest.approx(0, abs=2e-6)
    for atoms in molecules[1::3]:
        volumes = [np.linalg.det(each[atoms][1:] - each[atoms][0]) for each in (x, setup.x)]
        assert volumes[0] == pytest.approx(volumes[1], rel=1e-3)
    assert max(distances(x[atoms])[0, 4] for atoms in molecules[::3]) < 0.19
    assert energy() == pytest.approx(start, abs=5)  # of a kinetic energy of 200 kJ/mol


@pytest.mark.parametrize(
    ("build", "freedom"),
    [
        (liquid, (645, 648)),
        (partly_frozen_waters, (18, 18)),
        (lambda: alone("methane"), (3, 3)),
        (lambda: alone("methyl"), (3, 6)),
        (menagerie, (45, 42)),
    ],
)
def test_degrees_of_freedom(build, freedom):
    context = build().context(integrator := long_step(), Target("CPU"))
    assert NumpyTwin(context).freedom == freedom
    assert integrator.getNumDegreesOfFreedom() == sum(freedom)


def test_a_remover_takes_no_heat_from_a_dry_peptide():
    """Its centre's motion does not couple to the rest, so with one seed the rest is the same.

    Removing the momentum of the System's masses would disturb it, and cool it by some kelvins.
    """
    ends = []
    for removes in (False, True):
        setup = dry_peptide()
        if removes:
            setup.system.addForce(openmm.CMMotionRemover())
        context = setup.context(integrator := long_step(friction=1))
        integrator.step(40)
        x, inertia = positions(context), Inertia.of(setup.system, 0.01, 300)
        mobility = Mobility(inertia, x)
        z = VelocityMap(mobility, setup.masses).to_model(velocities(context))
        internal = long_step_by_numpy.without_momentum(mobility, z)
        centre = np.average(x, 0, inertia.weight)
        ends.append((x - centre, internal, z @ z - internal @ internal))
        assert (
            integrator.getNumDegreesOfFreedom() == round(freedom_of(mobility).sum()) - 3 * removes
        )
    (x, v, drift), (removed_x, removed_v, left) = ends
    assert removed_x == pytest.approx(x, abs=1e-9)
    assert removed_v == pytest.approx(v, abs=1e-7)
    assert left < drift / 4


@pytest.mark.parametrize("force", [openmm.DrudeForce, lambda: openmm.AndersenThermostat(300, 1)])
def test_foreign_thermostats_are_refused_by_name(force):
    setup = menagerie()
    name = type(made := force()).__name__
    setup.system.addForce(made)
    with pytest.raises(Error, match=name):
        setup.context(long_step())


@pytest.mark.parametrize(
    ("arguments", "name"),
    [
        ((300, 0.1 * unit.picoseconds, 0.01), "frictionCoeff"),
        ((-300, 1, 0.01), "temperature"),
        ((300, 1, 0), "stepSize"),
    ],
)
def test_bad_arguments_are_named(arguments, name):
    with pytest.raises((TypeError, ValueError), match=name):
        refined.LongStepIntegrator(*arguments)


def test_a_bare_step_meant_in_femtoseconds_warns():
    with pytest.warns(UserWarning, match="bare numbers are in ps") as caught:
        refined.LongStepIntegrator(300, 1, 10)
    assert caught[0].filename == __file__
