"""The verdict on a run: a list of checks, and one last word that follows from them.

A check takes a `Run` and yields findings. To add one, write it and put it in `CHECKS`.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..io import _columns as c
from ..model._numbers import BOLTZMANN
from ..model.limits._resonance import RESONANCE_MARGIN
from ._equilibration import equilibration_end, has_transient, trend
from ._friction import UNRECORDED_LIMIT, damping_for, energy_shift, flight_time, relative_heating
from ._intervals import settling_series
from ._obstacles import barostat_excess, obstacle
from ._rescues import Rescues, rescues_in
from ._reweighting import MIN_SAMPLES, Estimate
from ._segments import MANY_VISITS, MIN_ROWS

if TYPE_CHECKING:
    from ._run import Run

# The quantities that an approval vouches for, as the user knows them. The others are diagnostics.
ANSWERS = {
    "potentialEnergy": "potential energy",
    "potentialEnergyPerMolecule": "potential energy",
    "enthalpyPerMolecule": "enthalpy",
    "heatCapacityPerMolecule": "heat capacity",
    "pressure": "pressure",
    "volume": "volume",
    "density": "density",
    "compressibility": "compressibility",
}
_TEMPERATURE_ALLOWANCE, _SPLIT_ALLOWANCE, _SOLUTE_ALLOWANCE = 1, 3, 5  # K
_HARMLESS_HEATING = 0.2  # K, by friction; as much as the barostat's temperature may be off
_MODEL_STEP = 10  # fs; beyond this, LongStepIntegrator's inertia grows with the step
_LARGEST_RESONANCE_RATIO = 0.93  # there, the fastest mode has about 13% too much energy
# Bounds on the mean of (ωh)² over all vibrations. Water has 0.3 at 7 fs, and 0.5 at 9 fs.
_HARMLESS_STIFFNESS, _LARGEST_STIFFNESS = 0.01, 0.6


class Finding(NamedTuple):
    """What a check has seen, and what to do about it, in whole sentences."""

    text: str
    is_fault: bool


def fault(text: str) -> Finding:
    """A reason not to quote the averages."""
    return Finding(text, True)


def note(text: str) -> Finding:
    """A fact that casts no doubt on the averages, and so may stand beside an approval."""
    return Finding(text, False)


class Verdict(NamedTuple):
    """Notes, then faults, then the last word."""

    sentences: list[str]
    is_reliable: bool
    is_settled: bool  # if not, even the raw averages are not those of equilibrium
    lasting_faults: Sequence[str] = ()  # those that more runs of the same kind would not mend

    def supports(self, estimate: Estimate, is_corrected: bool) -> bool:
        """Whether one of the estimates that it judges may be shown without a mark of doubt."""
        return estimate.reliable and (self.is_reliable if is_corrected else self.is_settled)


def judge(run: "Run") -> Verdict:
    """Approves a run only if no check finds a fault."""
    found = {check: list(check(run)) for check in (CHECKS if run.summary else [_segments])}
    findings = [finding for each in found.values() for finding in each]
    lasting = [f.text for f in findings if f.is_fault and f not in found.get(_length, ())]
    return conclude(findings, not found.get(_equilibration))._replace(lasting_faults=lasting)


def conclude(findings: Sequence[Finding], is_settled: bool) -> Verdict:
    """Puts the findings in order, and adds the last word."""
    notes = [finding.text for finding in findings if not finding.is_fault]
    faults = [finding.text for finding in findings if finding.is_fault]
    if faults:
        last = "Not reliable: do not quote these values as what a very small step would give."
    else:
        last = (
            "Reliable: the corrected values are the zero-step answer, which a very small step "
            "would give. You can quote them."
        )
    return Verdict([*notes, *faults, last], not faults, is_settled)


def _segments(run: "Run") -> Iterator[Finding]:
    """Says which rows were averaged, if the conditions changed."""
    segments, visits, rows = run._segments, run._visits, run.production
    if len(segments) == 1:
        return
    where = f"The conditions changed as it ran, so the table has {len(segments)} segments."
    others = "Run.states, or analyze --states, gives each set of conditions."
    if len(visits) == 1:
        (visit,) = visits
        step = run.table[c.STEP].iloc[segments.bounds[visit]]
        name = "the last" if visit == len(segments) - 1 else f"number {visit + 1}"
        change = f", where {segments.describe_change(visit)}" if visit else ""
        yield note(f"{where} This is {name}, from step {step}{change}. {others}")
    else:
        yield note(f"{where} These averages join the {len(visits)} that share these conditions.")
    if not run.summary:
        yield fault(
            f"This segment has only {len(rows)} of the {MIN_ROWS} rows that an average needs. Run "
            "on with the conditions unchanged."
        )
    elif segments.is_scheduled(visits):
        yield fault(
            "The conditions change on a fixed schedule, so the system may lag behind them. Keep "
            "them fixed, or accept each change by a Monte Carlo rule, as tempering does."
        )
    elif len(visits) >= MANY_VISITS:
        yield note("That is right only if a Monte Carlo rule made the changes, as in tempering.")


def _correction(run: "Run") -> Iterator[Finding]:
    if found := obstacle(run.production):
        yield fault(
            f"These averages are not corrected for the step, because {found.reason}. {found.remedy}"
        )
    elif abs(excess := barostat_excess(run.production.iloc[0])) > 1e-6:
        yield note(
            f"The barostat's temperature is {abs(excess):.2g} K from the thermostat's, which is "
            "too little to matter."
        )


def _frozen_molecules(run: "Run") -> Iterator[Finding]:
    """A molecule that roams has three degrees of freedom or more, less three for them all."""
    first = run.production.iloc[0]
    is_uncounted = "pressure" in run.summary and c.FREE_MOLECULES not in first
    if is_uncounted and first[c.FREEDOM] + 3 < 3 * first[c.MOLECULES]:
        yield fault(
            f"The pressure counts frozen atoms as gas, since the table has no {c.FREE_MOLECULES!r} "
            "column. Write a new table."
        )


def _equilibration(run: "Run") -> Iterator[Finding]:
    """Judges the rows that are averaged, whoever chose them."""
    table = run.production
    watched = {c.POTENTIAL: "potential energy"}
    if "volume" in run.summary:
        watched[c.VOLUME] = "volume"
    for column, name in watched.items():
        series = settling_series(table, column)
        end = equilibration_end(series) if has_transient(series) else 0
        if 0 < end < len(series) // 2 and not trend(series[end:]):
            yield fault(
                f"The first rows are from before the {name} had settled. Discard the rows up to "
                f"{table[c.TIME].iloc[end - 1]:.10g} ps."
            )
            return
        if end or trend(series):
            yield fault(
                f"The {name} is still drifting, so the system has not reached equilibrium. "
                "Run longer."
            )
            return


def _length(run: "Run") -> Iterator[Finding]:
    """Names the first of the answers whose error bar cannot be trusted."""
    if any(any(check(run)) for check in (_equilibration, _thermostat, _step)):
        return  # each of these slows the fluctuations, and a longer run would not mend it
    rows = len(run.production)
    for key, name in ANSWERS.items():
        average = run.summary.get(key)
        raw = average.raw if average else None
        if average is None or raw is None or (average.corrected or raw).reliable:
            continue
        if rows < MIN_SAMPLES:
            cause = f"it has {rows} rows, and needs {MIN_SAMPLES} independent ones"
            remedy = "Run longer, and write rows more often if they are over a picosecond apart."
        elif raw.effectiveSampleSize < MIN_SAMPLES:
            size = max(int(raw.effectiveSampleSize), 1)
            cause = f"the {name} needs {MIN_SAMPLES} independent samples, and has about {size}"
            remedy = f"Run at least {math.ceil(1.5 * MIN_SAMPLES / size)} times as long."
        else:
            cause = f"the {name} has slow fluctuations, of which it holds too few"
            remedy = "Run several times as long."
        yield fault(f"The run is too short for its error bars: {cause}. {remedy}")
        return


def _thermostat(run: "Run") -> Iterator[Finding]:
    if _is_thermostat_weak(run):
        miss = _temperature_miss(run)
        signs = ["the total energy fluctuates too little", *([miss] if miss else [])]
        yield fault(
            f"The thermostat is too weak for a run of this length: {_listed(signs)}. Raise its "
            "collision frequency or its friction, or run much longer."
        )


def _step(run: "Run") -> Iterator[Finding]:
    """Gathers the signs of too long a step, and blames the step only where it can be at fault."""
    stiffness, split, miss = _stiffness(run), _temperature_split(run), _temperature_miss(run)
    if miss and _is_thermostat_weak(run):
        miss = None
    elif miss and _is_nearing_target(run):
        yield fault(
            f"The thermostat has not yet reached its target: {miss}. Run longer, or raise its "
            "collision frequency or its friction."
        )
        miss = None
    drift = "the conserved energy drifts fast" if _is_energy_drifting(run) else None
    if stiffness is not None and stiffness < _HARMLESS_STIFFNESS:
        if split:
            yield fault(
                f"Energy is not shared evenly: {split}. The step is too short to cause that. Run "
                "longer, or use a Langevin integrator, which acts on each motion."
            )
        if signs := [sign for sign in (miss, drift) if sign]:
            yield fault(
                f"Something adds or removes energy: {_listed(signs)}. The step is too short to "
                "cause that. Check that the forces go smoothly to zero at their cutoff."
            )
        return
    signs = [sign for sign in (split, miss, drift) if sign]
    step = f"The step of {1000 * run.production[c.STEP_SIZE].iloc[0]:g} fs"
    if stiffness is not None and stiffness > _LARGEST_STIFFNESS:
        signs.append("the vibrations are too fast for the correction to hold")
    elif signs and not split:
        yield fault(
            f"{step} may be too long: {_listed(signs)}. Take a smaller step. If that does not "
            "help, check that the forces go smoothly to zero at their cutoff."
        )
        return
    if signs and stiffness is None and c.TARGET in run.production:  # its thermostat is ordinary
        yield fault(
            f"{step} is too long for this thermostat: {_listed(signs)}. Use a refined one, or "
            "take a smaller step."
        )
    elif signs:
        yield fault(f"{step} is too long: {_listed(signs)}. Take a smaller step.")


def _resonance(run: "Run") -> Iterator[Finding]:
    """Near its resonance a mode runs hot, and no thermometer shows it."""
    table = run.production
    if c.RESONANCE in table and (ratio := table[c.RESONANCE].max()) > _LARGEST_RESONANCE_RATIO:
        step = resonant = 1000 * table[c.STEP_SIZE].iloc[0]
        other = ", or use LongStepIntegrator, which slows such vibrations"
        if table[c.THERMOSTAT].iloc[0] == c.LONG_STEP:
            resonant, other = min(step, _MODEL_STEP), ""
        yield fault(
            f"The step of {step:g} fs is too long: it is {ratio:.0%} of the step at which the "
            "inner steps resonate with the fastest vibration. Take "
            f"{math.floor(10 * RESONANCE_MARGIN * resonant / ratio) / 10:g} fs or less{other}."
        )


def _rescues(run: "Run") -> Iterator[Finding]:
    if (rescues := rescues_in([run.production])) and rescues.are_frequent:
        yield too_many_rescues(rescues, run)
    elif rescues and rescues.total:
        yield note(
            f"The integrator made {rescues}: it went back, and crossed a violent step in shorter "
            "ones. So few are no sign of too long a step."
        )


def too_many_rescues(rescues: Rescues, run: "Run") -> Finding:
    """They may be those of the run's replicas too."""
    return fault(
        f"The step of {1000 * run.production[c.STEP_SIZE].iloc[0]:g} fs is too long: the "
        f"integrator made {rescues}. Take a smaller step. If they all came at the start, discard "
        "those rows instead."
    )


