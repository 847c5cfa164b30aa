"""What keeps a run from being corrected."""

import numpy as np

from ..estimators._samples import Samples
from ..io import _columns as c
from ..model._conditions import NO_THERMOSTAT, Conditions
from ._finding import Finding

_BAROSTAT_ALLOWANCE = 0.2  # K; so 298 K goes with 298.15 K, which moves water's pressure by 1 bar
_BAROSTATS = ("MonteCarloBarostat", "MonteCarloAnisotropicBarostat", "MonteCarloMembraneBarostat")


def obstacle(samples: Samples) -> Finding | None:
    """None if the weights are valid."""
    conditions = samples.conditions
    return _of_barostat(conditions) or _of_thermostat(conditions) or _of_columns(samples)


def barostat_excess(run: Conditions) -> float:
    """The barostat's temperature less the thermostat's, or 0 without one of them."""
    if run.barostat_temperature is None or run.target is None:
        return 0.0
    return run.barostat_temperature - run.target


def _of_barostat(run: Conditions) -> Finding | None:
    if not run.is_isobaric:
        return None
    if run.barostat is None:
        return Finding("unrecorded barostat")
    if run.barostat not in _BAROSTATS:
        return Finding("other barostat", name=run.barostat.replace("+", " together with "))
    if (run.barostat_moves or "").endswith(":atoms"):
        return Finding("scaled atoms", run=run)
    if run.pressure is None:
        return Finding("unequal pressures", run=run)
    if abs(barostat_excess(run)) > _BAROSTAT_ALLOWANCE:
        return Finding("two temperatures", run=run)
    return None


def _of_thermostat(run: Conditions) -> Finding | None:
    if run.thermostat == NO_THERMOSTAT if run.is_isobaric else run.ensemble != "NVT":
        return Finding("no thermostat")
    if not run.is_canonical:
        return Finding("other thermostat", run=run)
    if run.thermometer == "plain":
        return Finding("plain thermometer")
    return Finding("zero kelvin") if run.target == 0 else None


def _of_columns(samples: Samples) -> Finding | None:
    run, V = samples.conditions, samples.series.get(c.VOLUME)
    needed = [
        c.PROCESSED_POTENTIAL if run.has_evaluations else c.PROCESSING,
        c.PROCESSED_LOG_WEIGHT,
    ]
    if run.is_isobaric:
        needed += [c.VOLUME, *c.EDGES, *c.BOX_TERMS]
    elif V is not None and np.ptp(V) > 1e-6 * V[0]:
        return Finding("changed volume")
    lost = [c.TARGET] * (run.target is None) + [name for name in needed if name not in samples]
    return Finding("removed column", name=lost[0]) if lost else None
