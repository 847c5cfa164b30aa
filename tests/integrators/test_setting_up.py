"""Counting degrees of freedom, and refusing what cannot be integrated."""

import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import openmm
import pytest
from openmm import unit

import openmm_refined as refined
from openmm_refined._native import library_folder
from openmm_refined.snapshots._numpy_snapshot import NumpySnapshot
from support.native_tools import needed
from support.systems import (
    THERMOSTATS,
    Setup,
    available_devices,
    liquid,
    make,
    molecule,
    needs_openmm,
    partly_frozen_waters,
    zoo,
)

Error = openmm.OpenMMException


def freedom(setup, **options):
    """By the plugin, which must agree with NumPy."""
    integrator = make("verlet", **options)
    context = setup.context(integrator)
    assert sum(NumpySnapshot(context).freedom) == integrator.getNumDegreesOfFreedom()
    return integrator.getNumDegreesOfFreedom()


def test_the_inner_context_of_a_force_is_not_mistaken_for_the_integrators():
    setup = Setup()
    setup.add(*molecule("water"))
    setup.system.addForce(outer := openmm.CustomCVForce("0"))
    context = setup.context(openmm.VerletIntegrator(0.001))
    inner = outer.getInnerContext(context)
    assert freedom(setup, rotation="constraints", system=setup.system) == 6
    del inner


def test_216_waters_with_a_remover():
    setup = liquid()
    assert freedom(setup) == freedom(setup, rotation="constraints", system=setup.system) == 1293


def test_frozen_molecules_and_virtual_sites_do_not_count():
    setup = partly_frozen_waters()
    assert freedom(setup) == 36
    assert freedom(setup, bodies=np.arange(40).reshape(10, 4)) == 36
    assert refined.findRigidBodies(setup.system) == [[i, i + 1, i + 2] for i in range(16, 40, 4)]


def test_redundant_constraints_do_not_count():
    setup = Setup()
    setup.add(*molecule("methane"))
    assert setup.system.getNumConstraints() == 10
    assert freedom(setup) == 6


def test_two_rigid_halves_on_a_hinge_are_no_body():
    """The double banana has the 3n − 6 constraints of a rigid body, and still turns."""
    setup = Setup()
    halves = [
        (i, j) for half in ((2, 3, 4), (5, 6, 7)) for i in (0, 1, *half) for j in half if i < j
    ]
    setup.add([12] * 8, np.random.default_rng(0).normal(0, 0.1, (8, 3)), halves)
    assert setup.system.getNumConstraints() == 18
    assert refined.findRigidBodies(setup.system) == []
    setup.system.addConstraint(2, 5, np.linalg.norm(setup.x[2] - setup.x[5]))
    assert refined.findRigidBodies(setup.system) == [list(range(8))]
    assert freedom(setup) == 6


@pytest.mark.parametrize(
    ("bodies", "message"),
    [
        ([[0, 1, 2], [2, 3]], r"atom 2 twice, in \[0, 1, 2\] and \[2, 3\]"),
        ([[0, 1], [2, 16]], "constraint joins atoms 0, 2"),
        ([[0, 1, 2, 99]], "atom 99"),
        ([[-1, 1]], "atom -1"),
        ([[16, 21]], "zero mass on atom 21"),
        ([0, 1, 2], "list of lists"),
        ([[0.5, 1]], "list of lists"),
    ],
)
def test_bad_bodies_are_named(bodies, message):
    with pytest.raises((Error, ValueError, TypeError), match=message):
        zoo().context(make("verlet", bodies=bodies))


@pytest.mark.parametrize("constraints", ["all", []])
def test_a_body_wrapped_across_the_box_is_named(constraints):
    setup = Setup()
    setup.add(*molecule("water"), constraints)
    setup.system.addForce(openmm.CustomExternalForce("periodicdistance(x, y, z, 0, 0, 0)"))
    setup.x[1, 0] += 2
    integrator = make("verlet", bodies=[[0, 1, 2]])
    _context = setup.context(integrator)
    with pytest.raises(Error, match=r"atoms 0, 1, 2 .*split across the periodic box"):
        integrator.step(1)


