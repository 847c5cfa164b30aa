"""Whether the step and the thermostat were sound."""

import math
from collections.abc import Iterator

import numpy as np

from ..estimators._equilibration import MIN_TREND_SAMPLES, has_transient, trend
from ..estimators._friction import UNRECORDED_LIMIT, damping_for, flight_time, relative_heating
from ..estimators._rescues import Rescues
from ..estimators._reweighting import MIN_SAMPLES, Estimate, margin
from ..estimators._samples import Samples
from ..estimators._summary import Summary
from ..io import _columns as c
from ..model._numbers import BOLTZMANN
from ..stability._resonance import MODEL_STEP, RESONANCE_MARGIN
from ._finding import Doubt, Finding

_TEMPERATURE_ALLOWANCE, _SPLIT_ALLOWANCE, _SOLUTE_ALLOWANCE = 1, 3, 5  # K
_HARMLESS_HEATING = 0.2  # K, by friction; as much as the barostat's temperature may be off
_LARGEST_RESONANCE_RATIO = 0.93  # there, the fastest mode has about 13% too much energy
# Bounds on the mean of (ωh)² over all vibrations. Water has 0.3 at 7 fs, and 0.5 at 9 fs.
_HARMLESS_STIFFNESS, _LARGEST_STIFFNESS = 0.01, 0.6
# Water from rest closes its gap at about 2/3 of the friction, so 0.4 K is left after this many
# times 1/friction. The table has no rate for other thermostats, which are given 1/ps.
_WARM_UP = 10
_COLD_START = 4  # standard deviations of one row's temperature
_UNSURE, _WARMING = Doubt.UNTESTED | Doubt.SHORT, Doubt.UNTESTED | Doubt.UNSETTLED


def temperatures(samples: Samples, summary: Summary) -> list[Finding]:
    """Gathers the signs of a wrong temperature, and blames only what can be at fault."""
    run, found = samples.conditions, []

    def sign(key: str, expected: float | None, allowance: float) -> list[Finding]:
        estimate = summary[key].raw if key in summary else None
        if estimate is None or expected is None:
            return []
        doubt = _miss(estimate, expected, allowance)
        return [Finding(key, doubt, value=estimate.value, target=expected)] if doubt else []

    miss, parts = sign("temperature", run.target, _TEMPERATURE_ALLOWANCE), []
    if is_warming := _is_warming_up(samples, is_off=bool(miss)):
        now = summary["temperature"].raw
        miss = [Finding("temperature", _UNSURE, value=now.value, target=run.target)] if now else []
    if not miss:  # in much water, the temperature of the whole says little about the solute's
        parts += sign("soluteTemperature", run.target, _SOLUTE_ALLOWANCE)
        parts += sign("solventTemperature", run.target, _TEMPERATURE_ALLOWANCE)
    if _is_thermostat_weak(samples, summary):
        found, miss = [Finding("weak", _WARMING, signs=[Finding("too steady"), *miss])], []
    elif miss and (is_warming or _is_nearing_target(samples)):
        found, miss = [Finding("nearing", _WARMING, signs=miss)], []
    # Translation and rotation warm up at different rates.
    split = [] if is_warming else sign("temperatureSplit", 0, _SPLIT_ALLOWANCE)
    # By over kT for each degree of freedom in a nanosecond.
    gain = miss + sign("drift", None if run.target is None else 0, run.freedom * samples.kT)
    unsure = [each for each in (*split, *gain, *parts) if each.doubt == _UNSURE]
    split, gain, parts = ([s for s in each if s not in unsure] for each in (split, gain, parts))
    found += _step(samples, split, gain)
    if parts:
        kind = "parts" if run.friction is None else "parts under friction"
        found.append(Finding(kind, Doubt.METHOD, signs=parts, run=run))
    return found or ([Finding("chance", _UNSURE, signs=unsure)] if unsure else [])


def _miss(estimate: Estimate, expected: float, allowance: float) -> Doubt:
    """All of the 95% interval must miss, and by more than one run in a thousand would stray.

    An error bar that is not reliable may be far too small. The step is then blamed only for a miss
    that would count if the whole run were one sample.
    """
    miss, half = abs(estimate.value - expected), margin(estimate)
    widest = half if estimate.reliable else half * math.sqrt(max(estimate.effectiveSampleSize, 1))
    if miss > max(allowance + widest, 1.7 * widest):
        return Doubt.METHOD
    return _UNSURE if miss > max(allowance + half, 1.7 * half) else Doubt.NONE


