"""An ESTIMATE of how much faster a GPU runs a nanosecond at 10 fs than LangevinMiddle at 4.

python -m benchmarks.speed.gpu

No GPU is timed. It counts what each integrator asks of the tests' stand-in for CUDA, times the
Python that runs meanwhile, and prices the rest from OpenMM's published speeds and from guesses,
which it prints. docs/platforms.md says what the stand-in needs. Times are in microseconds.
"""

import itertools
import math
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from tests.support import device_calls

device_calls.install()  # before OpenMM

from tests.support import cuda_standin  # noqa: E402

if not cuda_standin.load():  # before our plugin
    sys.exit("This needs the stand-in. With a real GPU, run `openmm-refined info --check`.")

import numpy as np  # noqa: E402
import openmm  # noqa: E402
from openmm import app  # noqa: E402

from openmm_refined import RefinedEnergyReporter  # noqa: E402
from openmm_refined.sampling._visits import begin_visit, measure_visit  # noqa: E402
from openmm_refined.workflows._race import Contender, contenders, protein_box  # noqa: E402
from tests.support.device_counts import (  # noqa: E402
    CALL,
    MIXED,
    doubles_in_a_step,
    free_groups,
    ours,
    theirs,
)
from tests.support.systems import Setup, molecule, positions  # noqa: E402


class Box(NamedTuple):
    atoms: int
    waters: int
    bonded: float  # a guess: the time of the bonded kernel


class Card(NamedTuple):
    speeds: dict[str, float]  # in ns/day
    processors: int
    double_time: float  # of a warp's double-precision instruction on one processor
    slow_doubles: bool


# The speeds are those of openmm.org/benchmarks for OpenMM 8.4: LangevinMiddleIntegrator at 4 fs,
# with PME. We take them to be in single precision, which is the default of OpenMM's script.
BOXES = {"DHFR": Box(23_558, 7_023, 6), "ApoA1": Box(92_224, 21_458, 18)}
CARDS = {
    "RTX 4080": Card({"DHFR": 2038, "ApoA1": 673}, 76, 16 / 2500, True),
    "H100": Card({"DHFR": 1704, "ApoA1": 742}, 114, 0.5 / 1750, False),
}
GUESSES = {
    "launch": (2.5, "µs for a small kernel"),
    "atom": (1.2e-4, "µs for each atom in a step, to read and write it"),
    "chain": (15, "µs in our step, for the serial work of one solute atom with rods"),
    "wait": (10, "µs that the device stands idle after the host has waited"),
    "byte": (3e-4, "µs for a byte that the host reads or writes"),
    "rebuild": (0.3, "of a published step, to rebuild the neighbour list"),
    "energy": (0.08, "of an evaluation, to find the energy too"),
    "slow energy": (0.27, "the same in mixed precision on a card with slow doubles"),
    "stale": (0.02, "of our evaluations, since atoms move further between sortings"),
}
LEEWAY = 0.036  # nm: with a cutoff of 0.9, an atom that moves so far rebuilds the neighbour list
STARS = 0.35  # of the solute's atoms, counted as methyl groups

STEPS = 500  # that are counted, which hold two sortings
SIDES = {"ours": (ours, 100), "theirs": (theirs, 250)}  # with their steps in a ps
# The steps between a barostat's moves, on each side. With a barostat there is a row every ps too.
SCRIPTS = {
    "no barostat or rows": {"ours": 0, "theirs": 0},
    "a move every 25 steps, and rows": {"ours": 25, "theirs": 25},
    "a move every 0.1 ps, and rows": {"ours": 10, "theirs": 25},
}
VISIT = 2.5  # ps in each state of a sampler, as in OpenFE. Its barostat moves every 25 steps.
VISITED_ATOMS = 27_000  # at which a visit is timed. Its time is taken to grow with the atoms.


