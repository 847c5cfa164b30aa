"""How setting up grows with the atoms, and the memory that we add, beside OpenMM's Verlet.

python benchmarks/size.py --atoms 100000 1000000
"""

import argparse
import ctypes
import time

from timing import INTEGRATORS, free_water, simulation_of, use_cores

from openmm_refined import findRigidBodies


class _Heap(ctypes.Structure):
    _fields_ = [(f"field{index}", ctypes.c_size_t) for index in range(10)]


def allocated() -> int:
    """The bytes in use on glibc's heap, small blocks and mapped ones."""
    report = ctypes.CDLL(None).mallinfo2
    report.restype = _Heap
    heap = report()
    return heap.field4 + heap.field7


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--atoms", type=int, nargs="+", default=[10**5, 10**6])
    parser.add_argument("--platform", default="CPU")
    args = parser.parse_args()
    use_cores(1)
    for atoms in args.atoms:
        system, x = free_water(atoms // 3)
        start = time.process_time()
        findRigidBodies(system)
        finding = 1e6 * (time.process_time() - start) / atoms
        print(f"{atoms} atoms: findRigidBodies {finding:.1f} µs an atom")
        for name in ("Verlet", "refined Nosé–Hoover"):
            start, before = time.process_time(), allocated()
            simulation = simulation_of(system, x, INTEGRATORS[name](0.005), args.platform)
            simulation.step(1)
            each = 1e6 * (time.process_time() - start) / atoms, (allocated() - before) / atoms
            print(
                f"  {name}: Context and first step {each[0]:.1f} µs and {each[1]:.0f} bytes an atom"
            )
            del simulation


if __name__ == "__main__":
    main()
