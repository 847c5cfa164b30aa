"""The verdict on a run: a list of checks, and one last word that follows from them.

A check takes a `Run` and yields findings. To add one, write it and put it in `CHECKS`.
"""

from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, NamedTuple

from ..mechanics._energies import BOLTZMANN
from ..reporting import _columns as c
from ._reweighting import MIN_SAMPLES, Estimate
from ._summary import why_uncorrected

if TYPE_CHECKING:
    from ._run import Run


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


def judge(run: "Run") -> Verdict:
    """Approves a run only if no check finds a fault."""
    findings = [finding for check in CHECKS for finding in check(run)]
    notes = [finding.text for finding in findings if not finding.is_fault]
    faults = [finding.text for finding in findings if finding.is_fault]
    if faults:
        last = "Not reliable: do not quote these averages as zero-step values."
    else:
        last = "Reliable: the corrected values are the zero-step answer, within their error bars."
    return Verdict([*notes, *faults, last], not faults)


def _correction(run: "Run") -> Iterator[Finding]:
    if reason := why_uncorrected(run.production):
        yield fault(
            f"These averages are not corrected for the step, because {reason}. For zero-step "
            'values, run RefinedCSVRIntegrator with thermometer="force" at constant volume.'
        )


def _equilibration(run: "Run") -> Iterator[Finding]:
    if not run._is_settled:
        yield fault("The potential energy is still drifting: run longer.")


def _length(run: "Run") -> Iterator[Finding]:
    potential = run.summary["potentialEnergy"]
    best = potential.corrected or potential.raw
    if best and not best.reliable:
        yield fault(
            f"The run is too short for its error bars, which need {MIN_SAMPLES} independent "
            "samples. Run it several times longer."
        )


def _temperature(run: "Run") -> Iterator[Finding]:
    first = run.production.iloc[0]
    if c.TARGET in first and _is_beyond(run.summary["temperature"].raw, first[c.TARGET], 1):
        yield fault("The temperature misses its target by over 1 K. Take a smaller step.")


def _equipartition(run: "Run") -> Iterator[Finding]:
    if (split := run.summary.get("temperatureSplit")) and _is_beyond(split.raw, 0, 3):
        yield fault("Translation and rotation differ by over 3 K. Take a smaller step.")


def _conservation(run: "Run") -> Iterator[Finding]:
    first = run.production.iloc[0]
    if "drift" in run.summary and c.TARGET in first:
        limit = first[c.FREEDOM] * BOLTZMANN * first[c.TARGET]
        if _is_beyond(run.summary["drift"].raw, 0, limit):
            yield fault(
                "The conserved energy drifts by over kT per degree of freedom per ns. Take a "
                "smaller step, or check that the forces go smoothly to zero at their cutoff."
            )


def _is_beyond(estimate: Estimate | None, expected: float, allowance: float) -> bool:
    """Whether all of the confidence interval is."""
    return estimate is not None and (
        estimate.interval[0] > expected + allowance or estimate.interval[1] < expected - allowance
    )


CHECKS: tuple[Callable[["Run"], Iterator[Finding]], ...] = (
    _correction,
    _equilibration,
    _length,
    _temperature,
    _equipartition,
    _conservation,
)
