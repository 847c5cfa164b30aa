"""The time to analyse a long table, beside the time that pandas takes just to read it.

python -m benchmarks.speed.tables --rows 1000000 10000000
"""

import argparse
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

from openmm_refined import readRun
from tests.support.places import SAMPLES

SAMPLE = SAMPLES / "table-2.csv"


def write_table(path: Path, rows: int) -> None:
    """The rows of the sample's last segment, which has every kind of column, drawn at random."""
    header, *lines = SAMPLE.read_text().splitlines(keepends=True)
    tails = [line.split(",", 2)[2] for line in lines if "NPT" in line]
    picks = np.random.default_rng(0).integers(len(tails), size=rows).tolist()
    with path.open("w") as file:
        file.write(header)
        file.writelines(f"{10 * i},{i / 25},{tails[pick]}" for i, pick in enumerate(picks, 1))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, nargs="+", default=[10**6, 10**7])
    for rows in parser.parse_args().rows:
        with tempfile.TemporaryDirectory() as folder:
            write_table(path := Path(folder) / "run.csv", rows)
            start = time.process_time()
            pd.read_csv(path)
            middle = time.process_time()
            assert readRun(path).verdict
            ours, peer = time.process_time() - middle, middle - start
        print(f"{rows} rows: {ours:.1f} s of processor time, {ours / peer:.2f} times read_csv's")


if __name__ == "__main__":
    main()
