"""The wall time for a given error bar on U of water: ours against OpenMM's best integrator.

`run` samples 343 waters with the paper's potential, and goes on from where it was stopped. `show`
times a step and a row on 903 waters with PME, and prints the table.

python -m benchmarks.speed.error_bars run error-bars --length 1800
python -m benchmarks.speed.error_bars run error-bars --length 9000 \\
    --methods NoseHoover-50 NoseHoover-150
python -m benchmarks.speed.error_bars show error-bars
"""

import argparse
import io
import tempfile
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import openmm

import openmm_refined as refined
from benchmarks.shared.timing import (
    INTEGRATORS,
    gather_sums,
    interleaved,
    pme_water,
    reporting,
    simulation_of,
    use_cores,
)
from openmm_refined import _native
from openmm_refined.model._numbers import BOLTZMANN
from openmm_refined.systems import _water

MOLECULES, KT = 343, BOLTZMANN * 298
LIMIT = -9.138  # U/N at a vanishing step, in kcal/mol, from the scan in docs/validation.md
TURN_TIME, SETTLING_TIME = 50, 10  # ps
OUR_ROWS, THEIR_SAMPLES, STRIDES = 500, 20, (1, 2, 3, 4)  # steps, steps, and samples for each row
COPIES = 10


class Method(NamedTuple):
    """An integrator at a step that holds U/N to 0.01 kcal/mol."""

    integrator: str  # one of INTEGRATORS
    coupling: float  # 1/ps
    step: float  # ps

    @property
    def is_ours(self) -> bool:
        return self.integrator == "csvr:force"


# With a friction of 5/ps the energy relaxes as fast as under the other thermostats at 10/ps. There,
# a good part of the variance of U is the thermostat's noise, which tight coupling averages out.
# The variance of the correction grows as h⁴, so our longest step is not our best.
METHODS = {
    "csvr-10": Method("csvr:force", 10, 0.009),
    "csvr-50": Method("csvr:force", 50, 0.007),
    "LangevinMiddle": Method("LangevinMiddle", 5, 0.0075),
    "NoseHoover-10": Method("NoseHoover", 10, 0.0056),
    "NoseHoover-50": Method("NoseHoover", 50, 0.0056),
    "NoseHoover-150": Method("NoseHoover", 150, 0.0056),
}


def started(method: Method, system: openmm.System, positions: np.ndarray):
    integrator = INTEGRATORS[method.integrator](method.step, method.coupling)
    return simulation_of(system, positions, integrator)


def samples_of(simulation, method: Method) -> np.ndarray:
    """One turn. Ours are the integrator's own samples of U, D/12 and kT log ŵ; theirs have U."""
    integrator, samples = simulation.integrator, []
    steps = _native.STEPS_PER_SAMPLE if method.is_ours else THEIR_SAMPLES
    for _ in range(round(TURN_TIME / method.step / steps)):
        if method.is_ours:
            _native.expect_interval(integrator, simulation.currentStep + steps, steps)
            integrator.step(steps)
            samples.append(_native.interval_moments(integrator, steps).means[:3])
        else:
            integrator.step(steps)
            energy = simulation.context.getState(energy=True).getPotentialEnergy()
            samples.append([energy / openmm.unit.kilojoule_per_mole, 0, 0])
    return np.array(samples)


def run(folder: Path, length: float, names: list[str]) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    water = _water.water_system(MOLECULES), _water.equilibrated_positions(MOLECULES)
    for turn in range(1, round(length / TURN_TIME) + 1):
        for name in names:
            method, path = METHODS[name], folder / f"{name}.npz"
            saved = np.load(path) if path.exists() else None
            if saved is not None and saved["turns"] >= turn:
                continue
            simulation = started(method, *water)
            if saved is not None:
                simulation.loadState(io.StringIO(str(saved["state"])))
                earlier = saved["samples"]
            else:
                simulation.step(THEIR_SAMPLES * round(SETTLING_TIME / method.step / THEIR_SAMPLES))
                earlier = np.empty((0, 3))
            samples = np.vstack([earlier, samples_of(simulation, method)])
            simulation.saveState(state := io.StringIO())
            unfinished = path.with_suffix(".partial.npz")
            np.savez(unfinished, samples=samples, turns=turn, state=state.getvalue())
            unfinished.replace(path)


def batch_means(series: np.ndarray, batches: int) -> np.ndarray:
    return np.array([part.mean() for part in np.array_split(series, batches)])


def batch_variance(series: np.ndarray, batches: int) -> float:
    """Of the mean over one batch."""
    return float(batch_means(series, batches).var(ddof=1))