def reporter(side: str, folder: str, interval: int) -> object:
    path = tempfile.mkdtemp(dir=folder) + "/run.csv"
    if side == "ours":
        return RefinedEnergyReporter(path, interval)
    return app.StateDataReporter(path, interval, potentialEnergy=True, volume=True)


def gas(waters: int, methyls: int) -> Setup:
    """In a periodic box, with no forces but the methyls' angles, and with a CMMotionRemover."""
    parts = free_groups(0, methyls)
    for index in range(0, len(parts.x), 4):
        parts.x[index : index + 4] += index / len(parts.x)
    system = parts.system
    masses, sites = molecule("water")
    for _ in range(waters):
        atoms = [system.addParticle(mass) for mass in masses]
        for i, j in itertools.combinations(range(3), 2):
            system.addConstraint(atoms[i], atoms[j], np.linalg.norm(sites[i] - sites[j]))
    edge = (41 * (waters + methyls)) ** (1 / 3)  # nm: an ideal gas at 1 bar
    system.setDefaultPeriodicBoxVectors(*edge * np.eye(3))
    system.addForce(periodic := openmm.HarmonicBondForce())
    periodic.setUsesPeriodicBoundaryConditions(True)
    system.addForce(openmm.CMMotionRemover())
    places = np.random.default_rng(0).uniform(0, edge, (waters, 1, 3))
    return Setup(system, np.vstack([parts.x, *(places + sites)]))


def count(side: str, interval: int, folder: str) -> Counter:
    """For a ps. These counts depend on neither the size nor the pair forces, so both are cheap."""
    make, steps = SIDES[side]
    setup, pairs = gas(40, 10), openmm.NonbondedForce()
    pairs.setNonbondedMethod(pairs.CutoffPeriodic)
    for _ in setup.x:
        pairs.addParticle(0, 0.01, 0.01)
    setup.system.addForce(pairs)
    if interval:
        setup.system.addForce(openmm.MonteCarloBarostat(1, 300, interval))
    simulation = setup.simulation(make(), MIXED)
    simulation.context.setVelocitiesToTemperature(300, 1)
    if interval:
        simulation.reporters.append(reporter(side, folder, steps))
    simulation.step(steps)
    calls = device_calls.record(partial(simulation.step, STEPS))
    calls = device_calls.Calls(call for call in calls if call.owner != "sorting")  # in the price
    names = Counter(call.name for call in calls.of("launch"))
    of_forces = {call.name for call in calls.of("launch", "forces")} - {"reduceEnergy"}
    atoms = len(setup.x)  # a multiple of 32, so no array is padded
    found = {
        "evaluations": names["computeNonbonded"],
        "with energy": names["reduceEnergy"] + names["addRefinedEnergy"],
        "bonded kernels": names["computeBondedForces"] - names["computeNonbonded"],
        "other launches": sum(times for name, times in names.items() if name not in of_forces),
        "waits": len(calls.of("wait")),
        "bytes an atom": sum(c.size / atoms for c in calls.of("transfer") if c.size % atoms == 0),
        "moves": STEPS / interval if interval else 0,
        "rows": STEPS / steps if interval else 0,
    }
    return Counter({name: value * steps / STEPS for name, value in found.items()})


def least(
    work: Callable[[], object], repeats: int, clock: Callable[[], float] = device_calls.host_seconds
) -> float:
    """By default the host's own time, which leaves out the stand-in's."""
    times = []
    for _ in range(repeats):
        start = clock()
        work()
        times.append(clock() - start)
    return 1e6 * min(times)


