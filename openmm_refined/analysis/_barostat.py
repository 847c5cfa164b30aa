"""What a Monte Carlo barostat adds to the weights and to the energy."""

import numpy as np
import openmm
import pandas as pd

from ..io import _columns as c
from ..model._numbers import BAR, Array

_TENSION = c.parameter_column(openmm.MonteCarloMembraneBarostat.SurfaceTension())


def log_edges(table: pd.DataFrame) -> Array:
    """ln L of each row, along x, y and z."""
    return np.log(np.asarray(table[list(c.EDGES)], np.float64))


def box_log_weights(production: pd.DataFrame, rows: pd.DataFrame | None = None) -> Array:
    """∫ ⟨box term⟩ d ln L from the mean box, for the rows of `production` or for other `rows`.

    The mean term is a straight line in ln L, by least squares. It is 0 without a barostat.
    """
    rows = production if rows is None else rows
    if production[c.ENSEMBLE].iloc[0] != "NPT":
        return np.zeros(len(rows))
    logs, terms = log_edges(production), production[list(c.BOX_TERMS)].to_numpy(float)
    centre, mean = logs.mean(axis=0), terms.mean(axis=0)
    # Edges that move together differ only by round-off, which must not be fitted.
    slopes = np.linalg.lstsq(logs - centre, terms - mean, rcond=1e-3)[0]
    strains = log_edges(rows) - centre
    return np.asarray(np.sum(strains * (mean + strains @ slopes / 2), axis=1))


def knows_pressure(table: pd.DataFrame) -> bool:
    """Whether a barostat drove the run, and the table has what `box_energy` needs."""
    return all(name in table for name in (c.TARGET_PRESSURE, c.VOLUME, *c.EDGES))


def box_energy(table: pd.DataFrame) -> Array:
    """PV of each row, less γA under a surface tension. It is 0 without a barostat."""
    first = table.iloc[0]
    if first[c.ENSEMBLE] != "NPT":
        return np.zeros(len(table))
    area = table[c.EDGES[0]] * table[c.EDGES[1]]
    work = first[c.TARGET_PRESSURE] * table[c.VOLUME] - first.get(_TENSION, 0) * area
    return np.asarray(work / BAR, float)
