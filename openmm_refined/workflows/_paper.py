"""Silveira and Abreu's study, beside their results.

Energies are for each molecule. The paper's are stored in kcal/mol and cal/mol/K.
"""

from collections.abc import Sequence
from dataclasses import replace
from importlib import resources
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..analysis._plots import figure, mark_doubts, style
from ..analysis._units import KILOCALORIES, Units
from ..io import _columns as c
from ._methods import RunSpec
from ._scan import ENERGY, Point, Value, by_method, fit_limit

METHODS = ("plain", "nose-hoover", "csvr", "kln", "recipe", "langevin-middle", "openmm-nose-hoover")
FULL_METHODS = (*METHODS, "nose-hoover:no-squish", "csvr:plain")
PAPER_LIMITS = {ENERGY: -9.1024, "virialPerMolecule": -1.7776}
LAST_STEP = 7  # fs; longer ones only test stability


class Quantity(NamedTuple):
    """Where one of the study's quantities is in a run's summary."""

    key: str
    raw: bool
    limit: str | None  # the quantity whose value at h = 0 is subtracted
    label: str  # of its panel, if it has one
    unit: str = "kJ/mol"


QUANTITIES = {
    "U": Quantity(ENERGY, True, ENERGY, "bias of U/N as sampled"),
    "U refined": Quantity("refinedPotentialEnergyPerMolecule", True, ENERGY, ""),
    "U corrected": Quantity(ENERGY, False, ENERGY, "bias of U/N, corrected"),
    "U exponential": Quantity(f"{ENERGY}Exponential", False, ENERGY, ""),
    "T": Quantity("temperature", True, None, "temperature", "K"),
    "Tt-Tr": Quantity("temperatureSplit", True, None, "translation minus rotation", "K"),
    "W": Quantity("virialPerMolecule", True, "virialPerMolecule", "bias of W/N"),
    "W corrected": Quantity("virialPerMolecule", False, "virialPerMolecule", ""),
    "Cv": Quantity("heatCapacityPerMolecule", True, None, "heat capacity", "J/mol/K"),
}


def paper_specs(full: bool, length: float, platform: str | None) -> list[RunSpec]:
    """The runs. The full study adds constant energy, and thermostats up to 10 fs."""
    grid = [(method, step) for method in METHODS for step in (2, 4, 5, 6, 7)]
    if full:
        grid = [(method, step) for method in (*FULL_METHODS, "verlet") for step in range(1, 8)]
        grid += [(method, step) for method in METHODS[:4] for step in (8, 9, 10)]
    interval = min(0.25, length / 10)
    return [
        RunSpec(method, float(step), length, interval=interval, virial=True, platform=platform)
        for method, step in grid
    ]


def from_paper(value: float, unit: str, units: Units) -> float:
    """One of the paper's numbers, for a quantity that our summaries give in `unit`."""
    return value * units.factor(unit) / KILOCALORIES.factor(unit)


def compare(points: Sequence[Point], units: Units) -> tuple[pd.DataFrame, dict[str, Value]]:
    """A row for each method, step and quantity, with the paper's value; and our limits."""
    # The others measure only stability or conservation, and no bias.
    points = [p for p in points if p.method != "verlet" and p.step <= LAST_STEP and not p.failure]
    points = [replace(point, units=units) for point in points]
    limits = {key: limit for key in PAPER_LIMITS if (limit := fit_limit(points, key))}
    rows = []
    for name, quantity in QUANTITIES.items():
        for point in (point for point in points if quantity.raw or point.is_corrected):
            if quantity.key not in point.runs[0].summary:
                continue
            value = point.of(quantity.key, quantity.raw)
            if quantity.limit:
                value = value.minus(limits[quantity.limit])
            rows.append((point.method, point.step, name, *value))
    ours = pd.DataFrame(rows, columns=["method", "step", "quantity", "ours", "error", "reliable"])
    with (resources.files(__package__) / "data" / "paper.csv").open() as file:
        theirs = pd.read_csv(file, comment="#", dtype={"step": float})
    theirs["paper"] -= [PAPER_LIMITS.get(QUANTITIES[q].limit or "", 0) for q in theirs["quantity"]]
    factors = [from_paper(1, QUANTITIES[q].unit, units) for q in theirs["quantity"]]
    theirs[["paper", "paper error"]] = theirs[["paper", "paper error"]].mul(factors, axis=0)
    table = ours.merge(theirs, how="left")
    table["deviation"] = (table.ours - table.paper) / np.hypot(table.error, table["paper error"])
    table["reliable"] = table.pop("reliable")  # the last column
    return table, limits


def plot_study(path: Path, table: pd.DataFrame, units: Units) -> None:
    """Six quantities against the step."""
    shown = {name: f"{q.label} ({units.name(q.unit)})" for name, q in QUANTITIES.items() if q.label}
    note = "Lines are ours, with one standard error; large open markers are the paper's"
    with figure(path, 2, 3, note) as panels:
        for axes, (name, label) in zip(panels, shown.items(), strict=True):
            for index, (method, rows) in enumerate(table.groupby("method", sort=False)):
                look, ours = style(index), rows[rows.quantity == name]
                axes.errorbar(ours.step, ours.ours, ours.error, label=method, capsize=2, **look)
                mark_doubts(axes, ours.step, ours.ours, ours.reliable)
                theirs = rows[rows.quantity == name.replace("corrected", "exponential")]
                look = style(index, linestyle="none", fillstyle="none", markersize=11)
                axes.plot(theirs.step, theirs.paper, **look)
            axes.set(xlabel="step (fs)", ylabel=label)


def constant_energy(point: Point) -> pd.DataFrame:
    """H and H̃ of a run, in its units, against time."""
    table = point.runs[0].table.set_index(c.TIME)
    plain = table[c.POTENTIAL] + table[c.KINETIC]
    return pd.DataFrame({"H": plain, "refined": table[c.CONSERVED]}) * point.units.factor()


def plot_conservation(path: Path, points: Sequence[Point]) -> None:
    """The drift against the step, and the constant-energy traces."""
    groups, units = by_method(points), points[0].units
    note = "Constant energy: H is the thin line, and H̃ the thick"
    with figure(path, 1, 2, note) as (rates, traces):
        for index, (method, group) in enumerate(groups.items()):
            if group := [point for point in group if "drift" in point.runs[0].summary]:
                drift, error, _ = np.array([point.of("drift") for point in group]).T
                steps = [point.step for point in group]
                rates.errorbar(steps, drift, error, label=method, capsize=2, **style(index))
        rates.set_yscale("symlog", linthresh=1)
        rates.yaxis.set_major_formatter("{x:g}")  # the default needs math text, which is off
        rates.set(xlabel="step (fs)", ylabel=f"drift of conserved energy ({units}/ns)")
        for index, point in enumerate(groups["verlet"][:4]):
            trace = constant_energy(point).iloc[:200]
            trace -= trace.H.mean()
            traces.plot(trace.H, **style(index, marker="", linewidth=0.5))
            traces.plot(
                trace.refined, label=f"{point.step:g} fs", **style(index, marker="", linewidth=2)
            )
        traces.set(xlabel="time (ps)", ylabel=f"energy less the mean of H ({units})")
        traces.legend()