def _step(samples: Samples, split: list[Finding], gain: list[Finding]) -> Iterator[Finding]:
    run, logs = samples.conditions, samples.series.get(c.PROCESSED_LOG_WEIGHT)
    # The mean of (ωh)² over all vibrations, since each adds (ωh)²/24 to the log weight.
    stiffness = math.nan if logs is None else 24 * logs.mean() / run.freedom
    if stiffness < _HARMLESS_STIFFNESS:
        blamed = {"uneven": split, "leak": gain}
    elif stiffness > _LARGEST_STIFFNESS:
        blamed = {"long step": [*split, *gain, Finding("too stiff")]}
    elif not split:
        blamed = {"maybe long step": gain}
    else:
        is_ordinary = logs is None and run.target is not None
        blamed = {"long step for thermostat" if is_ordinary else "long step": split + gain}
    for kind, signs in blamed.items():
        if signs:
            yield Finding(kind, Doubt.METHOD, signs=signs, fs=1000 * run.step_size)


def _is_thermostat_weak(samples: Samples, summary: Summary) -> bool:
    """Whether the total energy has under half of the variance that the momenta alone would give."""
    average, run = summary.get("heatCapacityPerMolecule"), samples.conditions
    if average is None or average.raw is None or len(samples) < MIN_SAMPLES:
        return False
    return bool(average.raw.interval[1] < 1000 * run.freedom * BOLTZMANN / 4 / run.molecules)


def _is_warming_up(samples: Samples, is_off: bool) -> bool:
    """Whether the run is cold, and is either closing in or has not had the time to.

    `is_off` says that its mean temperature misses the target. A steep rise can hide that, by
    widening the error bar.
    """
    run = samples.conditions
    if not run.target:
        return False
    misses = samples[c.TEMPERATURE] - run.target
    early, late = (half.mean() for half in np.array_split(misses, 2))
    starts_cold = early < -_COLD_START * run.target * math.sqrt(2 / run.freedom)
    if not (misses.mean() < 0 and (is_off or starts_cold)):
        return False
    rate = run.friction if run.friction and run.friction > 0 else 1
    if samples.duration * rate < _WARM_UP:
        return True
    return bool(late > early) if len(samples) < MIN_TREND_SAMPLES else _is_nearing_target(samples)


def _is_nearing_target(samples: Samples) -> bool:
    misses = samples[c.TEMPERATURE] - samples.kT / BOLTZMANN
    early, late = (abs(half.mean()) for half in np.array_split(misses, 2))
    return bool(late < early and (has_transient(misses) or trend(misses)))


def resonance(samples: Samples) -> Iterator[Finding]:
    """Near its resonance a mode runs hot, and no thermometer shows it."""
    run, fs = samples.conditions, 1000 * samples.conditions.step_size
    if c.RESONANCE in samples and (ratio := samples[c.RESONANCE].max()) > _LARGEST_RESONANCE_RATIO:
        safe = RESONANCE_MARGIN * (min(fs, 1000 * MODEL_STEP) if run.has_model else fs) / ratio
        kind = "resonance of model" if run.has_model else "resonance"
        yield Finding(kind, Doubt.METHOD, fs=fs, ratio=ratio, safe=math.floor(10 * safe) / 10)


def rescues(samples: Samples, made: Rescues | None) -> Iterator[Finding]:
    """They may be those of the run's replicas too."""
    if not (made and made.total):
        return
    run = samples.conditions
    hotter = run.hotter_inertia(run.target or 0)
    way = f"Make the integrator with {hotter}, or take" if hotter else "Take"
    if made.are_frequent:
        yield Finding("many rescues", Doubt.METHOD, made=made, fs=1000 * run.step_size, way=way)
    else:
        yield Finding("costly rescues" if made.are_costly else "few rescues", made=made, way=way)


def friction(samples: Samples, summary: Summary) -> Iterator[Finding]:
    """High friction makes positions hot, and neither a thermometer nor a weight shows it."""
    run, U, h = samples.conditions, summary["potentialEnergy"].corrected, flight_time(samples)
    if run.friction is None or U is None or not run.target:
        return
    if math.isnan(run.friction):
        yield Finding("unrecorded friction", limit=UNRECORDED_LIMIT / h)
    elif run.friction == 0:
        yield Finding("no friction", Doubt.METHOD)
    elif (heating := relative_heating(run.friction * h)) * run.target > _HARMLESS_HEATING:
        # d⟨U⟩/d ln T is Var(U)/kT.
        is_seen = heating * samples[c.POTENTIAL].var(ddof=1) / samples.kT > U.error
        facts = {"run": run, "excess": heating * run.target, "is_seen": is_seen}
        if is_seen or heating * run.target > _TEMPERATURE_ALLOWANCE:
            limit = damping_for(_HARMLESS_HEATING / run.target) / h
            yield Finding("high friction", Doubt.METHOD, limit=limit, **facts)
        else:
            yield Finding("some friction", Doubt.NONE, **facts)


def raw_frames(samples: Samples, summary: Summary) -> Iterator[Finding]:
    """The kinetic energy under the unprocessed weights has a known answer, so it tests them."""
    found = summary["temperature"].corrected
    if found and _miss(found, samples.kT / BOLTZMANN, _TEMPERATURE_ALLOWANCE):
        yield Finding("raw frames")
