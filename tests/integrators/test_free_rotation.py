"""A free body against the equations of motion, solved by SciPy, and against the closed form."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.spatial.transform import Rotation

from openmm_refined.mechanics._bodies import Bodies
from openmm_refined.mechanics._rotor import free_turn
from support.systems import (
    MOLECULES,
    Setup,
    make,
    molecule,
    positions,
    ps,
    use_instructions,
    velocities,
)


def inertia_tensor(masses, arms):
    return np.sum(masses * np.sum(arms**2, axis=1)) * np.eye(3) - (masses * arms.T) @ arms


def spinning(name, omega=None, speed=1.0, constrained=False):
    """One body at the origin; `omega` is in the principal frame, smallest moment first."""
    masses, x = map(np.array, molecule(name))
    x = x - masses @ x / masses.sum()
    axes = np.linalg.eigh(inertia_tensor(masses, x))[1]
    omega = np.array([0.48, -0.6, 0.64] if omega is None else omega)
    if name in ("co2", "nitrogen"):
        omega = omega * (0, 1, 1) / max(np.linalg.norm(omega[1:]), 1e-300)
    setup = Setup()
    setup.add(masses, x, "all" if constrained else [])
    setup.v = np.cross(axes @ omega * speed, x)
    return setup


def fly(setup, time, steps=1, **options):
    named = None if setup.system.getNumConstraints() else [range(len(setup.x))]
    integrator = make("verlet", ps(time / steps), bodies=named, **options)
    context = setup.context(integrator)
    integrator.step(steps)
    return positions(context), velocities(context)


def solved(setup, time):
    """In the space frame, with no principal axes: each atom moves by omega = I⁻¹L."""
    masses = setup.masses
    L = masses @ np.cross(setup.x, setup.v)

    def slope(_, flat):
        x = flat.reshape(-1, 3)
        omega = np.linalg.pinv(inertia_tensor(masses, x), rcond=1e-9) @ L
        return np.cross(omega, x).ravel()

    result = solve_ivp(slope, (0, time), setup.x.ravel(), "DOP853", rtol=3e-14, atol=1e-16)
    return result.y[:, -1].reshape(-1, 3)


def closed_form(setup, time):
    x = setup.x.copy()
    atoms = np.arange(len(x))[None]
    Bodies(atoms, setup.masses, setup.x, setup.v, 0 * x).step_back(-time, x)
    return x


@pytest.mark.parametrize("name", MOLECULES)
@pytest.mark.parametrize(("turn", "tolerance"), [(0.05, 1e-12), (1, 1e-12), (100, 1e-9)])
def test_plugin_closed_form_and_ode_solver_agree(name, turn, tolerance):
    setup = spinning(name, speed=turn)
    size = np.abs(setup.x).max()
    expected, closed = solved(setup, 1), closed_form(setup, 1)
    assert np.abs(closed - expected).max() < tolerance * size
    for constrained in (False, True):
        x = fly(spinning(name, speed=turn, constrained=constrained), 1)[0]
        assert np.abs(x - expected).max() < tolerance * size
        assert np.abs(x - closed).max() < tolerance * size


def separatrix(name):
    setup = spinning(name)
    a, b, c = np.linalg.eigvalsh(inertia_tensor(setup.masses, setup.x))
    omega = np.array([np.sqrt(c * (c - b)), 0.1, np.sqrt(a * (b - a))])
    return omega / np.linalg.norm(omega)


HARD_SPINS = [
    *[(name, None) for name in MOLECULES],
    *[(name, (0, 0, 0)) for name in ("water", "co2", "methane")],
    *[(name, axis) for name in ("water", "chiral", "benzene") for axis in np.eye(3)],
    *[(name, (1e-9, 1, -1e-9)) for name in ("water", "chiral")],
    *[(name, separatrix(name)) for name in ("water", "chiral")],
]


@pytest.mark.parametrize(("name", "omega"), HARD_SPINS)
def test_one_long_step_equals_a_thousand_short_ones(name, omega):
    setup = spinning(name, omega, speed=10)
    m = setup.masses
    (x, v), (fine, _) = fly(setup, 1), fly(setup, 1, steps=1000)
    assert np.abs(x - fine).max() < 1e-9
    assert np.abs(closed_form(setup, 1) - fine).max() < 1e-9
    assert m @ np.sum(v**2, axis=1) == pytest.approx(m @ np.sum(setup.v**2, axis=1), rel=1e-12)
    assert m @ np.cross(x, v) == pytest.approx(m @ np.cross(setup.x, setup.v), abs=1e-12)


def test_closed_form_keeps_the_sign_of_the_quaternion_continuous():
    rng = np.random.default_rng(0)
    L, J = rng.normal(size=(200, 3)), np.tile([1.6, 0.9, 0.58], (200, 1))
    turns = np.array([free_turn(L, J, time) for time in np.arange(0, 12, 0.05)])
    assert turns[0] == pytest.approx(np.tile([1, 0, 0, 0], (200, 1)), abs=1e-13)
    assert np.sum(turns[1:] * turns[:-1], axis=-1).min() > 0.9


def test_no_squish_is_five_turns_about_the_principal_axes():
    setup = spinning("chiral", speed=3)
    m, x = setup.masses, setup.x
    L = m @ np.cross(x, setup.v)
    for axis, time in ((0, 0.5), (1, 0.5), (2, 1), (1, 0.5), (0, 0.5)):
        moments, axes = np.linalg.eigh(inertia_tensor(m, x))
        x = Rotation.from_rotvec(axes[:, axis] * (axes[:, axis] @ L) / moments[axis] * time).apply(
            x
        )
    assert fly(setup, 1, rotation="no-squish")[0] == pytest.approx(x, abs=1e-13)
    assert np.abs(fly(setup, 1)[0] - x).max() > 1e-3


def test_a_rod_with_rounded_coordinates_is_linear():
    setup = spinning("co2", speed=10)
    straight = fly(setup, 1)[0]
    setup.x[0] += 1e-7 * np.cross(setup.x[1], (0, 0, 1)) / 0.116
    setup.v[0] += 1e-3  # a spin of 10⁴ rad/ps about the axis, if the body were bent
    integrator = make("verlet", ps(1), bodies=[[0, 1, 2]])
    context = setup.context(integrator)
    assert integrator.getNumDegreesOfFreedom() == 5
    integrator.step(1)
    assert positions(context) == pytest.approx(straight + 1e-3 * 12 / 44, abs=1e-6)


@pytest.mark.parametrize("instructions", ["baseline", "avx2", "avx512"])
def test_every_instruction_set_turns_a_crowd_of_bodies_alike(instructions, monkeypatch):
    use_instructions(instructions, monkeypatch)
    singles = [spinning(name, speed=0.3 * k) for k in range(1, 12) for name in MOLECULES]
    crowd = Setup()
    for single in singles:
        crowd.add(single.masses, single.x)
    crowd.v = np.vstack([single.v for single in singles])
    expected = np.vstack([closed_form(single, 1) for single in singles])
    assert fly(crowd, 1)[0] == pytest.approx(expected, abs=1e-13)
