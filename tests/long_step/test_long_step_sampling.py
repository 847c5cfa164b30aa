"""What LongStepIntegrator samples, against exact answers."""

import io

import numpy as np
import openmm
import pandas as pd
import pytest
from openmm import app
from physical_validation.util import ensemble, kinetic_energy

from openmm_refined import _native
from support.chance import CHANCE, LIMIT, Mean, agrees, difference, mean_of
from support.exact_energies import energy_biases
from support.long_step_systems import long_step, soft_pairs, star, warmed
from support.maxwell import assert_maxwells_distribution
from support.numpy_twin import NumpyTwin
from support.systems import K_B, Setup, Target, liquid, make, molecule, seeded, tether, with_bonds

KT = K_B * 300


@pytest.mark.parametrize("kind", ["light rods", "spheres"])
def test_the_corrected_bias_falls_as_the_fourth_power_of_the_step(kind):
    """The raw bias does not. The benchmark's longer runs resolve what is left at 5 fs."""
    raw, corrected = (Mean(*row) for row in energy_biases(kind, 0.01, 6000))
    fine_raw, fine = (Mean(*row) for row in energy_biases(kind, 0.005, 70_000))
    assert agrees(difference(fine, corrected, 1 / 16))
    assert not agrees(difference(fine_raw, raw, 1 / 16))


def cluster():
    """Two waters and a methanol on soft tethers, which all interact: 26 degrees of freedom."""
    setup = Setup()
    carbon, oxygen = star(setup, 3, (1, 1, 1), 0), star(setup, 1, (1.15, 1, 1), 2)
    for index in range(2):
        setup.add(*molecule("water", (1, 1.3, 1 + 0.3 * index), index))
    soft_pairs(setup)
    tether(setup, 3000)
    return warmed(with_bonds(setup, [(carbon[0], oxygen[0]), (carbon[1], oxygen[0])], 1e5))


@pytest.mark.parametrize("kind", [None, "nose-hoover", "csvr", "nose-hoover-langevin"])
def test_it_passes_physical_validation(kind):
    """The thermometer has the gamma distribution, and U(x̂) + kT log ŵ has Boltzmann's."""
    samples = []
    for temperature in (260, 340):
        integrator = long_step(0.01, 20, temperature, seed=temperature)
        if kind:
            integrator = seeded(make(kind, 0.01, temperature, 20, inertia="long-step"), temperature)
        _context, rows = cluster().context(integrator), []
        integrator.step(500)
        for _ in range(1000):
            integrator.step(30)
            energy = sum(_native.processed_energies(integrator))
            rows.append([_native.thermometer(integrator), energy])
        samples.append(np.transpose(rows))
    (kinetic, cold), (_, hot) = samples
    quiet = {"screen": False, "filename": None, "verbosity": 0, "data_is_uncorrelated": False}

    def p_value(temperature):
        units = {"ene_unit": None, "temp_unit": None}
        return kinetic_energy.check_distribution(kinetic, temperature, 26, K_B, **quiet, **units)

    def slope_errors(*temperatures):
        options = {"quantity": "E", "dtemp": True, "dpress": False, "dmu": False, "temp": None}
        options |= {"pvconvert": None, "nbins": 40, "cutoff": 0.001, "bootstrap_seed": 1}
        options |= {"bootstrap_error": False, "bootstrap_repetitions": 0}
        labels = {"xlabel": "", "xunit": None}
        return ensemble.check_1d(cold, hot, *temperatures, K_B, **options, **labels, **quiet)[0]

    assert p_value(260) > CHANCE > p_value(300)
    assert slope_errors(260, 340) < LIMIT < slope_errors(230, 380)


@pytest.mark.parametrize(("name", "freedom"), [("water", 6), ("co2", 5), ("chiral", 6), (3, 9)])
def test_the_contexts_velocities_have_maxwells_distribution_for_the_systems_masses(name, freedom):
    setup, count = Setup(), 500
    for index in range(count):
        star(setup, 3, 0, 1) if name == 3 else setup.add(*molecule(name, seed=index % 9))
    assert_maxwells_distribution(setup, long_step(0.002, 2000), count, freedom, 20)


def test_a_barostat_gives_free_molecules_the_ideal_volume():
    setup, count, pressure = Setup(), 15, 50
    for name in ("water", "chiral") * 5:
        setup.add(*molecule(name))
    ethanes = [[star(setup, 3, (x, 0, 0), 0)[0] for x in (0, 0.15)] for _ in range(5)]
    with_bonds(setup, ethanes, 1e5)
    setup.system.addForce(openmm.CustomExternalForce("periodicdistance(x, y, z, 0, 0, 0)"))
    setup.system.addForce(seeded(openmm.MonteCarloBarostat(pressure, 300, 1)))
    context = warmed(setup).context(integrator := long_step(friction=10))
    integrator.step(1000)
    volumes = []
    for _ in range(6400):
        integrator.step(8)
        volumes.append(context.getState().getPeriodicBoxVolume()._value)
    found = mean_of(np.multiply(volumes, pressure * 0.0602214076 / KT))
    assert agrees(found, count + 1)
    assert not agrees(found, count)


def test_water_at_rest_reaches_the_set_temperature_and_state_data_reporter_shows_it():
    setup, log = liquid(), io.StringIO()
    setup.v = None
    simulation = setup.simulation(long_step(0.01, 20, 298), Target("CPU"))
    simulation.step(150)
    simulation.reporters.append(app.StateDataReporter(log, 2, kineticEnergy=True, temperature=True))
    simulation.step(640)
    kinetic, temperature = pd.read_csv(io.StringIO(log.getvalue())).to_numpy().T
    assert agrees(mean_of(temperature), 298)
    assert temperature[-1] == pytest.approx(NumpyTwin(simulation.context).temperature(), 1e-5)
    assert 2 * kinetic / (1293 * K_B) == pytest.approx(temperature, rel=1e-4)