def test_impossible_constraints_and_unset_positions_are_named():
    setup = Setup()
    setup.add(*molecule("water"))
    integrator = make("verlet")
    context = openmm.Context(setup.system, integrator)
    for action in (lambda: integrator.step(1), lambda: context.setVelocitiesToTemperature(300)):
        with pytest.raises(Error, match="positions been set"):
            action()
    setup.system.setConstraintParameters(2, 1, 2, 0.5)
    with pytest.raises(Error, match="atoms 0, 1, 2 has constraints that no shape"):
        setup.context(make("verlet"))


@pytest.mark.parametrize("kind", THERMOSTATS.values())
@pytest.mark.parametrize(
    ("arguments", "name"),
    [
        ((300, 0.1 * unit.picoseconds, 0.002), "collisionFrequency"),
        ((300, 0, 0.002), "collisionFrequency"),
        ((-300, 10, 0.002), "temperature"),
        ((float("nan"), 10, 0.002), "temperature"),
        (("300", 10, 0.002), "temperature"),
        ((300, 10, 0), "stepSize"),
        ((300, 10, 2 * unit.nanometer), "stepSize"),
    ],
)
def test_bad_arguments_are_named(kind, arguments, name):
    with pytest.raises((TypeError, ValueError), match=name):
        kind(*arguments)


@pytest.mark.parametrize(
    ("options", "name"),
    [
        ({"chainLength": 0}, "chainLength"),
        ({"chainLength": 101}, "chainLength"),
        ({"numMTS": 1.5}, "numMTS"),
        ({"thermometer": "refined"}, "thermometer"),
        ({"rotation": None}, "rotation"),
        ({"rotation": "constraints"}, "system="),
        ({"rotation": "constraints", "bodies": []}, "bodies"),
    ],
)
def test_bad_options_are_named(options, name):
    with pytest.raises((TypeError, ValueError), match=name):
        make("nose-hoover", **options)


def test_setters_check_and_convert():
    integrator = make("nose-hoover", chainLength=5)
    for setter, name in (
        ("Temperature", "temperature"),
        ("StepSize", "stepSize"),
        ("NumMTS", "numMTS"),
    ):
        with pytest.raises(ValueError, match=name):
            getattr(integrator, f"set{setter}")(-1 if setter == "Temperature" else 0)
    integrator.setCollisionFrequency(0.02 / unit.femtosecond)
    assert integrator.getCollisionFrequency() * unit.picosecond == pytest.approx(20)
    assert (integrator.getChainLength(), integrator.getNumMTS()) == (5, 3)


def test_a_bare_step_meant_in_femtoseconds_warns():
    with pytest.warns(UserWarning, match="bare numbers are in ps") as caught:
        refined.RefinedCSVRIntegrator(300, 10, 5)
    assert caught[0].filename == __file__


@pytest.mark.parametrize("rotation", ["exact", "constraints"])
@pytest.mark.parametrize("force", [openmm.DrudeForce, lambda: openmm.AndersenThermostat(300, 1)])
def test_foreign_thermostats_are_refused_by_name(force, rotation):
    setup = zoo(sites=False)
    name = type(made := force()).__name__
    setup.system.addForce(made)
    with pytest.raises((Error, ValueError), match=name):
        setup.context(make("csvr", rotation=rotation, system=setup.system))


def test_a_barostat_that_would_deform_a_body_is_refused():
    setup = Setup()
    setup.add(*molecule("water"), [])
    setup.system.addForce(openmm.CustomExternalForce("periodicdistance(x, y, z, 0, 0, 0)"))
    setup.system.addForce(openmm.MonteCarloBarostat(1, 300))
    with pytest.raises(Error, match=r"MonteCarloBarostat .* atoms 0, 1, 2"):
        setup.context(make("csvr", bodies=[[0, 1, 2]]))


@needs_openmm("8.6")
def test_a_barostat_that_scales_single_atoms_is_refused():
    setup = Setup()
    setup.add(*molecule("water"))
    setup.system.addForce(openmm.CustomExternalForce("periodicdistance(x, y, z, 0, 0, 0)"))
    setup.system.addForce(barostat := openmm.MonteCarloBarostat(1, 300))
    barostat.setScaleMoleculesAsRigid(False)
    with pytest.raises(Error, match="scaleMoleculesAsRigid"):
        setup.context(make("csvr", bodies=[[0, 1, 2]]))


def test_the_route_without_the_plugin_refuses_what_it_cannot_move():
    with pytest.raises(ValueError, match="Atom 22 is a virtual site"):
        make("csvr", rotation="constraints", system=zoo().system)
    rod = Setup()
    rod.add(*molecule("co2"))
    for kind in ("csvr", "verlet"):
        with pytest.raises(ValueError, match="on a line"):
            make(kind, rotation="constraints", system=rod.system)