def _friction(run: "Run") -> Iterator[Finding]:
    """High friction makes positions hot, and neither a thermometer nor a weight shows it."""
    first, U = run.production.iloc[0], run.summary["potentialEnergy"].corrected
    if first[c.THERMOSTAT] not in c.LANGEVIN_THERMOSTATS or U is None:
        return
    if c.FRICTION not in first:
        yield note(
            "This table does not record the friction. The corrected values hold if it was below "
            f"{_rounded_down(UNRECORDED_LIMIT / flight_time(first))}/ps."
        )
        return
    if first[c.FRICTION] == 0:
        yield fault("The friction is zero, so nothing holds the temperature. Give it about 1/ps.")
    heating = relative_heating(first[c.FRICTION] * flight_time(first))
    if (excess := heating * first[c.TARGET]) <= _HARMLESS_HEATING:
        return
    is_seen = energy_shift(run.production, heating) > U.error
    cause = (
        f"At this step, the friction of {first[c.FRICTION]:g}/ps makes the positions about "
        f"{excess:.1f} K too hot, which the correction leaves."
    )
    cause += f" That moves the potential energy by {'more' if is_seen else 'less'} than its error."
    if excess <= _TEMPERATURE_ALLOWANCE and not is_seen:
        yield note(cause)
        return
    limit = damping_for(_HARMLESS_HEATING / first[c.TARGET]) / flight_time(first)
    yield fault(
        f"{cause} Lower the friction to {_rounded_down(limit)}/ps or less, or take a smaller step."
    )


