"""The thermostats sample the canonical ensemble, and water has the paper's averages."""

import io

import numpy as np
import openmm
import pandas as pd
import pytest
from openmm import app
from physical_validation.util import ensemble, kinetic_energy
from scipy import stats

import openmm_refined as refined
from support.chance import CHANCE, LIMIT, Mean, agrees, mean_of
from support.systems import K_B, Setup, bare, make, molecule, paper_water, seeded

QUIET = {"screen": False, "filename": None, "ene_unit": None, "temp_unit": None}


class NoisyIntegrator(refined.RescalingIntegrator, thermostat="Noisy"):
    """Stochastic rescaling with twice the noise: the right mean, and too wide a spread.

    With too little, as in Berendsen's, the droplet freezes into whichever shape round-off leads to.
    """

    def addThermostatSteps(self, program):
        rate, ratio = "span*collisionFrequency", f"dof*{K_B}*temperature/(2*kinetic)"
        noise = f"2*sqrt({rate}*{ratio}/dof)*gaussian"
        program.addComputeGlobal("scale", f"sqrt(abs(1 + {rate}*({ratio} - 1) + 2*{noise}))")


def droplet():
    """Four waters in an oval trap, which conserves neither momentum nor angular momentum."""
    setup, pairs = Setup(), openmm.NonbondedForce()
    trap = openmm.CustomExternalForce("60*(x^2 + 1.5*y^2 + 2*z^2)")
    for index, centre in enumerate([(0, 0, 0), (0.3, 0, 0), (0, 0.3, 0), (0, 0, 0.3)]):
        atoms = setup.add(*molecule("water", centre, index))
        trap.addParticle(atoms[0])
        for charge, epsilon in ((-0.83, 0.43), (0.415, 0), (0.415, 0)):
            pairs.addParticle(charge, 0.3188, epsilon)
        for i, j in ((0, 1), (0, 2), (1, 2)):
            pairs.addException(atoms[i], atoms[j], 0, 1, 0)
    setup.system.addForce(pairs)
    setup.system.addForce(trap)
    return setup.thermalize()


def canonical_deviations(build):
    """The p-value of K̃'s distribution, and how many σ the slope of H̃'s two histograms is off.

    Both assume independent samples. The droplet changes its shape over some 4 ps, which estimates
    of the correlation time miss, so the rows of H̃ are that far apart and each run has its own seed.
    The temperatures put the histograms a width apart, where their slope is 15 σ from zero.
    """
    samples = []
    for temperature in (300, 370):
        integrator = seeded(build(temperature), seed=temperature)
        _context = droplet().context(integrator)
        integrator.step(2000)
        rows = []
        for _ in range(2000):
            integrator.step(200)
            rows.append(bare(integrator.getRefinedEnergies()))
        samples.append(pd.DataFrame(rows))
    p = kinetic_energy.check_distribution(
        samples[0].refinedKinetic.to_numpy(),
        300,
        24,
        K_B,
        verbosity=0,
        data_is_uncorrelated=False,
        **QUIET,
    )
    H = [(s.refinedKinetic + s.refinedPotential).to_numpy()[::5] for s in samples]
    options = {"quantity": "E", "dtemp": True, "dpress": False, "dmu": False, "temp": None}
    options |= {"pvconvert": None, "nbins": 40, "cutoff": 0.001, "bootstrap_seed": 1}
    options |= {"bootstrap_error": False, "bootstrap_repetitions": 0, "verbosity": 0}
    options |= {"screen": False, "filename": None, "xlabel": "", "xunit": None}
    (sigmas,) = ensemble.check_1d(*H, 300, 370, K_B, data_is_uncorrelated=False, **options)
    return p, sigmas


@pytest.mark.parametrize("kind", ["nose-hoover", "csvr", "nose-hoover-langevin"])
def test_refined_thermostats_pass_physical_validation(kind):
    p, sigmas = canonical_deviations(lambda temperature: make(kind, 0.004, temperature, 20))
    assert p > CHANCE
    assert sigmas < LIMIT


def test_langevin_passes_physical_validation():
    p, sigmas = canonical_deviations(lambda temperature: make("langevin", 0.004, temperature, 4))
    assert p > CHANCE
    assert sigmas < LIMIT


def test_a_wrong_thermostat_fails_physical_validation():
    p, sigmas = canonical_deviations(lambda temperature: NoisyIntegrator(temperature, 20, 0.004))
    assert p < CHANCE
    assert sigmas > LIMIT


@pytest.mark.parametrize(("remover", "freedom"), [(False, 5), (True, 2)])
@pytest.mark.parametrize("rotation", ["exact", "constraints"])
def test_csvr_gives_a_free_diatomic_the_gamma_distribution(remover, freedom, rotation):
    setup = Setup()
    setup.add(*molecule("nitrogen"))
    if remover:
        setup.system.addForce(openmm.CMMotionRemover())
    integrator = make("csvr", 0.001, 300, 1000, rotation=rotation, system=setup.system)
    context = setup.thermalize().context(integrator)
    energies = []
    for _ in range(6000):
        integrator.step(4)
        energies.append(context.getState(energy=True).getKineticEnergy()._value / (K_B * 300))
    assert stats.kstest(energies, stats.gamma(freedom / 2).cdf).pvalue > CHANCE
    assert stats.kstest(energies, stats.gamma(freedom / 2 + 0.25).cdf).pvalue < CHANCE


