"""The processor time and the memory from a System to the end of its first step.

The System is copies of villin in water, with their bonded forces alone: the others cost the same
under any integrator, and would hide the rest.

python -m benchmarks.speed.set_up --atoms 30000 300000
"""

import argparse
import ctypes
import gc
import time

import numpy as np
import openmm

import openmm_refined as refined
from benchmarks.shared.timing import simulation_of, use_cores, villin

# Each kind of bonded force, with the name of its terms and the number of atoms in one.
TERMS = {
    openmm.HarmonicBondForce: ("Bond", 2),
    openmm.HarmonicAngleForce: ("Angle", 3),
    openmm.PeriodicTorsionForce: ("Torsion", 4),
}
INTEGRATORS = {openmm.LangevinMiddleIntegrator: 0.004, refined.LongStepIntegrator: 0.010}  # ps


class _Heap(ctypes.Structure):
    _fields_ = [(f"field{index}", ctypes.c_size_t) for index in range(10)]


def allocated() -> int:
    """The bytes in use on glibc's heap, small blocks and mapped ones."""
    report = ctypes.CDLL(None).mallinfo2
    report.restype = _Heap
    heap = report()
    return heap.field4 + heap.field7


def copies_of(one: openmm.System, x: np.ndarray, count: int) -> tuple[openmm.System, np.ndarray]:
    system, offsets = openmm.System(), range(0, count * len(x), len(x))
    for mass in count * [one.getParticleMass(atom) for atom in range(len(x))]:
        system.addParticle(mass)

    def repeat(source: object, target: object, term: str, atoms: int) -> None:
        for index in range(getattr(source, f"getNum{term}s")()):
            values = getattr(source, f"get{term}Parameters")(index)
            for offset in offsets:
                moved = [atom + offset for atom in values[:atoms]]
                getattr(target, f"add{term}")(*moved, *values[atoms:])

    repeat(one, system, "Constraint", 2)
    for force in one.getForces():
        if type(force) in TERMS:
            repeat(force, copy := type(force)(), *TERMS[type(force)])
            system.addForce(copy)
    return system, np.tile(x, (count, 1))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--atoms", type=int, nargs="+", default=[30_000, 300_000])
    parser.add_argument("--platform", default="CPU")
    args = parser.parse_args()
    use_cores(1)
    one, x = villin()
    for kind, step in INTEGRATORS.items():  # what is done once for a process is left out
        simulation_of(copies_of(one, x, 1)[0], x, kind(298, 1, step), args.platform).step(1)
    for atoms in args.atoms:
        system, positions = copies_of(one, x, round(atoms / len(x)))
        print(f"{len(positions)} atoms")
        for kind, step in INTEGRATORS.items():
            gc.collect()
            start, before = time.process_time(), allocated()
            simulation = simulation_of(system, positions, kind(298, 1, step), args.platform)
            simulation.step(1)
            seconds, size = time.process_time() - start, allocated() - before
            each = 1e6 * seconds / len(positions), size / len(positions)
            name = kind.__name__
            print(f"  {name}: {seconds:.2f} s; {each[0]:.1f} µs and {each[1]:.0f} bytes an atom")
            del simulation


if __name__ == "__main__":
    main()
