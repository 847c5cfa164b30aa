"""A row for each repeat of each leg that a campaign has run, or should have run."""

import math
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

from .._errors import warn
from ._files import Document, Stored, class_of, files_in, key_of
from ._leg import FAULTY, RELIABLE, SHORT, judge_leg

UNJUDGED, STOCK, FAILED, MISSING = "unjudged", "stock", "failed", "missing"
VERDICTS = (RELIABLE, SHORT, FAULTY, UNJUDGED, STOCK, FAILED, MISSING)
UNKNOWN = "?"

_RELATIVE = "relative"
_PROTOCOLS = {  # by class: our word for it, how its units' names begin, and the legs of one file
    "RelativeHybridTopologyProtocol": (_RELATIVE, "HybridTopology", ()),
    "AbsoluteSolvationProtocol": ("solvation", "AHFE", ("solvent", "vacuum")),
    "AbsoluteBindingProtocol": ("binding", "ABFE", ("complex", "solvent")),
    "SepTopProtocol": ("septop", "SepTop", ("complex", "solvent")),
}
_WORDS = {start: word for word, start, _ in _PROTOCOLS.values()}
_LEGS = {word: legs for word, _, legs in _PROTOCOLS.values()}
_UNIT_NAME = re.compile(
    rf"(?:(?P<protocol>{'|'.join(_WORDS)}) [\w ]+(?::|, transformation) )?(?P<edge>.*?)"
    r"(?:,? (?P<leg>complex|solvent|vacuum) leg[:,])? repeat \d+ generation \d+",
    re.DOTALL,
)
_KILOJOULES = {"kilocalorie_per_mole": 4.184, "kilojoule_per_mole": 1.0}


class Place(NamedTuple):
    """Of a leg in the campaign."""

    edge: str
    protocol: str
    leg: str


class Energy(NamedTuple):
    """In kJ/mol."""

    value: float
    error: float


@dataclass(frozen=True)
class Row:
    """One repeat. What its file does not hold is None."""

    place: Place
    verdict: str
    file: Path | None = None
    notes: list[str] = field(default_factory=list)
    raw: Energy | None = None
    correction: Energy | None = None
    estimate: Energy | None = None
    rescues: int | None = None
    step: float | None = None  # in fs


def read_campaign(paths: Iterable[Path]) -> list[Row]:
    """The paths hold results, and may hold the plan too, which tells what is missing."""
    campaign = _Campaign()
    for path in paths:
        if not sum(map(campaign.read, files_in(path, ".json"))):
            warn(f"{path} holds no result or transformation of OpenFE.")
    if not (rows := campaign.rows()):
        raise ValueError("There is nothing to report. Name the folder of quickrun's result files.")
    return rows


class _Campaign:
    def __init__(self) -> None:
        self._rows: dict[str, Row] = {}  # by unit, so that a copy of a file counts once
        self._planned: set[Place] = set()
        self._legs: dict[str, str] = {}  # by the key of a start state
        self._starts: dict[str, str] = {}  # that key, for each unit whose file lacks its leg

    def read(self, path: Path) -> bool:
        """Whether the file belongs to a campaign."""
        try:
            document = Document(path)
            plans = document.all_of("Transformation")
            units = document.all_of("ProtocolUnitResult", "ProtocolUnitFailure")
            self._planned.update(place for plan in plans for place in self._places(document, plan))
            self._take(document, units, path)
            return bool(plans or units)
        except (ValueError, OSError) as error:
            reason = str(error)
        except (LookupError, TypeError, AttributeError) as error:
            reason = f"{path} is not as OpenFE writes its files ({error!r})."
        self._rows[str(path)] = Row(Place(UNKNOWN, UNKNOWN, UNKNOWN), FAILED, path, [reason])
        return True

    def _places(self, document: Document, plan: Stored) -> list[Place]:
        if (name := class_of(document.resolved(plan["protocol"]))) not in _PROTOCOLS:
            return []
        word, _, legs = _PROTOCOLS[name]
        start, end = (_components(document, plan[state]) for state in ("stateA", "stateB"))
        self._legs[key_of(plan["stateA"])] = leg = _leg_among(start)
        sides = [_names_only_in(start, end), _names_only_in(end, start)]
        edge = " to ".join(",".join(names) for names in sides if names)
        return [Place(edge, word, each) for each in legs or [leg]]

    def _take(self, document: Document, units: list[Stored], path: Path) -> None:
        """quickrun stores a unit twice, and a failure too if a later attempt went well."""
        done = {unit["source_key"]: unit for unit in units if "exception" not in unit}
        failed = {unit["source_key"]: unit for unit in units if "exception" in unit}
        states = [unit["inputs"]["stateA"] for unit in units if "stateA" in unit["inputs"]]
        whole = [state for state in states if "components" in document.resolved(state)]
        leg = _leg_among(_components(document, whole[0])) if whole else UNKNOWN
        remarks = []
        for key, unit in failed.items():
            kind, details = unit["exception"]
            reason = f"{kind}: {' '.join(map(str, details))}"
            if key in done:
                remarks.append(f"A part of this job was tried again, after {reason}")
                continue
            remarks.append("gather leaves out this file, since another part of it failed.")
            self._rows.setdefault(key, Row(_place_of(unit, leg), FAILED, path, [reason]))
            self._starts[key] = key_of(states[0]) if states else ""
        for key, unit in done.items():
            if "unit_estimate" in unit["outputs"]:
                row = _finished(Row(_place_of(unit, leg), STOCK, path), unit["outputs"])
                self._rows[key] = replace(row, notes=row.notes + remarks)

    def rows(self) -> list[Row]:
        """In the order of their edges, with the missing ones."""
        rows = []
        for key, row in self._rows.items():
            if row.place.leg == UNKNOWN and (start := self._starts.get(key)):
                row = replace(row, place=row.place._replace(leg=self._legs.get(start, UNKNOWN)))
            rows.append(row)
        found = {row.place for row in rows}
        missing = self._planned.union(_partners(found | self._planned)) - found
        return sorted([*rows, *(Row(place, MISSING) for place in missing)], key=lambda r: r.place)


