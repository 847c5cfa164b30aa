"""The findings on a run or on replicas, and what follows from them.

To add a check, let `judge` call it, and give each kind of its findings a sentence in `_sentences`.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from ..estimators._replicas import best_of_each, disagree
from ..estimators._rescues import rescues_in
from ..estimators._samples import Samples
from ..estimators._summary import Summary
from . import _method, _time
from ._finding import Doubt, Finding
from ._obstacles import barostat_excess, obstacle
from ._sentences import last_word, sentence

_MOST_NAMED = 3  # of the replicas' faults


class Verdict(NamedTuple):
    """On the averages of a summary."""

    findings: Sequence[Finding]
    summary: Summary

    def _doubts(self, doubt: Doubt) -> bool:
        return any(finding.doubt & doubt for finding in self.findings)

    @property
    def is_reliable(self) -> bool:
        """Whether no check has found a fault."""
        return not any(finding.doubt for finding in self.findings)

    @property
    def is_method_sound(self) -> bool | None:
        """Whether the step and the thermostat show no fault. None if the run cannot yet tell."""
        return False if self._doubts(Doubt.METHOD) else not self._doubts(Doubt.UNTESTED) or None

    @property
    def has_enough_time(self) -> dict[str, bool]:
        """For each answer, whether the run has settled and can support its error bar."""
        is_settled = not self._doubts(Doubt.UNSETTLED)
        return {key: has and is_settled for key, has in _time.has_error_bar(self.summary).items()}

    def supports(self, key: str, raw: bool = False) -> bool:
        """Whether a value may be shown without a mark of doubt: the raw one, or else the best."""
        average = self.summary[key]
        if average.corrected and not raw:
            return average.corrected.reliable and not self._doubts(~Doubt.SHORT)
        return bool(average.raw and average.raw.reliable) and not self._doubts(Doubt.UNSETTLED)

    @property
    def sentences(self) -> list[str]:
        """Notes, then faults, then the last word."""
        found = sorted(self.findings, key=lambda finding: bool(finding.doubt))
        outcome = {True: "sound", False: "unsound", None: "untested"}[self.is_method_sound]
        if outcome == "sound" and not self._doubts(Doubt.ROWS):
            outcome = "reliable" if self.is_reliable else "needs time"
        return [*map(sentence, found), last_word(outcome, self.has_enough_time)]


def judge(samples: Samples, summary: Summary, known: Sequence[Finding] = ()) -> Verdict:
    """`known` is what was found as the samples were picked from a table."""
    if not summary:
        return Verdict([*known, Finding("no average", Doubt.UNTESTED, rows=len(samples))], summary)
    unsettled = (
        [] if any(Doubt.UNSETTLED in f.doubt for f in known) else _time.equilibration(samples)
    )
    wrong = _method.temperatures(samples, summary)
    found = [*known, *_records(samples, summary), *unsettled, *wrong]
    # Each of these slows the fluctuations, and a longer run would not mend it.
    if not any(finding.is_lasting for finding in (*unsettled, *wrong)):
        found += _time.length(samples, summary)
    found += _method.resonance(samples)
    found += _method.rescues(samples, rescues_in([samples]))
    found += _method.friction(samples, summary)
    return Verdict(found if wrong else [*found, *_method.raw_frames(samples, summary)], summary)


def _records(samples: Samples, summary: Summary) -> Iterator[Finding]:
    """What the conditions keep from being known."""
    run = samples.conditions
    if found := obstacle(samples):
        yield Finding("uncorrected", Doubt.METHOD, obstacle=found)
    elif abs(excess := barostat_excess(run)) > 1e-6:
        yield Finding("near temperatures", excess=abs(excess))
    # A molecule that roams has three degrees of freedom or more, less three for them all.
    if "pressure" in summary and run.free_molecules is None and run.freedom + 3 < 3 * run.molecules:
        yield Finding("frozen gas", Doubt.ROWS)
    if "volume" in summary and run.mass is not None and run.total_mass is None:
        yield Finding("frozen mass")


def judge_replicas(
    verdicts: Mapping[str, Verdict], replicas: Sequence[Samples], pooled: Summary
) -> Verdict:
    """A replica may be too short by itself, but must have no other fault."""
    holders = defaultdict(list)
    for name, verdict in verdicts.items():
        for finding in (finding for finding in verdict.findings if finding.is_lasting):
            holders[sentence(finding)].append((name, finding))
    found, doubts = [], Doubt.NONE
    for (name, finding), *others in holders.values():
        kind = "in replicas" if others else "in a replica"
        named = Finding(kind, finding.doubt, name=name, others=len(others), signs=[finding])
        found.append(finding if len(others) + 1 == len(verdicts) else named)
    for finding in found[_MOST_NAMED:]:
        doubts |= finding.doubt
    found[_MOST_NAMED:] = [Finding("more faults", doubts)] if doubts else []
    if not holders:  # together they may show what none of them can
        found += _method.temperatures(replicas[0], pooled)
        found += (f for f in _method.rescues(replicas[0], rescues_in(replicas)) if f.doubt)
    summaries, answers = [v.summary for v in verdicts.values()], _time.has_error_bar(pooled)
    if key := next((key for key in answers if disagree(best_of_each(summaries, key))), None):
        values = (estimate.value for estimate in best_of_each(summaries, key))
        (_, low), *_, (_, high) = sorted(zip(values, verdicts, strict=True))
        found.append(Finding("disagreement", Doubt.ROWS, key=key, low=low, high=high))
    elif not found and (short := [key for key, has in answers.items() if not has]):
        found.append(Finding("short replicas", Doubt.SHORT, key=short[0]))
    return Verdict(found, pooled)
