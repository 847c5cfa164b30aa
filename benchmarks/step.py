"""The time of a step, beside OpenMM's integrators.

python benchmarks/step.py free --molecules 903 9030 90300 --threads 1 2
python benchmarks/step.py water villin --platform CUDA
"""

import argparse
import io
import shutil
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import openmm
from lammps_water import Lammps
from timing import INTEGRATORS, free_water, interleaved, pme_water, ratio, simulation_of, villin

import openmm_refined as refined

OURS = ("refined Nosé–Hoover", "refined CSVR", "recipe")


def without_forces(molecules: int, platform: str, threads: int, rounds: int) -> None:
    """At 5 fs, since the rotation's series is longer at a longer step."""
    system, x = free_water(molecules)
    steps = 10 * max(10_000 // molecules, 1)
    simulations = {
        name: simulation_of(system, x, build(0.005), platform, threads)
        for name, build in INTEGRATORS.items()
    }
    frozen = openmm.XmlSerializer.clone(system)  # with nothing to move, OpenMM's own work is left
    for atom in range(len(x)):
        frozen.setParticleMass(atom, 0)
    idle = refined.RefinedVerletIntegrator(0.005)
    simulations["OpenMM's fixed cost"] = simulation_of(frozen, x, idle, platform, threads)
    work = {name: partial(each.step, steps) for name, each in simulations.items()}

    arrays = np.ones((3, x.size))

    def stream() -> None:
        for _ in range(steps):  # read and write x and v, and read f, in two passes as a step does
            arrays[0] += arrays[1]
            arrays[1] += arrays[2]

    times = interleaved(work | {"reading and writing the atoms": stream}, rounds)
    fastest = min(times["Verlet"], times["NoseHoover"], key=np.median)
    print(f"\n{molecules} free waters, {platform}, {threads} thread(s): ms, / fastest, / Langevin")
    for name, seconds in times.items():
        against = (ratio(seconds, peer) for peer in (fastest, times["LangevinMiddle"]))
        print(f"  {name:30} {1000 * np.median(seconds) / steps:8.3f}  ", *against, sep="  ")
    if threads == 1 and platform == "CPU" and shutil.which("lmp"):
        against_lammps(x, {name: work[name] for name in OURS}, steps)


def against_lammps(x: np.ndarray, work: dict, steps: int) -> None:
    """Its own clock gives its integrator's time alone, which is set against our whole step."""
    with tempfile.TemporaryDirectory() as folder:
        lammps = Lammps(Path(folder), x, np.random.default_rng(0).normal(0, 0.5, x.shape))
        theirs, ours = [], []
        for _ in range(3):
            theirs.append(lammps.time_integrator(steps))
            ours.append({name: np.median(t) for name, t in interleaved(work, 3).items()})
    print(f"  fix rigid/nvt/small: {1000 * np.median(theirs) / steps:.3f} ms")
    for name in work:
        print(f"    {name:28} {ratio(np.array([each[name] for each in ours]), np.array(theirs))}")


def with_forces(name: str, platform: str, threads: int, rounds: int) -> None:
    """Water at 5 fs, or villin at 2 fs."""
    (system, x), h = (pme_water(), 0.005) if name == "water" else (villin(), 0.002)
    names = ("LangevinMiddle", "refined Nosé–Hoover", "recipe")
    simulations = {n: simulation_of(system, x, INTEGRATORS[n](h), platform, threads) for n in names}
    work = {name: partial(each.step, 10) for name, each in simulations.items()}
    reporter, watched = refined.RefinedEnergyReporter(io.StringIO(), 1), simulations["recipe"]
    parts = dict.fromkeys(reporter.describeNextReport(watched)["include"], True)
    work["report"] = lambda: reporter.report(watched, watched.context.getState(**parts))
    times = interleaved(work, rounds)
    print(f"\n{name}, {platform}, {threads} thread(s): ms, / Langevin")
    for each in names:
        against = ratio(times[each], times["LangevinMiddle"])
        print(f"  {each:30} {100 * np.median(times[each]):8.2f}  {against}")
    print(f"  a report / 100 steps: {ratio(times['report'], 10 * times['recipe'])}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("systems", nargs="+", choices=("free", "water", "villin"))
    parser.add_argument("--molecules", type=int, nargs="+", default=[903, 9030])
    parser.add_argument("--threads", type=int, nargs="+", default=[1])
    parser.add_argument("--rounds", type=int, default=15)
    parser.add_argument("--platform", default="CPU")
    args = parser.parse_args()
    for threads in args.threads:
        for name in args.systems:
            if name != "free":
                with_forces(name, args.platform, threads, args.rounds)
                continue
            for molecules in args.molecules:
                without_forces(molecules, args.platform, threads, args.rounds)


if __name__ == "__main__":
    main()