def doubt_of(series: np.ndarray, batches: int) -> float:
    """The relative error of that variance. Our batches have wider tails than normal numbers."""
    squares = (batch_means(series, batches) - series.mean()) ** 2
    return float(squares.std(ddof=1) / squares.mean() / np.sqrt(batches))


def variances(samples: np.ndarray, batches: int) -> tuple[np.ndarray, float, float]:
    """Each sample's estimate of U, and a batch's variance: for this box, and for ten as one.

    Ten boxes that do not interact are the run itself, shifted in time by tenths. The estimate for
    their mean U also has the chance covariance of each box's U with each other box's weight.
    """
    U, D, W = samples.T
    Y, logs = U - D / 2 - np.mean(U - D / 2), (W - W.mean()) / KT
    own, shifts = U - D + Y * logs, np.arange(1, COPIES // 2) * len(U) // COPIES
    pairs = [Y * np.roll(logs, shift) + np.roll(Y, shift) * logs for shift in shifts]
    cross = np.mean([batch_variance(pair, batches) for pair in pairs])
    one = batch_variance(own, batches)
    return own, one, (one + (COPIES - 1) / 2 * cross) / COPIES


def costs(rounds: int) -> dict[str, tuple[float, float]]:
    """The seconds of a step and of a row. Our step gathers its sums."""
    water, work = pme_water(), {}
    with tempfile.TemporaryDirectory() as folder:
        for name, method in METHODS.items():
            bare, watched = started(method, *water), started(method, *water)
            if method.is_ours:
                gather_sums(bare)
                table = Path(folder) / f"{name}.csv"
                watched.reporters.append(refined.RefinedEnergyReporter(table, 1))
            else:
                reporting(watched, folder)
            work |= {name: partial(bare.step, 1), f"{name}, row": partial(watched.step, 1)}
        times = interleaved(work, rounds, 10)
    pace = np.mean(list(times.values()), axis=0)  # of the machine, in each round
    seconds = {name: np.median(each / pace) * np.median(pace) for name, each in times.items()}
    return {name: (seconds[name], seconds[f"{name}, row"] - seconds[name]) for name in METHODS}


def show(folder: Path, rounds: int, batch_time: int) -> None:
    """Each of OpenMM's integrators gets its best interval between rows."""
    found = {}
    for name, (step, row) in costs(rounds).items():
        method, saved = METHODS[name], np.load(folder / f"{name}.npz")
        samples, batches = saved["samples"], int(saved["turns"]) * TURN_TIME // batch_time
        U, one, ten = variances(samples, batches)
        bias, error = np.array([U.mean(), np.sqrt(one / batches)]) / MOLECULES / _water.KJ_PER_KCAL
        if method.is_ours:
            times = np.array([one, ten]) * (step + row / OUR_ROWS) / method.step
        else:
            options = [
                np.mean([batch_variance(samples[start::n, 0], batches) for start in range(n)])
                * (step + row / (n * THEIR_SAMPLES))
                for n in STRIDES
            ]
            times = min(options) / method.step * np.array([1, 1 / COPIES])
        found[name] = (f"{bias - LIMIT:+.3f} ± {error:.3f}", batches, times, doubt_of(U, batches))
    theirs = [name for name, method in METHODS.items() if not method.is_ours]
    best = min(theirs, key=lambda name: found[name][2][0])
    print("| method | step (fs) | bias of U/N (kcal/mol) | batches | 343 waters | 3,430 waters |")
    print("|---|---|---|---|---|---|")
    for name, (bias, batches, times, own_doubt) in found.items():
        doubt = np.hypot(own_doubt, found[best][3])
        ratios = [
            f"{r:.2f} ± {r * doubt:.2f}" if name != best else "1" for r in times / found[best][2]
        ]
        cells = [name, f"{1000 * METHODS[name].step:g}", bias, str(batches), *ratios]
        print(f"| {' | '.join(cells)} |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("action", choices=("run", "show"))
    parser.add_argument("folder", type=Path)
    parser.add_argument("--length", type=float, default=1800, help="of each run, in ps")
    parser.add_argument("--methods", nargs="+", choices=METHODS, default=[*METHODS], help="to run")
    parser.add_argument("--batch", type=int, default=5, help="the length of one, in ps")
    parser.add_argument("--rounds", type=int, default=21, help="of the timing")
    args = parser.parse_args()
    if args.action == "run":
        run(args.folder, args.length, args.methods)
    else:
        use_cores(1)
        show(args.folder, args.rounds, args.batch)


if __name__ == "__main__":
    main()
