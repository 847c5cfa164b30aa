"""What a Monte Carlo barostat adds to the weights and to the energy."""

from collections.abc import Mapping

import numpy as np
import openmm

from ..io import _columns as c
from ..model._numbers import BAR, Array
from ._samples import Samples


def log_edges(rows: Samples | Mapping[str, Array]) -> Array:
    """ln L of each row, along x, y and z."""
    return np.log(np.column_stack([rows[name] for name in c.EDGES]))


def box_terms(samples: Samples) -> Array:
    """The slopes of each row's log weight against those."""
    return np.column_stack([samples[name] for name in c.BOX_TERMS])


def box_log_weights(samples: Samples, rows: Mapping[str, Array] | None = None) -> Array | float:
    """∫ ⟨box term⟩ d ln L from the mean box, for the samples or for other `rows`.

    The mean term is a straight line in ln L, by least squares. It is 0 without a barostat.
    """
    if not samples.conditions.is_isobaric:
        return 0.0
    logs, terms = log_edges(samples), box_terms(samples)
    centre, mean = logs.mean(axis=0), terms.mean(axis=0)
    # Edges that move together differ only by round-off, which must not be fitted.
    slopes = np.linalg.lstsq(logs - centre, terms - mean, rcond=1e-3)[0]
    strains = (logs if rows is None else log_edges(rows)) - centre
    return np.asarray(np.sum(strains * (mean + strains @ slopes / 2), axis=1))


def box_energy(samples: Samples) -> Array | float:
    """PV of each row, less γA under a surface tension. It is 0 without a barostat's pressure."""
    if (pressure := samples.conditions.pressure) is None:
        return 0.0
    name = openmm.MonteCarloMembraneBarostat.SurfaceTension()
    tension = samples.conditions.parameters.get(name, 0.0)
    area = samples[c.EDGES[0]] * samples[c.EDGES[1]]
    return np.asarray((pressure * samples[c.VOLUME] - tension * area) / BAR)
