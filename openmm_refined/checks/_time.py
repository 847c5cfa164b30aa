"""Whether the averages have had enough time."""

import math
from collections.abc import Iterator

from ..estimators._equilibration import equilibration_end, has_transient, trend
from ..estimators._intervals import settling_series
from ..estimators._reweighting import MIN_SAMPLES
from ..estimators._samples import Samples
from ..estimators._summary import Summary
from ..io import _columns as c
from ._finding import Doubt, Finding

# The quantities that an approval vouches for. The others are diagnostics.
ANSWERS = (
    *("potentialEnergy", "potentialEnergyPerMolecule", "enthalpyPerMolecule"),
    *("heatCapacityPerMolecule", "pressure", "volume", "density", "compressibility"),
)


def has_error_bar(summary: Summary) -> dict[str, bool]:
    """For each answer in the summary, whether its error bar can be trusted."""
    best = {key: summary[key].corrected or summary[key].raw for key in ANSWERS if key in summary}
    return {key: estimate.reliable for key, estimate in best.items() if estimate}


def equilibration(samples: Samples) -> list[Finding]:
    """Judges the rows that are averaged, whoever chose them."""
    for key, series in settling_series(samples).items():
        end = equilibration_end(series) if has_transient(series) else 0
        if 0 < end < len(series) // 2 and not trend(series[end:]):
            return [Finding("transient", Doubt.UNSETTLED, key=key, time=samples[c.TIME][end - 1])]
        if end or trend(series):
            return [Finding("drifting", Doubt.UNSETTLED, key=key)]
    return []


def length(samples: Samples, summary: Summary) -> Iterator[Finding]:
    """Names the first of the answers whose error bar cannot be trusted."""
    key = next((key for key, has in has_error_bar(summary).items() if not has), None)
    if key is None or (raw := summary[key].raw) is None:
        return
    if len(samples) < MIN_SAMPLES:
        yield Finding("few rows", Doubt.SHORT, rows=len(samples))
    elif (size := max(int(raw.effectiveSampleSize), 1)) < MIN_SAMPLES:
        factor = math.ceil(1.5 * MIN_SAMPLES / size)
        yield Finding("few samples", Doubt.SHORT, key=key, size=size, factor=factor)
    else:
        yield Finding("slow", Doubt.SHORT, key=key)
