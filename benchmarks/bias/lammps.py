"""The paper's water in LAMMPS (`lmp`), and KLNIntegrator beside its `fix rigid/nvt`.

python -m benchmarks.bias.lammps --length 50
"""

import argparse

from openmm_refined import reweight
from tests.support.lammps import STEP, both_runs

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--length", type=float, default=50, help="ps")
    for name, run in both_runs(round(1000 * parser.parse_args().length / STEP)).items():
        T, U = (reweight(series[40:], 0 * series[40:]) for series in run.T)
        print(
            f"{name}: {T.value:.1f} ± {T.error:.1f} K, U/N {U.value:.3f} ± {U.error:.3f} kcal/mol"
        )
