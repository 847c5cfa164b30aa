"""The verdict: no wrong answer is approved, a sound run is, and advice names the cause."""

import re

import numpy as np
import openmm
import pytest

from openmm_refined import RefinedCSVRIntegrator, RefinedEnergyReporter, Run, readRun, reweight
from openmm_refined.analysis._pool import Pool
from openmm_refined.analysis._run import verdict_of
from openmm_refined.estimators._equilibration import equilibration_end
from openmm_refined.io import _columns as c
from support.chance import LIMIT, Mean, agrees, ever
from support.made_up import ENERGIES, KT, SOUND, canonical, correlated, shifted, two_scales
from support.systems import Setup, paper_water, seeded


@pytest.fixture
def read(tmp_path):
    def read(table, **options):
        table.to_csv(tmp_path / "run.csv", index=False)
        return readRun(tmp_path / "run.csv", **options)

    return read


@pytest.mark.parametrize("slow_share", [1, 0.5, 0.2])
def test_approved_intervals_cover_from_5_to_1000_correlation_times(slow_share):
    rng, covered, naive = np.random.default_rng(11), [], []
    for length in (5, 10, 30, 100, 300, 1000):
        approved = 0
        for _ in range(80):
            x = two_scales(rng, length, slow_share)
            x = x[equilibration_end(x) :]
            if (estimate := reweight(x, 0 * x, "linear")).reliable:
                approved += 1
                covered.append(estimate.interval[0] < 0 < estimate.interval[1])
                naive.append(abs(x.mean()) < 1.96 * x.std() / np.sqrt(len(x)))
        assert length < 300 or approved >= 0.85 * 80, length
    assert np.mean(covered) >= 0.9
    assert np.mean(naive) < 0.7


def test_all_checks_together_still_approve_runs_of_300_correlation_times():
    rng = np.random.default_rng(12)
    energies = [two_scales(rng, 300, slow_share) for slow_share in (1, 0.5, 0.2) * 25]
    runs = [Run(canonical(len(U), rng, U), None) for U in energies]
    assert np.mean([run.isReliable for run in runs]) >= 0.85


def test_a_sound_run_is_approved_with_no_warning(read):
    run = read(canonical())
    assert run.isReliable
    assert run.verdict == [run.verdict[-1]]
    assert run.verdict[-1].startswith("Reliable")


TEMPERATURES = (c.TEMPERATURE, c.TRANSLATIONAL, c.ROTATIONAL)
ROWS = np.arange(2000)
GENTLE = SOUND.assign(**{c.PROCESSED_LOG_WEIGHT: SOUND[c.PROCESSED_LOG_WEIGHT] / 100})
SLOW = correlated(np.random.default_rng(1), 2000, 100)
FAULTS = {
    "has 50 rows": canonical(50),
    "too short.*potential energy needs 100": canonical(energy=SLOW),
    "too short.*pressure": SOUND.assign(
        **{c.VIRIAL: SLOW, c.PROCESSED_VIRIAL: SLOW, c.PRESSURE: SLOW, c.VOLUME: 3.0}
    ),
    "potential energy is still drifting": shifted(SOUND, ROWS / 5, *ENERGIES),
    "too weak": SOUND.assign(**dict.fromkeys(ENERGIES, -SOUND[c.KINETIC])),
    "not yet reached its target": shifted(SOUND, (ROWS - 2000) / 400 - 15, *TEMPERATURES),
    "4 fs may be too long: the temperature is 30[45]": shifted(SOUND, 5, *TEMPERATURES),
    "4 fs may be too long: the conserved": SOUND.assign(**{c.CONSERVED: ROWS * 1.0}),
    "4 fs is too long: translation is .* hotter": shifted(SOUND, 8, c.TRANSLATIONAL),
    "4 fs is too long: the vibrations": shifted(SOUND, 20, c.PROCESSED_LOG_WEIGHT),
    "not shared evenly.*step is too short to cause": shifted(GENTLE, 8, c.TRANSLATIONAL),
    "adds or removes energy.*cutoff": shifted(GENTLE, 5, *TEMPERATURES),
    "barostat.*write a new one": SOUND.assign(**{c.ENSEMBLE: "NPT"}),
    "removed.*as it was written": SOUND.drop(columns=c.PROCESSED_POTENTIAL),
}


@pytest.mark.parametrize("cause", FAULTS)
def test_a_fault_is_named_alone_and_ends_the_approval(read, cause):
    run = read(FAULTS[cause])
    advice, last = run.verdict
    assert re.search(cause, advice)
    assert last.startswith("Not reliable")
    assert not run.isReliable


@pytest.mark.parametrize(
    ("thermostat", "step", "advice"),
    [
        ("Langevin", 0.0125, "Take 11.2 fs or less, or use LongStepIntegrator"),
        ("LongStep", 0.008, "Take 7.2 fs or less."),
        ("LongStep", 0.0125, "Take 9 fs or less."),  # its inertia keeps the ratio, down to 10 fs
    ],
)
def test_a_resonant_step_is_told_one_that_is_not(read, thermostat, step, advice):
    columns = {c.THERMOSTAT: thermostat, c.STEP_SIZE: step, c.RESONANCE: 0.999, c.FRICTION: 1}
    columns |= {"Canonical": "yes", "Own Inertia": "yes" if thermostat == "LongStep" else None}
    assert advice in read(SOUND.assign(**columns)).verdict[0]


