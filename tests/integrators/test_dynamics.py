"""What the equations of motion conserve, and to which order in the step."""

import numpy as np
import openmm
import pytest

import openmm_refined as refined
from support.chance import LIMIT
from support.systems import (
    K_B,
    Setup,
    Target,
    bare,
    distances,
    liquid,
    make,
    molecule,
    needs_openmm,
    only_points,
    paper_water,
    positions,
    tether,
    tight,
    use_instructions,
    velocities,
    water_cluster,
    zoo,
)


def trace(setup, integrator, samples, every=1, target=None):
    """H and H̃, each with the heat bath."""
    context = setup.context(tight(integrator), target or Target("Reference"))
    rows = []
    for _ in range(samples):
        integrator.step(every)
        e, bath = bare(integrator.getRefinedEnergies()), integrator.computeHeatBathEnergy()._value
        rows.append([e["potential"] + e["kinetic"], e["refinedPotential"] + e["refinedKinetic"]])
        rows[-1] = np.add(rows[-1], bath)
    del context
    return np.array(rows).T


@pytest.mark.parametrize("build", [zoo, only_points])
@pytest.mark.parametrize(("thermometer", "order"), [("stencil", 3), ("symmetric", 4)])
def test_the_refined_energy_is_conserved_to_a_higher_order(build, thermometer, order):
    coarse, fine = (
        trace(build(), make("verlet", 0.001 / n, thermometer=thermometer), 150, n).std(axis=1)
        for n in (1, 2)
    )
    assert np.log2(coarse / fine) == pytest.approx([2, order], abs=0.15)


@pytest.mark.parametrize("kind", ["nose-hoover", "csvr", "nose-hoover-langevin"])
@pytest.mark.parametrize("rotation", ["exact", "constraints"])
def test_the_heat_bath_completes_the_conserved_energy(kind, rotation):
    setup = zoo(sites=False)
    integrator = make(kind, 0.001, temperature=600, rotation=rotation, system=setup.system)
    plain, shadow = trace(setup, integrator, 40, 10)
    assert abs(integrator.computeHeatBathEnergy()._value) > 20
    assert shadow.std() < min(plain.std() / 3, 0.02)


def test_the_paper_s_water_conserves_its_refined_energy():
    """Silveira and Abreu's 903 waters at 2 fs: mean(H̃ − H) = 3.142 kcal/mol."""
    setup = paper_water(903)
    warm = setup.context(make("csvr", 0.002, 298, 100))
    warm.getIntegrator().step(200)
    setup.x, setup.v = positions(warm), velocities(warm)
    plain, shadow = trace(setup, make("verlet", 0.002), 150, 3)
    assert shadow.std() <= plain.std() / 4
    assert np.mean(shadow - plain) / 4.184 == pytest.approx(3.142, rel=0.05)


@pytest.mark.parametrize("instructions", ["baseline", "avx2", "avx512"])
def test_the_native_water_potential_is_the_custom_nonbonded_one(instructions, monkeypatch):
    use_instructions(instructions, monkeypatch)
    native, custom = (
        paper_water(343, form).context(make("verlet")).getState(energy=True, forces=True)
        for form in ("native", "custom")
    )
    assert native.getPotentialEnergy()._value == pytest.approx(
        custom.getPotentialEnergy()._value, rel=1e-6
    )
    assert native.getForces(True)._value == pytest.approx(custom.getForces(True)._value, abs=0.02)


@pytest.mark.parametrize("thermometer", ["stencil", "symmetric"])
def test_the_running_stencil_is_numpys_at_constant_energy(thermometer):
    integrator = make("verlet", 0.005, thermometer=thermometer)
    context = paper_water().context(integrator)
    integrator.step(10)
    running = integrator.computeSystemTemperature()._value * (6 * 343 - 3) * K_B / 2
    expected = bare(refined.computeRefinedEnergies(context))
    assert running == pytest.approx(expected["refinedKinetic"], abs=1e-8)
    assert bare(integrator.getRefinedEnergies()) == pytest.approx(expected, abs=1e-8)


def test_refined_energies_of_an_oscillator_have_their_closed_form():
    m, k, x, v, h = 2.0, 5000.0, 0.1, 3.0, 0.01
    setup = Setup(v=np.array([[v, 0, 0]]))
    setup.add([m], [[x, 0, 0]])
    spring = openmm.CustomExternalForce(f"{k}*x^2/2")
    spring.addParticle(0)
    setup.system.addForce(spring)
    z = k / m * h**2  # Verlet's points lie on x cos nθ + (hv/sin θ) sin nθ, with cos θ = 1 − z/2
    theta = np.arccos(1 - z / 2)
    at = {
        n: x * np.cos(n * theta) + h * v * np.sin(n * theta) / np.sin(theta) for n in range(-2, 3)
    }
    expected = {
        "stencil": m * v * (at[-2] - 6 * at[-1] + 3 * at[0] + 2 * at[1]) / (12 * h),
        "symmetric": m * v * (at[-2] - 8 * at[-1] + 8 * at[1] - at[2]) / (24 * h),
        "force": m * v**2 / 2 + z * k * x**2 / 12,
        "plain": m * v**2 / 2,
    }
    for rotation in ("exact", "constraints"):
        for thermometer, kinetic in expected.items():
            options = {"thermometer": thermometer, "rotation": rotation, "system": setup.system}
            integrator = make("verlet", h, **options)
            _context = setup.context(integrator)
            temperature = integrator.computeSystemTemperature()._value
            assert temperature * 3 * K_B / 2 == pytest.approx(kinetic, rel=1e-12)
            potential = bare(integrator.getRefinedEnergies())["refinedPotential"]
            assert potential == pytest.approx(k * x**2 / 2 * (1 - z / 12), rel=1e-12)