def row_time(side: str, atoms: int, folder: str, repeats: int) -> float:
    """It prints this beside the time to read the positions, with the copying that it needs."""
    setup = gas((atoms - 40) // 3, 10)
    setup.system.addForce(openmm.MonteCarloBarostat(1, 300, 10**6))  # a row then has its terms
    simulation = setup.simulation(SIDES[side][0](), MIXED)
    steps = partial(simulation.step, 5)
    without = least(steps, repeats)
    simulation.reporters.append(reporter(side, folder, 5))
    row = least(steps, repeats) - without
    size = sum(call.size for call in device_calls.record(steps).of("transfer"))
    reading = least(partial(simulation.context.getState, positions=True), repeats, time.thread_time)
    print(f"{side}, {atoms:,} atoms: a row {row:.0f} µs and {size} B; getState {reading:.0f} µs")
    return row


def visit_time(side: str) -> float:
    """What a sampler's visit to a state adds to its steps, for each atom. Ours writes no file."""
    setup = gas((VISITED_ATOMS - 1200) // 3, 300)
    setup.system.addForce(openmm.MonteCarloBarostat(1, 300, 10**6))
    setup.system.addForce(hybrid := openmm.CustomBondForce("(1 + lam)*1e-3*r^2"))
    hybrid.addGlobalParameter("lam", 0)
    hybrid.addBond(0, 4)
    context = setup.context(integrator := SIDES[side][0](), MIXED)
    context.setVelocitiesToTemperature(300, 1)
    start, windows = context.getState(positions=True, velocities=True), itertools.cycle((0, 0.5, 1))

    def visit() -> None:
        context.setState(start)
        context.setParameter("lam", next(windows))
        if side == "ours":
            begin_visit(context, 5)
        integrator.step(5)
        if side == "ours":
            measure_visit(context, 5)
        context.getState(positions=True, velocities=True, energy=True)

    added = least(visit, 12) - least(partial(integrator.step, 5), 8)
    print(f"{side}, {len(setup.x):,} atoms: a sampler's visit {added:.0f} µs")
    return added / len(setup.x)


def host_times(side: str, folder: str) -> dict[str, float]:
    """A row is priced in a small System, since in a large one the stand-in empties the caches."""
    simulation = gas(1, 1).simulation(SIDES[side][0]())
    whole, in_calls = (
        least(partial(each.step, 100 * CALL), 20) for each in (simulation.integrator, simulation)
    )
    row_time(side, 89_000, folder, repeats=8)
    row = row_time(side, 160, folder, repeats=50)
    return {"return": (in_calls - whole) / 100, "row": row, "visit an atom": visit_time(side)}


def leaps(villin: Contender) -> float:
    """The chance, for each water, that one step outruns the neighbour list. Two steps always do."""
    simulation, frames = villin.simulation, []
    simulation.integrator.setFriction(20)
    simulation.step(villin.steps_in(0.3))
    simulation.integrator.setFriction(1)
    for _ in range(121):
        simulation.step(1)
        frames.append(positions(simulation.context))
    x = np.array(frames)
    one, two = (np.linalg.norm(x[k:] - x[:-k], axis=2).max(axis=1) > LEEWAY for k in (1, 2))
    assert two.all()
    waters = sum(residue.name == "HOH" for residue in simulation.topology.residues())
    return float(1 - (1 - one.mean()) ** (1 / waters))


class Side(NamedTuple):
    name: str
    counts: Counter  # for a ps
    doubles: dict[str, float]
    host: dict[str, float]
    leaps: float

    def rebuilds(self, box: Box) -> float:
        """The share of steps that rebuild the neighbour list."""
        return 1 / (1 + (1 - self.leaps) ** box.waters)


def time_of_a_ps(side: Side, plain: Side, card: Card, box: str, mixed: bool, scale: float) -> float:
    """`plain` is the published run. `scale` multiplies each of GUESSES, and the bonded kernel."""
    cost = {name: scale * value for name, (value, _) in GUESSES.items()}
    atoms, waters, bonded = BOXES[box]
    usual_rebuilds = plain.rebuilds(BOXES[box])
    is_ours, counts, steps = side.name == "ours", side.counts, SIDES[side.name][1]
    published = 86400e6 * 4e-6 / card.speeds[box]
    own = plain.counts["other launches"] / SIDES["theirs"][1] * cost["launch"]
    evaluation = (published - own - atoms * cost["atom"]) * (1 + is_ours * cost["stale"])
    energy = cost["slow energy" if mixed and card.slow_doubles else "energy"]

    step = atoms * cost["atom"] + is_ours * cost["chain"]
    step += (side.rebuilds(BOXES[box]) - usual_rebuilds) * cost["rebuild"] * published
    for kind, number in (("water", waters), ("methyl", STARS * (atoms - 3 * waters))):
        warps = 2 * math.ceil(number / 64 / card.processors)
        step += mixed * warps * side.doubles[kind] * card.double_time
    return (
        steps * step
        + (counts["evaluations"] + energy * counts["with energy"]) * evaluation
        + counts["moves"] * 2 * (1 - usual_rebuilds) * cost["rebuild"] * published
        + counts["bonded kernels"] * scale * bonded
        + counts["other launches"] * cost["launch"]
        + counts["waits"] * cost["wait"]
        + counts["bytes an atom"] * atoms * cost["byte"]
        + counts["rows"] * side.host["row"]
        + counts["visits"] * side.host["visit an atom"] * atoms
        + is_ours * steps / CALL * side.host["return"]  # theirs does not wait, so the GPU works on
    )


def visiting(side: Side) -> Side:
    """Visits take the place of rows. Each has three evaluations: its start, its end, and a swap."""
    counts = side.counts + Counter({"visits": 1 / VISIT, "evaluations": 3 / VISIT})
    del counts["rows"]
    return side._replace(counts=counts)


def show(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def main(folder: str) -> None:
    doubles = {side: doubles_in_a_step(make) for side, (make, _) in SIDES.items()}
    host = {side: host_times(side, folder) for side in SIDES}
    chances = dict(zip(SIDES, map(leaps, contenders(protein_box(1), "CPU")), strict=True))
    for side in SIDES:
        print(side, "doubles in a step:", {k: round(v) for k, v in doubles[side].items()})
        print(side, "µs on this host:", {k: round(v, 2) for k, v in host[side].items()})
    runs = sorted({run for script in SCRIPTS.values() for run in script.items()})
    sides = {
        (side, moves): Side(
            side, count(side, moves, folder), doubles[side], host[side], chances[side]
        )
        for side, moves in runs
    }
    for side in SIDES:
        shares = {name: round(sides[side, 0].rebuilds(box), 2) for name, box in BOXES.items()}
        print(side, "rebuilds of the neighbour list in a step, scaled from villin:", shares)
    print("\nCounted, for a ps:\n")
    show("side", "steps between moves", *sides[runs[0]].counts)
    for run, side in sides.items():
        show(*run, *(f"{value:.1f}" for value in side.counts.values()))

    print("\nGuessed:\n", *(f"{value:g} {text}" for value, text in GUESSES.values()), sep="\n")
    for name, box in BOXES.items():
        print(f"{name}: {box.bonded} µs for the bonded kernel")
    print("both evaluations of a barostat's move rebuild the neighbour list")
    print(f"{STARS} of the solute's atoms have the doubles of a methyl group")

    print("\nThe ESTIMATED speed-up, and its range with the guessed costs doubled and halved:\n")
    show("script", "card", "precision", *(f"{box.atoms:,} atoms" for box in BOXES.values()))
    scripts = {name: [sides[run] for run in each.items()] for name, each in SCRIPTS.items()}
    scripts[f"a sampler, with {VISIT} ps in each state"] = [visiting(sides[s, 25]) for s in SIDES]
    for script, pair in scripts.items():
        for name, card in CARDS.items():
            for precision in ("single", "mixed"):
                cells = []
                for box in BOXES:
                    ratios = []
                    for scale in (1, 2, 0.5):
                        rest = sides["theirs", 0], card, box, precision == "mixed", scale
                        our, their = (time_of_a_ps(side, *rest) for side in pair)
                        ratios.append(their / our)
                    cells.append("{:.2f} ({:.2f} to {:.2f})".format(*ratios))
                show(script, name, precision, *cells)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(scratch)