@pytest.mark.parametrize("kind", ["csvr", "langevin"])
def test_a_barostat_gives_free_molecules_the_ideal_volume(kind):
    setup, count, pressure = Setup(), 30, 50
    for index in range(count):
        setup.add(*molecule("water" if index % 2 else "nitrogen", (0.3 * index, 0, 0), index))
    setup.system.addForce(openmm.CustomExternalForce("periodicdistance(x, y, z, 0, 0, 0)"))
    barostat = openmm.MonteCarloBarostat(pressure, 300, 1)
    barostat.setRandomNumberSeed(1)
    setup.system.addForce(barostat)
    integrator = make(kind)
    context = setup.thermalize().context(integrator)
    integrator.step(1000)
    volumes = []
    for _ in range(6000):
        integrator.step(8)
        volumes.append(context.getState().getPeriodicBoxVolume()._value)
    each = K_B * 300 / (pressure * 0.0602214076)
    assert agrees(mean_of(volumes), (count + 1) * each)
    assert not agrees(mean_of(volumes), count * each)


@pytest.mark.parametrize("kind", ["nose-hoover", "csvr", "nose-hoover-langevin", "kln", "langevin"])
def test_a_liquid_at_rest_reaches_the_set_temperature(kind):
    setup = paper_water()
    setup.v = None
    integrator = make(kind, 0.004, 298, 20)
    _context = setup.context(integrator)
    integrator.step(400)
    readings = []
    for _ in range(160):
        integrator.step(10)
        readings.append(integrator.computeSystemTemperature()._value)
    # One reading scatters by 9 K and is forgotten in 0.1 ps. KLN runs 7 K cold at this step.
    assert agrees(Mean(np.mean(readings), 9 / np.sqrt(64)), 291 if kind == "kln" else 298)


def test_water_at_7_fs_has_the_papers_energies(tmp_path):
    """The paper has −8.8308 for U/N under the plain thermostat, and −9.0407 for Ũ/N under the
    refined one. Its error of 0.0003, for 903 waters and 18 ns, is 0.012 at our size and length."""
    tables = {}
    for thermometer in ("plain", "stencil"):
        simulation = paper_water().simulation(
            make("nose-hoover", 0.007, 298, thermometer=thermometer)
        )
        simulation.step(300)
        simulation.reporters.append(refined.RefinedEnergyReporter(tmp_path / "run.csv", 20))
        simulation.step(5000)
        tables[thermometer] = pd.read_csv(tmp_path / "run.csv")
    plain = tables["plain"]["Potential Energy (kJ/mole)"].mean()
    gap = (plain - tables["stencil"]["Refined Potential Energy (kJ/mole)"].mean()) / 343 / 4.184
    assert agrees(Mean(gap, np.sqrt(2) * 0.012), 9.0407 - 8.8308)
    for thermometer, table in tables.items():
        temperatures = table["Refined Kinetic Energy (kJ/mole)"] * 2 / (2055 * K_B)
        assert agrees(mean_of(temperatures), 298) == (thermometer == "stencil")


def test_state_data_reporter_shows_the_set_temperature_at_5_fs():
    simulation, log = paper_water().simulation(make("nose-hoover", 0.005, 298)), io.StringIO()
    simulation.step(300)
    simulation.reporters.append(
        app.StateDataReporter(log, 10, kineticEnergy=True, temperature=True)
    )
    simulation.step(2000)
    kinetic, temperature = pd.read_csv(io.StringIO(log.getvalue())).to_numpy().T
    assert agrees(mean_of(temperature), 298)
    assert np.mean(temperature - 2 * kinetic / (2055 * K_B)) == pytest.approx(6, abs=1)


def test_kln_at_5_fs_is_cold_and_pumps_heat_from_one_thermostat_to_the_other():
    """The paper: 286.67 K, with energy leaving the translational thermostat."""
    integrator = make("kln", 0.005, 298)
    simulation = paper_water().simulation(integrator)
    simulation.step(400)
    rows = []
    for _ in range(600):
        simulation.step(5)
        baths = [
            integrator.getGlobalVariableByName(f"refined_heatBathEnergy{part}") for part in "TR"
        ]
        rows.append([integrator.computeSystemTemperature()._value, *baths])
    temperature, translational, rotational = np.array(rows).T
    assert agrees(mean_of(temperature), 286.67, bias=0.5)  # ours is 0.3 ± 0.2 K warmer
    assert not agrees(mean_of(temperature), 298, bias=0.5)
    assert np.corrcoef(translational, rotational)[0, 1] < -0.5
