"""The time of a step, beside OpenMM's integrators.

python -m benchmarks.speed.step free --molecules 903 9030 90300 --threads 2
python -m benchmarks.speed.step water villin --platform CUDA
"""

import argparse
import shutil
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import openmm

import openmm_refined as refined
from benchmarks.shared.timing import (
    INTEGRATORS,
    Work,
    free_water,
    gather_sums,
    interleaved,
    pme_water,
    ratio,
    reporting,
    simulation_of,
    step_times,
    use_cores,
    villin,
)
from tests.support.lammps import Lammps

OURS = ("refined Nosé–Hoover", "refined CSVR", "csvr:force")


def without_forces(molecules: int, platform: str, threads: int, rounds: int) -> None:
    """At 5 fs, since a body that turns far in one step takes substeps."""
    system, x = free_water(molecules)
    steps = 10 * max(10_000 // molecules, 1)
    simulations = {
        name: simulation_of(system, x, INTEGRATORS[name](0.005), platform)
        for name in (*OURS, "Verlet", "NoseHoover", "LangevinMiddle")
    }
    frozen = openmm.XmlSerializer.clone(system)  # with nothing to move, OpenMM's own work is left
    for atom in range(len(x)):
        frozen.setParticleMass(atom, 0)
    idle = refined.RefinedVerletIntegrator(0.005)
    simulations["OpenMM's fixed cost"] = simulation_of(frozen, x, idle, platform)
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


def against_lammps(x: np.ndarray, work: Work, steps: int) -> None:
    """Its own clock gives its integrator's time alone, which is set against our whole step."""
    with tempfile.TemporaryDirectory() as folder:
        lammps = Lammps(Path(folder), x, np.random.default_rng(0).normal(0, 0.5, x.shape))
        theirs, ours = [], []
        for _ in range(7):
            theirs.append(lammps.time_integrator(steps))
            ours.append({name: np.median(t) for name, t in interleaved(work, 3).items()})
    print(f"  fix rigid/nvt/small: {1000 * np.median(theirs) / steps:.3f} ms")
    for name in work:
        print(f"    {name:28} {ratio(np.array([each[name] for each in ours]), np.array(theirs))}")


def with_forces(name: str, platform: str, rounds: int) -> None:
    """Water at 5 fs, or villin at 2 fs."""
    (system, x), h = (pme_water(), 0.005) if name == "water" else (villin(), 0.002)
    names = ("LangevinMiddle", "refined Nosé–Hoover", "csvr:force")
    simulations = {n: simulation_of(system, x, INTEGRATORS[n](h), platform) for n in names}
    watched, summing = (
        simulation_of(system, x, INTEGRATORS["csvr:force"](h), platform) for _ in range(2)
    )
    gather_sums(summing)
    with tempfile.TemporaryDirectory() as folder:
        others = {"reported": reporting(watched, folder), "summing": summing}
        times = step_times(simulations | others, rounds)
    print(f"\n{name}, {platform}: ms, / Langevin")
    for each in names:
        against = ratio(times[each], times["LangevinMiddle"])
        print(f"  {each:30} {1000 * np.median(times[each]):8.2f}  {against}")
    report = times["reported"] - times["csvr:force"]
    print(f"  a report, in steps, or in % at every 100 steps: {ratio(report, times['csvr:force'])}")
    print(f"  a step with sums, over one without: {ratio(times['summing'], times['csvr:force'])}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("systems", nargs="+", choices=("free", "water", "villin"))
    parser.add_argument("--molecules", type=int, nargs="+", default=[903, 9030])
    parser.add_argument("--threads", type=int, default=1)
    parser.add_argument("--rounds", type=int, default=31)
    parser.add_argument("--platform", default="CPU")
    args = parser.parse_args()
    use_cores(args.threads)
    for name in args.systems:
        if name != "free":
            with_forces(name, args.platform, args.rounds)
            continue
        for molecules in args.molecules:
            without_forces(molecules, args.platform, args.threads, args.rounds)


if __name__ == "__main__":
    main()
