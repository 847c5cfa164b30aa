"""Launches, transfers and waits in one step on OpenCL, for waters with no forces.

python benchmarks/launches.py
"""

import ctypes
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from timing import INTEGRATORS, free_water, simulation_of

import openmm_refined as refined

STEPS = 100


def count(library: str) -> None:
    """Runs in the process that has the counter preloaded."""
    counts = np.ctypeslib.as_array((ctypes.c_long * 4).in_dll(ctypes.CDLL(library), "counts"))
    system, x = free_water(903)
    integrators = {name: build(0.004) for name, build in INTEGRATORS.items()}
    half = refined.findRigidBodies(system)[::2]
    integrators["half on constraints"] = refined.RefinedCSVRIntegrator(298, 10, 0.004, bodies=half)
    print("launches, transfers, bytes, waits")
    for name, integrator in integrators.items():
        simulation = simulation_of(system, x, integrator, "OpenCL")
        simulation.step(10)
        counts[:] = 0
        simulation.step(STEPS)
        print(f"{name:22}", *(f"{value / STEPS:7.1f}" for value in counts))


if __name__ == "__main__":
    if len(sys.argv) > 1:
        count(sys.argv[1])
    else:
        with tempfile.TemporaryDirectory() as folder:
            library, source = f"{folder}/count.so", Path(__file__).with_name("count_opencl.c")
            subprocess.run(["cc", "-shared", "-fPIC", "-o", library, source, "-ldl"], check=True)
            environment = os.environ | {"LD_PRELOAD": library}
            subprocess.run([sys.executable, __file__, library], env=environment, check=True)
