"""What keeps a run from being corrected."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from ..io import _columns as c

BAROSTAT_ALLOWANCE = 0.2  # K; so 298 K goes with 298.15 K, which moves water's pressure by 1 bar
_BAROSTATS = ("MonteCarloBarostat", "MonteCarloAnisotropicBarostat", "MonteCarloMembraneBarostat")
_USE_REFINED = 'Use RefinedCSVRIntegrator with thermometer="force".'


class Obstacle(NamedTuple):
    """Why a run cannot be corrected, as a clause, and what to do, as a sentence."""

    reason: str
    remedy: str


def obstacle(table: pd.DataFrame) -> Obstacle | None:
    """None if the weights are valid."""
    first = table.iloc[0]
    return _of_barostat(first) or _of_thermostat(first) or _of_columns(table)


def why_uncorrected(table: pd.DataFrame) -> str | None:
    """The reason that `obstacle` gives."""
    found = obstacle(table)
    return found.reason if found else None


def barostat_excess(first: pd.Series) -> float:
    """The barostat's temperature less the thermostat's, or 0 without one of them."""
    if c.BAROSTAT_TEMPERATURE not in first or c.TARGET not in first:
        return 0.0
    return float(first[c.BAROSTAT_TEMPERATURE] - first[c.TARGET])


def _of_barostat(first: pd.Series) -> Obstacle | None:
    if first[c.ENSEMBLE] != "NPT":
        return None
    if c.BAROSTAT not in first:
        return Obstacle(
            "a barostat drove the run",
            "This table lacks the columns that constant pressure needs, so write a new one.",
        )
    if (name := first[c.BAROSTAT]) not in _BAROSTATS:
        return Obstacle(
            f"the weights do not hold under {name.replace('+', ' together with ')}",
            f"Use one {', '.join(_BAROSTATS[:-1])} or {_BAROSTATS[-1]}.",
        )
    if first.get(c.BAROSTAT_MOVES, "").endswith(":atoms"):
        return Obstacle(f"the {name} scaled single atoms", "Let it scale whole molecules.")
    if c.TARGET_PRESSURE not in first:
        return Obstacle(
            f"the {name} had unequal pressures, under which the box has no equilibrium",
            "Give the same pressure to each axis that it scales.",
        )
    if abs(barostat_excess(first)) > BAROSTAT_ALLOWANCE:
        return Obstacle(
            f"the {name} was at {first[c.BAROSTAT_TEMPERATURE]:g} K and the thermostat at "
            f"{first[c.TARGET]:g} K",
            "That gives a wrong pressure at any step, so give both the same temperature.",
        )
    return None


def _of_thermostat(first: pd.Series) -> Obstacle | None:
    is_isobaric = first[c.ENSEMBLE] == "NPT"
    if first[c.THERMOSTAT] == "none" if is_isobaric else first[c.ENSEMBLE] != "NVT":
        return Obstacle("no thermostat drove the run", _USE_REFINED)
    is_known = first[c.THERMOSTAT] in c.REFINED_THERMOSTATS  # for tables that do not say
    if not (first[c.CANONICAL] == "yes" if c.CANONICAL in first else is_known):
        return Obstacle(
            f"the thermostat, {first[c.THERMOSTAT]}, is not a refined one", _USE_REFINED
        )
    if first[c.THERMOMETER] == "plain":
        return Obstacle(
            "the thermostat read the plain kinetic energy", 'Give it thermometer="force".'
        )
    if first.get(c.TARGET) == 0:
        return Obstacle("the target temperature is 0 K", "Run at a temperature above zero.")
    return None


def _of_columns(table: pd.DataFrame) -> Obstacle | None:
    first = table.iloc[0]
    processed = c.PROCESSING if c.EVALUATIONS in table else c.PROCESSED_POTENTIAL
    needed = [c.TARGET, processed, c.PROCESSED_LOG_WEIGHT]
    if first[c.ENSEMBLE] == "NPT":
        needed += [c.VOLUME, *c.EDGES, *c.BOX_TERMS]
    elif c.VOLUME in table and np.ptp(table[c.VOLUME]) > 1e-6 * first[c.VOLUME]:
        return Obstacle("the volume changed", "Discard the rows up to its last change.")
    for name in needed:
        if name not in table:
            return Obstacle(
                f"the column {name!r} has been removed", "Analyze the table as it was written."
            )
    return None