def test_the_route_without_the_plugin_refuses_a_system_that_has_changed():
    setup = zoo(sites=False)
    integrator = make("csvr", rotation="constraints", system=setup.system)
    setup.system.addForce(openmm.CMMotionRemover())
    _context = setup.context(integrator)
    with pytest.raises(ValueError, match=r"had 41 degrees of freedom, .* has 38"):
        integrator.step(1)


@pytest.mark.parametrize("kind", ["nose-hoover", "csvr"])
@pytest.mark.parametrize("rotation", ["exact", "constraints"])
def test_a_forces_parameters_may_have_everyday_names(kind, rotation):
    setup = zoo(sites=False)
    options = {"rotation": rotation, "system": setup.system}

    def end():
        context = setup.context(make(kind, **options))
        context.getIntegrator().step(5)
        return context.getIntegrator().computeHeatBathEnergy()

    expected = end()
    for name in ("scale", "delta", "span", "kinetic", "flight", "a", "b", "c", "d"):
        setup.system.getForce(0).addGlobalParameter(name, 5)
    assert end() == expected


def test_an_integrator_outlives_its_context_and_a_failed_one():
    integrator, setup = make("csvr"), zoo()
    with pytest.raises(Error, match="not bound"):
        integrator.computeSystemTemperature()
    context = setup.context(integrator)
    with pytest.raises(Error, match="already bound"):
        setup.context(integrator)
    integrator.step(1)
    del context
    integrator.setTemperature(310)
    assert integrator.getTemperature()._value == 310
    with pytest.raises(Error, match="not bound"):
        integrator.step(1)


def test_a_turn_past_the_limit_is_an_error_and_no_hang():
    setup = Setup()
    setup.add(*molecule("water"))
    setup.v = np.cross([0, 3e9, 0], setup.x)
    context = setup.context(make("verlet"))
    with pytest.raises(Error, match="1e6 rad"):
        context.getIntegrator().step(1)


SCRIPT = """
import sys
sys.meta_path[:] = [finder for finder in sys.meta_path if "editable" not in repr(finder).lower()]
import openmm, openmm_refined as refined
system = openmm.System()
system.addParticle(1)
platform = openmm.Platform.getPlatformByName(sys.argv[1])
for kind, bath in ((refined.RefinedVerletIntegrator, ()), (refined.LongStepIntegrator, (300, 1))):
    try:
        openmm.Context(system, kind(*bath, 0.001), platform)
    except openmm.OpenMMException as error:
        print(error)
stock = refined.RefinedCSVRIntegrator(300, 1, 0.001, rotation="constraints", system=system)
context = openmm.Context(system, stock)
context.setPositions([[0, 0, 0]])
stock.step(1)
"""


@pytest.fixture
def installed(tmp_path):
    """A copy of the package to spoil, and a way to run a script against it."""
    package = tmp_path / "openmm_refined"
    shutil.copytree(Path(refined.__file__).parent, package)
    shutil.copytree(library_folder(), package / "lib", dirs_exist_ok=True)

    def run(platform):
        command = [sys.executable, "-c", SCRIPT, platform]
        return subprocess.run(
            command, cwd=tmp_path, capture_output=True, text=True, check=True
        ).stdout

    return package / "lib", run


def test_a_plugin_for_another_openmm_says_how_to_rebuild(installed):
    folder, run = installed
    (folder / "openmm-version.txt").write_text("8.0.0")
    message = run("Reference")
    assert message.count("built for OpenMM 8.0.0") == message.count("`pip install .`") == 2


def test_a_platform_without_our_kernel_names_the_other_route(installed):
    needed("OpenCL" in available_devices(), "a device for OpenCL")
    folder, run = installed
    next(folder.glob("libOpenMMRefinedOpenCL.*")).write_bytes(b"damaged")
    assert run("OpenCL").count('rotation="constraints"') == 2


def test_importing_prints_nothing_and_loads_only_openmm_and_numpy():
    heavy = "{'scipy', 'pandas', 'matplotlib', 'mdtraj', 'rich'}"
    script = f"import sys, openmm_refined; assert not {heavy} & set(sys.modules)"
    result = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (result.returncode, result.stdout, result.stderr) == (0, "", "")