def test_a_slow_volume_leaves_the_method_sound_and_the_energy_quotable():
    V = 3 + 1e-4 * SLOW
    barostat = {c.ENSEMBLE: "NPT", "Barostat": "MonteCarloBarostat", "Target Pressure (bar)": 1.0}
    box = {c.VOLUME: V} | dict.fromkeys(c.EDGES, np.cbrt(V)) | dict.fromkeys(c.BOX_TERMS, 0.0)
    run = Run(SOUND.assign(**barostat, **box, **{"Mass (Da)": 1800.0}), 0)
    assert (run.isReliable, run.isMethodSound) == (False, True)
    assert {key for key, has in run.hasEnoughTime.items() if not has} >= {"volume", "density"}
    words = "time alone: the step and the thermostat show no fault. .* energy.*, but not .* volume"
    assert re.search(words, run.verdict[-1])
    assert verdict_of(run).supports("potentialEnergy")
    assert not verdict_of(run).supports("density")


def test_a_long_run_at_too_long_a_step_has_had_its_time_and_is_not_sound():
    run = Run(shifted(SOUND, 8, c.TRANSLATIONAL), 0)
    assert run.isMethodSound is False
    assert all(run.hasEnoughTime.values())


def short_run(seed, miss):
    """Its 60 temperatures have a spread of 17 K, so their error bar is about 2 K."""
    return Run(shifted(canonical(60, seed), miss, *TEMPERATURES), 0)


def test_a_short_run_blames_the_step_only_for_what_no_chance_can_explain():
    unsure, gross = short_run(0, 20), short_run(0, 150)
    assert (unsure.isReliable, unsure.isMethodSound, gross.isMethodSound) == (False, None, False)
    assert "too short to tell why the temperature is 3" in unsure.verdict[0]
    assert "smaller step" not in " ".join(unsure.verdict)
    assert "Take a smaller step" in gross.verdict[0]


def from_rest(rows, spacing, friction, decay=True):
    """Half of the heat is missing at first, and rotation lags. `spacing` is in ps."""
    table, times = canonical(rows), spacing * np.arange(1, rows + 1)
    table = table.assign(**{c.STEP: np.round(times / 0.004).astype(int), c.TIME: times})
    gap = 150 * np.exp(-2 / 3 * friction * times * decay)
    table = shifted(shifted(table, -gap, *TEMPERATURES), 0.5 * gap, c.TRANSLATIONAL)
    table = shifted(table, -0.5 * gap, c.ROTATIONAL)
    return table.assign(**{c.THERMOSTAT: "Langevin", c.FRICTION: friction})


@pytest.mark.parametrize(
    ("rows", "spacing", "friction"), [(4, 0.1, 1), (8, 0.2, 1), (40, 0.02, 1), (8, 2, 0.1)]
)
def test_a_run_that_is_still_warming_up_is_not_blamed_on_its_step(rows, spacing, friction):
    run = Run(from_rest(rows, spacing, friction), 0)
    assert (run.isReliable, run.isMethodSound) == (False, None)
    assert "has not yet reached its target" in " ".join(run.verdict)
    assert "smaller step" not in " ".join(run.verdict)


@pytest.mark.parametrize(
    "table",
    [
        from_rest(100, 0.2, 1, decay=False),
        shifted(canonical(8), 300, *TEMPERATURES),
        shifted(from_rest(8, 0.2, 1), 20, c.PROCESSED_LOG_WEIGHT),
    ],
    ids=["stays cold", "short and hot", "warming, but too stiff"],
)
def test_warming_up_excuses_no_real_fault(table):
    run = Run(table, 0)
    assert run.isMethodSound is False
    assert "Take a smaller step" in " ".join(run.verdict)


@pytest.mark.parametrize("miss", [0, 20])
def test_short_replicas_together_show_what_none_can_alone(miss):
    verdict = Pool({str(seed): short_run(seed, miss) for seed in range(5)}).verdict
    assert verdict.is_reliable == verdict.is_method_sound == (miss == 0)


def test_an_ordinary_thermostat_shares_the_blame_with_the_step(read):
    plain = SOUND.assign(**{c.THERMOMETER: "plain"}).drop(columns=c.PROCESSED_LOG_WEIGHT)
    assert "Use a refined one" in read(shifted(plain, 12, c.TRANSLATIONAL)).verdict[-2]


@pytest.mark.parametrize("rows", [0.5, 5, 50])
def test_a_transient_is_cut_off_or_refused_with_a_time_that_cures_it(read, rows):
    table = shifted(SOUND, 800 * np.exp(-ROWS / rows), *ENERGIES)
    assert read(table).isReliable
    kept = read(table, discard=0)
    assert not kept.isReliable
    time = float(re.search(r"Discard the rows up to (\S+) ps", kept.verdict[0])[1])
    assert time < 0.2 * (8 * rows + 20)  # the search goes in batches of ten rows
    assert read(table, discard=time).isReliable