def _rounded_down(value: float) -> str:
    """To two digits."""
    place = 10 ** (math.floor(math.log10(value)) - 1)
    return f"{math.floor(value / place + 1e-9) * place:g}"


def _solute_and_solvent(run: "Run") -> Iterator[Finding]:
    """In much water, the temperature of the whole says little about the solute's."""
    target = run.production.iloc[0].get(c.TARGET)
    if target is None or _temperature_miss(run):
        return
    misses = [
        f"the {part} is at {found.value:.1f} K"
        for part, allowance in (("solute", _SOLUTE_ALLOWANCE), ("solvent", _TEMPERATURE_ALLOWANCE))
        if (average := run.summary.get(f"{part}Temperature"))
        and (found := average.raw)
        and _is_beyond(found, target, allowance)
    ]
    if misses:
        remedy = "Warm the system up with RefinedLangevinIntegrator, which acts on each atom"
        if run.production[c.THERMOSTAT].iloc[0] in c.LANGEVIN_THERMOSTATS:
            remedy = "Let the system warm up for longer, or raise the friction"
        yield fault(
            f"Solute and solvent differ in temperature: {_listed(misses)}, for a target of "
            f"{target:g} K. {remedy}. If that does not help, take a smaller step."
        )


def _raw_frames(run: "Run") -> Iterator[Finding]:
    """The kinetic energy under the unprocessed weights has a known answer, so it tests them."""
    found = run.summary["temperature"].corrected
    if found is None or _temperature_miss(run) or any(_step(run)):
        return
    if _is_beyond(found, run.production[c.TARGET].iloc[0], _TEMPERATURE_ALLOWANCE):
        yield note(
            "To average a trajectory at this step, save its frames through a ProcessedReporter."
        )


