"""What a Monte Carlo barostat adds to the weights and to the energy."""

from collections.abc import Mapping

import numpy as np
import openmm

from ..io import _columns as c
from ..model._numbers import BAR, Array
from ._samples import Samples


def log_edges(rows: Samples | Mapping[str, Array]) -> Array:
    """ln L of each row, along x, y and z."""
    return np.array([np.log(rows[name]) for name in c.EDGES]).T


def box_terms(samples: Samples) -> Array:
    """The slopes of each row's log weight against those."""
    return np.array([samples[name] for name in c.BOX_TERMS]).T


def box_log_weights(samples: Samples, rows: Mapping[str, Array] | None = None) -> Array | float:
    """∫ ⟨box term⟩ d ln L from the mean box, for the samples or for other `rows`.

    The mean term is a straight line in ln L, by least squares. It is 0 without a barostat.
    """
    if not samples.conditions.is_isobaric:
        return 0.0
    strains, terms = log_edges(samples), box_terms(samples)
    centre, mean = strains.mean(axis=0), terms.mean(axis=0)
    strains -= centre
    terms -= mean
    # Edges that move together differ only by round-off, which must not be fitted.
    slopes = np.linalg.lstsq(strains.T @ strains, strains.T @ terms, rcond=1e-6)[0]
    strains = strains if rows is None else log_edges(rows) - centre
    return np.asarray(strains @ mean + np.einsum("ni,ij,nj->n", strains, slopes / 2, strains))


def box_energy(samples: Samples) -> Array | float:
    """PV of each row, less γA under a surface tension. It is 0 without a barostat's pressure."""
    if (pressure := samples.conditions.pressure) is None:
        return 0.0
    name = openmm.MonteCarloMembraneBarostat.SurfaceTension()
    tension = samples.conditions.parameters.get(name, 0.0)
    area = samples[c.EDGES[0]] * samples[c.EDGES[1]]
    return np.asarray((pressure * samples[c.VOLUME] - tension * area) / BAR)