def test_exponential_weights_that_fail_do_not_touch_the_verdict(read):
    run = read(SOUND.assign(**{c.LOG_WEIGHT: 25 * SOUND[c.LOG_WEIGHT]}))
    assert not run.summary["potentialEnergyPerMoleculeExponential"].corrected.reliable
    assert run.isReliable


def test_a_langevin_run_with_inner_steps_is_corrected_by_its_processed_columns(read):
    """A log weight of a·z moves the mean of a unit normal z to a."""
    z = SOUND[c.POTENTIAL] / SOUND[c.POTENTIAL].std()
    table = SOUND.assign(**{c.THERMOSTAT: "Langevin", c.PROCESSED_LOG_WEIGHT: 2.5 + 0.5 * z})
    run = read(table.drop(columns=c.LOG_WEIGHT), discard=0)
    assert run.isCorrected
    assert run.isReliable
    U = run.summary["potentialEnergy"]
    assert U.corrected.value - U.raw.value == pytest.approx(0.5 * table[c.POTENTIAL].std(), 1e-3)
    assert run.reweight(z, processed=True).value == pytest.approx(z.mean() + 0.5, abs=1e-3)
    assert run.summary["temperature"].corrected is None
    with pytest.raises(ValueError, match=r"inner steps.*processed=True"):
        run.reweight(z)


def simulated(path, simulation, steps, interval, **options):
    simulation.reporters[:] = [RefinedEnergyReporter(path / "run.csv", interval)]
    simulation.step(steps)
    return readRun(path / "run.csv", **options)


def quartic_chain(temperature, frequency):
    """Its potential is of degree 4 in every coordinate, so that U is kT/4 for each."""
    setup, rng = Setup(), np.random.default_rng(0)
    wells = openmm.CustomExternalForce("1e5*(x^4 + y^4 + z^4)")
    bonds = openmm.CustomBondForce("1e5*r^4")
    for atom in range(10):
        setup.add([12], rng.normal(0, 0.02, (1, 3)), pairs=[])
        wells.addParticle(atom)
        bonds.addBond(atom, (atom + 1) % 10)
    setup.system.addForce(wells)
    setup.system.addForce(bonds)
    integrator = RefinedCSVRIntegrator(temperature, frequency, 0.008, thermometer="force")
    return setup.thermalize(temperature).simulation(seeded(integrator))


def test_a_cold_run_blames_its_thermostat_and_a_stronger_one_is_approved(tmp_path):
    simulation = quartic_chain(200, 10)
    simulation.step(500)
    simulation.integrator.setTemperature(300)
    simulation.integrator.setCollisionFrequency(1e-4)
    cold = simulated(tmp_path, simulation, 4000, 20, discard=0)
    assert not cold.isReliable
    assert "thermostat is too weak" in " ".join(cold.verdict)
    assert "smaller step" not in " ".join(cold.verdict)
    simulation.integrator.setCollisionFrequency(10)
    warm = simulated(tmp_path, simulation, 20000, 20)
    assert warm.isReliable or ever(lambda: simulated(tmp_path, simulation, 20000, 20).isReliable)
    U = warm.summary["potentialEnergy"].corrected
    assert agrees(U, 30 * KT / 4)
    assert LIMIT * U.error < 0.2 * U.value  # the cold run's is a third lower


def water(step):
    integrator = RefinedCSVRIntegrator(298, 10, step, thermometer="force")
    return paper_water().simulation(seeded(integrator))


def test_csvr_with_the_force_thermometer_corrects_water_at_7_fs(tmp_path):
    """The limit is that of docs/validation.md, from small steps and from OpenMM's integrators.

    So are the biases that remain, and the errors at this length, which is too short for its own.
    """
    run = simulated(tmp_path, simulation := water(0.007), 12_000, 25, discard=0)
    U, limit = run.summary["potentialEnergyPerMolecule"], -9.138 * 4.184
    assert agrees(Mean(U.corrected.value, 0.055), limit, bias=0.008 * 4.184)
    assert agrees(Mean(U.raw.value - U.corrected.value, 0.016), 0.072 * 4.184)
    for key in ("translationalTemperature", "rotationalTemperature"):
        assert agrees(Mean(run.summary[key].raw.value, 1), 298, bias=0.5)

    def spares_the_step(run):
        return "smaller step" not in " ".join(run.verdict)

    assert spares_the_step(run) or ever(
        lambda: spares_the_step(simulated(tmp_path, simulation, 6000, 25))
    )


def test_water_at_12_fs_is_refused_for_its_step(tmp_path):
    run = simulated(tmp_path, water(0.012), 100, 10)  # too short for a rare blow-up
    assert not run.isReliable
    assert re.search("12 fs is too long.*Take a smaller step", " ".join(run.verdict))