@pytest.mark.parametrize("thermometer", ["stencil", "symmetric", "force", "plain"])
def test_constrained_atoms_move_as_under_openmms_own_solvers(thermometer):
    setup, ends = only_points(), []
    for rotation in ("exact", "constraints"):
        options = {"thermometer": thermometer, "rotation": rotation, "system": setup.system}
        integrator = tight(make("nose-hoover", 0.004, **options))
        context = setup.context(integrator)
        integrator.step(20)
        context.setVelocities(1.1 * velocities(context))
        integrator.step(20)
        ends.append(positions(context))
    assert ends[0] == pytest.approx(ends[1], abs=1e-9)


def test_snapshots_work_under_openmms_verlet():
    setup = zoo(sites=False)
    integrator = tight(openmm.VerletIntegrator(0.001))
    context = setup.context(integrator)
    rows = []
    for _ in range(60):
        integrator.step(3)
        rows.append(bare(refined.computeRefinedEnergies(context)))
        state = context.getState(energy=True)
        assert rows[-1]["kinetic"] == pytest.approx(state.getKineticEnergy()._value, rel=1e-5)
    plain = np.std([row["potential"] + row["kinetic"] for row in rows])
    assert np.std([row["refinedPotential"] + row["refinedKinetic"] for row in rows]) < plain / 5


def test_snapshots_refuse_a_langevin_integrator():
    context = zoo().context(openmm.LangevinMiddleIntegrator(300, 1, 0.002))
    with pytest.raises(ValueError, match="LangevinMiddleIntegrator"):
        refined.computeRefinedEnergies(context)


@pytest.mark.parametrize("model", ["tip3p", "spce", "opc", "tip4pew", "tip5p"])
def test_the_energy_error_of_each_water_model_falls_as_the_step_squared(model):
    setup = water_cluster(model)
    coarse, fine = (trace(setup, make("verlet", 0.001 / n), 60, 2 * n)[0].std() for n in (1, 2))
    assert coarse / fine == pytest.approx(4, rel=0.1)
    context = setup.context(make("verlet"))
    context.getIntegrator().step(10)
    x = positions(context)
    context.computeVirtualSites()
    assert np.array_equal(positions(context), x)


def test_waters_from_a_pdb_file_are_on_their_constraints_after_one_step():
    setup = liquid()
    exact = distances(setup.x[:3])
    setup.x = np.round(setup.x, 4)
    context = setup.context(make("nose-hoover"), Target("CPU"))
    context.getIntegrator().step(1)
    for x in positions(context).reshape(-1, 3, 3):
        assert distances(x) == pytest.approx(exact, abs=1e-7)  # SETTLE's lengths are in single
    lengths = np.linalg.norm(np.diff(positions(context).reshape(-1, 3, 3)[:, :2], axis=1), axis=-1)
    assert lengths == pytest.approx(0.09572, abs=1e-14)


@pytest.mark.parametrize("name", ["co2", "methane", "benzene"])
def test_velocities_drawn_for_a_body_are_rigid_and_thermal(name):
    setup, count = Setup(), 600
    bodies = [
        setup.add(*molecule(name, (i, 0, 0), i), [] if name == "benzene" else "all")
        for i in range(count)
    ]
    integrator = make("verlet", bodies=bodies)
    context = setup.context(integrator)
    context.setVelocitiesToTemperature(300, 1)
    freedom = count * (5 if name == "co2" else 6)
    before = context.getState(energy=True).getKineticEnergy()._value
    assert before == pytest.approx(freedom * K_B * 300 / 2, rel=LIMIT * np.sqrt(2 / freedom))
    integrator.step(1)
    assert context.getState(energy=True).getKineticEnergy()._value == pytest.approx(
        before, rel=1e-6
    )


@needs_openmm("8.5")
def test_a_step_costs_one_force_evaluation_and_a_report_two(tmp_path):
    calls = []

    def count(state):
        calls.append(state.getStepCount())
        return 0.0, np.zeros((3, 3))

    setup = Setup()
    setup.add(*molecule("water"))
    tether(setup)
    setup.thermalize()
    setup.system.addForce(openmm.PythonForce(count))
    setup.system.addForce(openmm.CMMotionRemover())
    for thermometer, per_step in (("stencil", 1), ("force", 1), ("plain", 1), ("symmetric", 2)):
        simulation = setup.simulation(make("nose-hoover", thermometer=thermometer))
        simulation.step(1)
        calls.clear()
        simulation.step(29)
        assert len(calls) == 29 * per_step
        simulation.reporters.append(refined.RefinedEnergyReporter(tmp_path / "run.csv", 10))
        calls.clear()
        simulation.step(30)
        processed = thermometer != "plain"
        assert len(calls) == 30 * per_step + 3 * (per_step + processed)
