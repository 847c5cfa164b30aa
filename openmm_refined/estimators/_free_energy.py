"""The correction of a free energy difference that came from raw frames."""

import math
from collections.abc import Mapping

import numpy as np

from ..io import _columns as c
from ..model._conditions import SETTINGS, parameter_column
from ..model._numbers import Array
from ._barostat import box_terms, log_edges
from ._intervals import Intervals
from ._observables import mean
from ._reweighting import Estimate, margin, scaled
from ._samples import Samples


def correction_along(path: Mapping[str, Samples]) -> Estimate:
    """In kJ/mol. The states have valid weights, are in order, and are named as errors name them."""
    states = list(path.values())
    for name, samples in path.items():
        _check_alike(states[0], samples, name)
    a, b = (Intervals(samples).mean_log_weight() for samples in (states[0], states[-1]))
    parts = [a, b, *(inner := _inner_terms(path))]
    value = a.value - b.value - sum(term.value for term in inner)
    if states[0].conditions.is_isobaric:
        terms, edges = ([f(s).mean(axis=0) for s in states] for f in (box_terms, log_edges))
        value -= float(np.sum(terms * _trapezoid_weights(np.array(edges))))
    error, half = math.hypot(*(part.error for part in parts)), math.hypot(*map(margin, parts))
    size, reliable = min(p.effectiveSampleSize for p in parts), all(p.reliable for p in parts)
    return scaled(
        Estimate(value, error, (value - half, value + half), size, reliable), states[0].kT
    )


def _trapezoid_weights(nodes: Array) -> Array:
    """Of each state in an integral along a path. A row of `nodes` has a state's coordinates."""
    padded = np.concatenate([nodes[:1], nodes, nodes[-1:]])
    return np.asarray((padded[2:] - padded[:-2]) / 2)


def _inner_terms(path: Mapping[str, Samples]) -> list[Estimate]:
    """Each state's share in the integral, over all the parameters that change."""
    shares: dict[str, Array] = {}
    for parameter in sorted({key for s in path.values() for key in s.conditions.parameters}):
        term = parameter_column(parameter, c.INNER_TERM)
        values = np.array([s.conditions.parameters.get(parameter, np.nan) for s in path.values()])
        if len(set(values[~np.isnan(values)])) < 2 or not any(term in s for s in path.values()):
            continue
        for (name, samples), weight in zip(path.items(), _trapezoid_weights(values), strict=True):
            if term not in samples or not np.isfinite(weight):
                raise ValueError(
                    f"A parameter of the inner forces changes, so every state needs numbers under "
                    f"{parameter_column(parameter)!r} and {term!r}. The {name} state or its "
                    "neighbour lacks them."
                )
            shares[name] = shares.get(name, 0.0) + weight * samples[term]
    return [mean(series) for series in shares.values() if series.any()]


def _check_alike(start: Samples, other: Samples, place: str) -> None:
    """The thermostat may differ, since all sample one ensemble."""
    pairs = {
        setting.column: (getattr(start.conditions, name), getattr(other.conditions, name))
        for name, setting in SETTINGS.items()
        if setting.affects == "bias"
    }
    if not start.conditions.is_isobaric and c.VOLUME in start and c.VOLUME in other:
        pairs[c.VOLUME] = (start[c.VOLUME][0], other[c.VOLUME][0])
    for name, (a, b) in pairs.items():
        if None not in (a, b) and (a != b if isinstance(a, str) else abs(a - b) > 1e-6 * abs(b)):
            raise ValueError(
                f"The two states must have the same {name}, but it is {a} at the start and {b} at "
                f"{'the end' if place == 'end' else place}."
            )