def _stiffness(run: "Run") -> float | None:
    """The mean of (ωh)² over all vibrations, since each adds (ωh)²/24 to the log weight."""
    table = run.production
    if c.PROCESSED_LOG_WEIGHT not in table:
        return None
    return float(24 * table[c.PROCESSED_LOG_WEIGHT].mean() / table[c.FREEDOM].iloc[0])


def _is_thermostat_weak(run: "Run") -> bool:
    """Whether the total energy has under half of the variance that the momenta alone would give."""
    average, first = run.summary.get("heatCapacityPerMolecule"), run.production.iloc[0]
    if average is None or average.raw is None or len(run.production) < MIN_SAMPLES:
        return False
    kinetic = 1000 * first[c.FREEDOM] * BOLTZMANN / 2 / first[c.MOLECULES]
    return bool(average.raw.interval[1] < kinetic / 2)


def _temperature_miss(run: "Run") -> str | None:
    found, target = run.summary["temperature"].raw, run.production.iloc[0].get(c.TARGET)
    if found is None or target is None or not _is_beyond(found, target, _TEMPERATURE_ALLOWANCE):
        return None
    return f"the temperature is {found.value:.1f} K for a target of {target:g} K"


def _is_nearing_target(run: "Run") -> bool:
    table = run.production
    misses = (table[c.TEMPERATURE] - table[c.TARGET]).to_numpy()
    early, late = (abs(half.mean()) for half in np.array_split(misses, 2))
    return bool(late < early and (has_transient(misses) or trend(misses)))


def _temperature_split(run: "Run") -> str | None:
    split = run.summary["temperatureSplit"].raw if "temperatureSplit" in run.summary else None
    if split is None or not _is_beyond(split, 0, _SPLIT_ALLOWANCE):
        return None
    side = "hotter" if split.value > 0 else "colder"
    return f"translation is {abs(split.value):.1f} K {side} than rotation"


def _is_energy_drifting(run: "Run") -> bool:
    """By over kT for each degree of freedom in a nanosecond."""
    first, average = run.production.iloc[0], run.summary.get("drift")
    if average is None or average.raw is None or c.TARGET not in first:
        return False
    return _is_beyond(average.raw, 0, first[c.FREEDOM] * BOLTZMANN * first[c.TARGET])


def _is_beyond(estimate: Estimate, expected: float, allowance: float) -> bool:
    """Whether all of the 95% interval is, and by more than one run in a thousand would stray."""
    miss, half = abs(estimate.value - expected), estimate.interval[1] - estimate.value
    return bool(miss > max(allowance + half, 1.7 * half))


def _listed(clauses: list[str]) -> str:
    return ", and ".join(filter(None, [", ".join(clauses[:-1]), clauses[-1]]))


CHECKS: tuple[Callable[["Run"], Iterator[Finding]], ...] = (
    _segments,
    _correction,
    _frozen_molecules,
    _equilibration,
    _length,
    _thermostat,
    _step,
    _resonance,
    _rescues,
    _friction,
    _solute_and_solvent,
    _raw_frames,
)
