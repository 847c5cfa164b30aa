"""The words for each kind of finding. A field in braces is one of its facts."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

from ..estimators._replicas import ENOUGH_REPLICAS
from ..estimators._reweighting import MIN_SAMPLES
from ..estimators._samples import MIN_ROWS
from ..io import _columns as c
from ..model._numbers import rounded_down
from ._finding import Finding

_REFINED = ". Use LongStepIntegrator, or another of our integrators with a refined thermostat."
_SEGMENTS = "The conditions changed as it ran, so the table has {segments} segments. "
_STATES = ". Run.states, or analyze --states, gives each set of conditions."
_SHORT = "The run is too short for its error bars: "
_LONG = "The step of {fs:g} fs is too long"
_HARMLESS = "{signs}. The step is too short to cause that. "
_CUTOFF = "that the forces go smoothly to zero at their cutoff."
_RESONANCE = (
    _LONG + ": it is {ratio:.0%} of the step at which the inner steps resonate with the fastest "
    "vibration. Take {safe:g} fs or less"
)
_FRICTION = (
    "At this step, the friction of {run.friction:g}/ps makes the positions about {excess:.1f} K "
    "too hot, and the correction does not remove that. It moves the potential energy by {is_seen} "
    "than its error."
)
_PARTS = "Solute and solvent differ in temperature: {signs}, for a target of {run.target:g} K. "
_REFUSED = "Not reliable: do not quote these values as corrected averages. "
_OR_STEP = ". If that does not help, take a smaller step."

_WORDS = {
    # Which rows were averaged
    "last segment": _SEGMENTS + "This is the last, from step {step}{changes}" + _STATES,
    "segment": _SEGMENTS + "This is number {number}, from step {step}{changes}" + _STATES,
    "visits": _SEGMENTS + "These averages join the {visits} that share these conditions.",
    "state": "This is state {state} of a sampler's {states}, counted from 0" + _STATES,
    "tempering": "Joining them is right only if a Monte Carlo rule made the changes, as in "
    "tempering.",
    "schedule": "The conditions change on a fixed schedule, so the system may lag behind them. "
    "Keep them fixed, or accept each change by a Monte Carlo rule, as tempering does.",
    "no average": f"This segment has only {{rows}} of the {MIN_ROWS} rows that an average needs. "
    "Run on with the conditions unchanged.",
    "holes": "The table lacks {rows} of its rows, from the one after step {step}, as when a run is "
    "interrupted. The averages are those of the others.",
    # Obstacles: a clause, and then what to do
    "uncorrected": "These averages are not corrected for the step, because {obstacle}",
    "unrecorded barostat": "the run had a barostat. This table lacks the columns that constant "
    "pressure needs, so write a new one.",
    "other barostat": "the weights do not hold under {name}. Use one MonteCarloBarostat, "
    "MonteCarloAnisotropicBarostat or MonteCarloMembraneBarostat.",
    "scaled atoms": "the {run.barostat} scaled single atoms. Let it scale whole molecules.",
    "unequal pressures": "the {run.barostat} had unequal pressures, under which the box has no "
    "equilibrium. Give the same pressure to each axis that it scales.",
    "two temperatures": "the {run.barostat} was at {run.barostat_temperature:g} K and the "
    "thermostat at {run.target:g} K. That gives a wrong pressure at any step, so give both the "
    "same temperature.",
    "no thermostat": "the run had no thermostat" + _REFINED,
    "other thermostat": "the thermostat, {run.thermostat}, is not a refined one" + _REFINED,
    "plain thermometer": 'the thermostat read the plain kinetic energy. '
    'Give it thermometer="force".',
    "zero kelvin": "the target temperature is 0 K. Run at a temperature above zero.",
    "changed volume": "the volume changed. Discard the rows up to its last change.",
    "removed column": "the column {name!r} has been removed. Analyze the table as it was written.",
    # What else the conditions show
    "near temperatures": "The barostat's temperature is {excess:.2g} K from the thermostat's, "
    "which is too little to matter.",
    "frozen gas": "The pressure counts frozen atoms as gas, since the table has no "
    f"{c.FREE_MOLECULES!r} column. Write a new table.",
    "frozen mass": "There is no density, since some atoms are frozen and the table does not hold "
    "their mass. Divide the whole mass by the volume.",
    # Time
    "transient": "The first rows are from before the {key} had settled. Discard the rows up to "
    "{time:.10g} ps.",
    "drifting": "The {key} is still drifting, so the system has not reached equilibrium. "
    "Run longer.",
    "few rows": _SHORT + f"it has {{rows}} rows, and needs {MIN_SAMPLES} independent ones. Run "
    "longer, and write rows more often if they are over a picosecond apart.",
    "few samples": _SHORT + f"the {{key}} needs {MIN_SAMPLES} independent samples, and has about "
    "{size}. Run at least {factor} times as long.",
    "slow": _SHORT + "the {key} fluctuates too slowly for a run of this length. Run several "
    "times as long.",
    # Signs, as clauses
    "temperature": "the temperature is {value:.1f} K for a target of {target:g} K",
    "soluteTemperature": "the solute is at {value:.1f} K",
    "solventTemperature": "the solvent is at {value:.1f} K",
    "temperatureSplit": "translation is {gap:.1f} K {side} than rotation",
    "drift": "the conserved energy drifts fast",
    "too steady": "the total energy fluctuates too little",
    "too stiff": "the vibrations are too fast for the correction to hold",
    # The step and the thermostat
    "chance": "The run is too short to tell why {signs}. Run longer, to see if that lasts.",
    "weak": "The thermostat is too weak for a run of this length: {signs}. Raise its collision "
    "frequency or its friction, or run much longer.",
    "nearing": "The run has not yet reached its target: {signs}. Run longer, or raise the "
    "thermostat's collision frequency or its friction.",
    "uneven": "Energy is not shared evenly: " + _HARMLESS + "Run longer, or use a Langevin "
    "integrator, which acts on each motion.",
    "leak": "Something adds or removes energy: " + _HARMLESS + "Check " + _CUTOFF,
    "maybe long step": "The step of {fs:g} fs may be too long: {signs}. Take a smaller step. If "
    "that does not help, check " + _CUTOFF,
    "long step": _LONG + ": {signs}. Take a smaller step.",
    "long step for thermostat": _LONG + " for this thermostat: {signs}. Use a refined one, or take "
    "a smaller step.",
    "resonance": _RESONANCE + ", or use LongStepIntegrator, which slows such vibrations.",
    "resonance of model": _RESONANCE + ".",
    "many rescues": _LONG + ": the integrator made {made}. {way} a smaller step. If they all came "
    "at the start, discard those rows instead.",
    "costly rescues": "The integrator made {made}. In so large a System they do not harm the "
    "averages, but they cost time. {way} a smaller step, to have fewer.",
    "few rescues": "The integrator made {made}. A rescue repeats a violent step in shorter "
    "pieces. So few rescues are no sign of too long a step.",
    "unrecorded friction": "This table does not record the friction. The corrected values hold if "
    "it was below {limit}/ps.",
    "no friction": "The friction is zero, so nothing holds the temperature. Give it about 1/ps.",
    "some friction": _FRICTION,
    "high friction": _FRICTION + " Lower the friction to {limit}/ps or less, or take a "
    "smaller step.",
    "parts": _PARTS + "Warm the system up with RefinedLangevinIntegrator, which acts on each atom"
    + _OR_STEP,
    "parts under friction": _PARTS + "Let the system warm up for longer, or raise the friction"
    + _OR_STEP,
    "raw frames": "To average a trajectory at this step, save its frames through a "
    "ProcessedReporter.",
    # Replicas
    "in a replica": "{name}: {signs}",
    "in replicas": "{name} and {others} more: {signs}",
    "more faults": "There are more such faults. Analyze without --pool to see them all.",
    "disagreement": "The replicas disagree on the {key} by more than their error bars allow: {low} "
    "is lowest and {high} highest. Check that they are of one system. If they are, they have not "
    "yet sampled the same conformations, so run them longer.",
    "short replicas": "The replicas are too short for the error bar of the {key}. Run them longer, "
    f"or pool at least {ENOUGH_REPLICAS} that hold {MIN_SAMPLES} independent samples in all.",
    # Outcomes
    "reliable": "Reliable: the corrected values are those that a very small step would give. "
    "You can quote them.",
    "needs time": "Not reliable yet, for lack of time alone: the step and the thermostat show no "
    "fault. {time}",
    "sound": _REFUSED + "The step and the thermostat show no fault. {time}",
    "unsound": _REFUSED + "The fault is in the run's settings. {time}",
    "untested": _REFUSED + "The run cannot yet show that the step and the thermostat are sound. "
    "{time}",
}  # fmt: skip


def sentence(finding: Finding) -> str:
    """One or more whole sentences or, for a sign or an obstacle, what follows a colon."""
    facts = {key: _SHOWN[key](x) if key in _SHOWN else x for key, x in finding.facts.items()}
    if value := finding.facts.get("value"):
        facts |= {"gap": abs(value), "side": "hotter" if value > 0 else "colder"}
    return _WORDS[finding.kind].format(**facts)


def last_word(outcome: str, has_time: Mapping[str, bool]) -> str:
    """The outcome, with what is known of the step and the thermostat, and then of the time."""
    wanting = dict.fromkeys(_quantity(key) for key, has in has_time.items() if not has)
    done = dict.fromkeys(name for name in map(_quantity, has_time) if name not in wanting)
    time = f"{'Every' if done else 'No'} average has had enough time."
    if done and wanting:
        time = f"There was enough time for the {_listed(done)}, but not for the {_listed(wanting)}."
    return _WORDS[outcome].format(time=time)


def _quantity(key: str) -> str:
    return "".join(f" {x.lower()}" if x.isupper() else x for x in key.removesuffix("PerMolecule"))


def _listed(words: Iterable[str], last: str = " and ") -> str:
    *others, final = words
    return last.join(filter(None, [", ".join(others), final]))


def _changes(changes: Mapping[str, tuple[Any, Any]]) -> str:
    """As a clause of bounded length."""

    def shown(value: float | str | None) -> str:
        return "none" if value is None else value if isinstance(value, str) else f"{value:.10g}"

    clauses = [
        f"{name.replace(c.PARAMETER, 'the parameter ')} went from {shown(old)} to {shown(new)}"
        for name, (old, new) in changes.items()
    ]
    more = ", among other changes" if clauses[2:] else ""
    return f", where {' and '.join(clauses[:2])}{more}" if clauses else ""


_SHOWN: dict[str, Callable[[Any], str]] = {
    "key": _quantity,
    "signs": lambda signs: _listed(map(sentence, signs), ", and "),
    "obstacle": sentence,
    "changes": _changes,
    "limit": lambda limit: f"{rounded_down(limit):g}",
    "is_seen": lambda is_seen: "more" if is_seen else "less",
}