def _partners(places: set[Place]) -> Iterator[Place]:
    """The other legs that these need for a free energy."""
    for place in places:
        if place.protocol != _RELATIVE:
            yield from (place._replace(leg=leg) for leg in _LEGS.get(place.protocol, ()))
        elif place._replace(leg=UNKNOWN) in places:
            continue  # the one that failed may be the partner
        elif place.leg != "solvent":
            yield place._replace(leg="solvent")
        elif not any(place._replace(leg=leg) in places for leg in ("complex", "vacuum")):
            yield place._replace(leg="complex or vacuum")


def _components(document: Document, state: Stored) -> list[Stored]:
    return [document.resolved(each) for each in document.resolved(state)["components"].values()]


def _names_only_in(components: list[Stored], others: list[Stored]) -> list[str]:
    own = (each for each in components if each not in others)
    return [each.get("molprops", {}).get("ofe-name", each.get("name", "")) for each in own]


def _leg_among(components: list[Stored]) -> str:
    modules = {each["__module__"].rpartition(".")[2] for each in components}
    if modules & {"proteincomponent", "solvatedpdbcomponent"}:
        return "complex"
    return "solvent" if "solventcomponent" in modules else "vacuum"


def _place_of(unit: Stored, leg: str) -> Place:
    """A unit's name is all that a failure keeps. Before 1.9, a relative one began with its edge."""
    if not (named := _UNIT_NAME.fullmatch(unit["name"])):
        return Place(unit["name"], UNKNOWN, leg)
    protocol = _WORDS.get(named["protocol"], UNKNOWN if named["leg"] else _RELATIVE)
    return Place(named["edge"], protocol, named["leg"] or leg)


def _finished(row: Row, outputs: dict[str, Any]) -> Row:
    estimate = _energy(outputs, "unit_estimate")
    if not all(map(math.isfinite, estimate)):
        return replace(row, verdict=FAILED, notes=["Its estimate or its error is not a number."])
    if "correction" not in outputs:
        return replace(row, raw=estimate, estimate=estimate)
    raw, correction = _energy(outputs, "raw_unit_estimate"), _energy(outputs, "correction")
    row = replace(row, raw=raw, correction=correction, estimate=estimate)
    if "verdict" in outputs:
        if (verdict := outputs["verdict"]) not in VERDICTS:
            raise ValueError(f"{row.file} has the verdict {verdict!r}, which this release lacks.")
        faults, rescues, step = list(outputs["faults"]), outputs["rescues"], outputs["step_in_fs"]
        return replace(row, verdict=verdict, notes=faults, rescues=int(rescues), step=float(step))
    try:  # an earlier release stored no verdict
        leg = judge_leg(Path(outputs["refined_table"]["path"]))
    except (ValueError, OSError) as error:
        known = "reliable" if outputs["correction_is_reliable"] else "not reliable"
        note = f"Its correction was {known}. To say more, its table must be read: {error}"
        return replace(row, verdict=UNJUDGED, notes=[note])
    return replace(row, verdict=leg.verdict, notes=leg.faults, rescues=leg.rescues, step=leg.step)


def _energy(outputs: dict[str, Any], name: str) -> Energy:
    stored = outputs[name], outputs[f"{name}_error"]
    return Energy(*(float(each["magnitude"]) * _KILOJOULES[each["unit"]] for each in stored))
