"""The README's plot, from the folder of the scan in docs/validation.md.

python benchmarks/bias_plot.py scan docs/bias.png
"""

import argparse
from pathlib import Path

import numpy as np
from scans import TEMPERATURE, points_in

from openmm_refined.analysis._plots import figure, style
from openmm_refined.workflows._scan import ENERGY, Value, by_method, fit_limit

SERIES = [
    ("recipe, corrected", "recipe", False),
    ("LangevinMiddleIntegrator", "langevin-middle", True),
    ("NoseHooverIntegrator", "openmm-nose-hoover", True),
    ("recipe, before correction", "recipe", True),
]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("plot", type=Path)
    args = parser.parse_args()
    points = points_in(args.folder)
    limits = {ENERGY: fit_limit(points), TEMPERATURE: Value(298, 0)}
    labels = ("bias of U per molecule (kcal/mol)", "bias of translational temperature (K)")
    with figure(args.plot, 1, 2, "343 rigid waters; error bars are one standard error") as panels:
        for axes, (quantity, limit), label in zip(panels, limits.items(), labels, strict=True):
            axes.axhline(0, color="grey", linewidth=0.8)
            for index, (name, method, raw) in enumerate(SERIES[: 4 if quantity == ENERGY else 3]):
                group = by_method(points)[method]
                bias, error = np.array([p.of(quantity, raw).minus(limit) for p in group]).T
                steps = [point.step for point in group]
                axes.errorbar(steps, bias, error, label=name, capsize=2, **style(index))
            axes.set(xlabel="step (fs)", ylabel=label)


if __name__ == "__main__":
    main()
