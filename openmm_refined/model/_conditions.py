"""The one description of a run: the conditions under which its rows were sampled.

A setting is declared here, as a field of `Conditions`, and nowhere else. It then has a column in
the table, is checked when that is read, starts a segment when it changes, and keeps replicas apart.
As a field of its base, `Method`, it is also checked as an argument and kept in the plugin's XML.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields
from functools import cache, partial
from typing import Any, Literal, NamedTuple, get_args
from urllib.parse import quote, unquote

from .._arguments import choice, count

Cell = int | float | str
PARAMETER = "Parameter: "  # and then its name
NO_THERMOSTAT = "none"
THERMOMETERS = ("stencil", "symmetric", "force", "plain")
ROTATIONS = ("exact", "no-squish", "constraints")
# In K. An integrator's own inertia is lightest up to the first, and heaviest from the second on.
COOL, HOT = 310.0, 500.0


class Setting(NamedTuple):
    """How a field of `Conditions` is stored and judged. A value at its default is left out."""

    column: str
    since: int  # the first format of the table that has it
    # What it changes: only how rows are written, also the path that the run takes, or also the
    # step's bias. Replicas may differ in the first kind, and a free energy's ends in the first two.
    affects: Literal["rows", "path", "bias"] = "path"
    sign: Literal["any", "positive", "not negative"] = "any"
    formerly: Callable[[Mapping[str, Any]], Any] | None = None  # its value where the cell is empty
    # For a field of `Method`: what judges the argument, and its name in XML if not in camel case.
    check: Callable[[str, Any], Any] | None = None
    attribute: str | None = None
    kind: type = object  # from the field's annotation. A bool is written as "yes" or "no".


def _required(column: str, **more: Any) -> Any:
    return field(metadata={"setting": Setting(column, 1, **more)})


def _optional(column: str, since: int, default: Any = None, **more: Any) -> Any:
    return field(default=default, metadata={"setting": Setting(column, since, **more)})


def _if_named(names: tuple[str, ...], value: Any) -> Callable[[Mapping[str, Any]], Any]:
    """An older table tells some things only by its thermostat's name. Nothing else goes by that."""
    return lambda cells: value if cells["Thermostat"] in names else None


FORMER_THERMOSTATS = ("NoseHoover", "CSVR", "NoseHooverLangevin", "Langevin")


@dataclass(frozen=True, kw_only=True)
class Method:
    """The conditions that an integrator is made with. None is "does not apply"."""

    thermostat: str = _required("Thermostat")  # its name
    thermometer: str = _required("Thermometer", check=partial(choice, choices=THERMOMETERS))
    rotation: str | None = _optional("Rotation", 1, check=partial(choice, choices=ROTATIONS))
    inner_steps: int | None = _optional(
        "Inner Steps", 2, affects="bias", check=partial(count, limit=100)
    )
    # Whether the thermostat gives the ensemble that the weights assume.
    is_canonical: bool | None = _optional(
        "Canonical", 2, formerly=_if_named(FORMER_THERMOSTATS, True)
    )
    # Whether the atoms move with the integrator's own inertia, and not with their masses.
    has_model: bool = _optional(
        "Own Inertia", 4, default=False, affects="bias", attribute="hasOwnInertia"
    )
    # What that inertia is made for. Equal inertias share a value in the table: see `inertia_for`.
    max_temperature: float = _optional(
        "Max Temperature (K)", 6, default=HOT, affects="bias", sign="positive"
    )

    @property
    def inertia_for(self) -> float:
        """The highest temperature that would be given this same inertia, up to `HOT`."""
        return min(max(self.max_temperature, COOL), HOT)

    def hotter_inertia(self, temperature: float) -> str | None:
        """The argument that gives a run at this temperature heavier rods, if there is one."""
        if not self.has_model or self.inertia_for == HOT:
            return None
        wanted = temperature if temperature > self.inertia_for else HOT
        return f"maxTemperature={math.ceil(wanted)}*kelvin"


@dataclass(frozen=True, kw_only=True)
class Conditions(Method):
    """What all rows of a segment share, in the units of their columns. None is "does not apply"."""

    step_size: float = _required("Step Size (ps)", affects="bias", sign="positive")
    target: float | None = _optional(
        "Target Temperature (K)", 1, affects="bias", sign="not negative"
    )
    freedom: int = _required("Degrees of Freedom", affects="bias", sign="positive")
    molecules: int = _required("Molecules", sign="positive")
    ensemble: str = _required("Ensemble", affects="bias")
    interval: int | None = _optional("Report Interval", 2, affects="rows")
    particles: int | None = _optional("Particles", 2)
    # Of the atoms that move. The sum of inverses shows changed masses, which the total does not.
    mass: float | None = _optional("Mass (Da)", 2, affects="bias")
    inverse_masses: float | None = _optional("Sum of Inverse Masses (1/Da)", 3, affects="bias")
    forces: int | None = _optional("Forces", 2)
    free_molecules: int | None = _optional("Free Molecules", 2)
    has_evaluations: bool = _optional("Extra Evaluations", 2, default=True, affects="rows")
    barostat: str | None = _optional("Barostat", 2)
    barostat_moves: str | None = _optional("Barostat Moves", 2, affects="bias")
    pressure: float | None = _optional("Target Pressure (bar)", 2)
    barostat_temperature: float | None = _optional("Barostat Temperature (K)", 2)
    # Of noise on each atom. NaN says that there is some, and that the table is too old to hold it.
    friction: float | None = _optional(
        "Friction (1/ps)", 4, sign="not negative", formerly=_if_named(("Langevin",), math.nan)
    )
    # What the frozen atoms would weigh, if there are any and that is known.
    frozen_mass: float | None = _optional("Frozen Mass (Da)", 4, sign="not negative")
    # The index of a sampler's state, and how many it has.
    state: int | None = _optional("Sampler State", 5, sign="not negative")
    states: int | None = _optional("Sampler States", 5, sign="positive")
    parameters: Mapping[str, float] = field(default_factory=dict)

    @classmethod
    def from_cells(cls, row: Mapping[str, Any]) -> "Conditions":
        """Those of a row of any format, by column. A `ValueError` names a cell that cannot be."""
        cells, values = condition_cells(row), {}
        for name, setting in SETTINGS.items():
            if (cell := cells.get(setting.column)) is None:
                if setting.formerly:
                    values[name] = setting.formerly(cells)
                continue
            if setting.sign == "positive" and float(cell) <= 0:
                raise ValueError(f"{setting.column} must be positive")
            if setting.sign == "not negative" and float(cell) < 0:
                raise ValueError(f"{setting.column} must not be negative")
            values[name] = cell == "yes" if setting.kind is bool else cell
        columns = (name for name in cells if name.startswith(PARAMETER))
        parameters = {unquote(name.removeprefix(PARAMETER)): float(cells[name]) for name in columns}
        return cls(**values, parameters=parameters)

    def cells(self) -> dict[str, Cell]:
        """As a row holds them."""
        row = {
            column: ("yes" if value else "no") if is_bool else value
            for name, column, default, is_bool in _CELLS
            if (value := getattr(self, name)) != default and value == value
        }
        return row | {parameter_column(name): value for name, value in self.parameters.items()}

    @property
    def is_isobaric(self) -> bool:
        """Whether a barostat drove the run."""
        return self.ensemble == "NPT"

    @property
    def total_mass(self) -> float | None:
        """With the frozen atoms. None if that is not known."""
        has_frozen = self.free_molecules is not None and self.free_molecules < self.molecules
        if self.mass is None or (has_frozen and self.frozen_mass is None):
            return None
        return self.mass + (self.frozen_mass or 0.0)


_DECLARED = {
    f.name: f.metadata["setting"]._replace(kind=(*get_args(f.type), f.type)[0])
    for f in fields(Conditions)
    if f.metadata
}
# Columns that have been released keep their places. Any others follow them.
_PLACES = (
    *("step_size", "target", "freedom", "molecules", "thermostat", "thermometer", "rotation"),
    *("ensemble", "interval", "particles", "mass", "inverse_masses", "forces", "free_molecules"),
    *("inner_steps", "is_canonical", "has_evaluations", "barostat", "barostat_moves", "pressure"),
    *("barostat_temperature", "friction", "has_model", "frozen_mass", "state", "states"),
)
SETTINGS: dict[str, Setting] = {name: _DECLARED[name] for name in (*_PLACES, *_DECLARED)}
_DEFAULTS = {f.name: f.default for f in fields(Conditions)}
_CELLS = [(name, s.column, _DEFAULTS[name], s.kind is bool) for name, s in SETTINGS.items()]
_KINDS = {s.column: str if s.kind is bool else s.kind for s in SETTINGS.values()}


def is_condition(column: str) -> bool:
    """Whether a change in this column starts a new segment."""
    return column in _KINDS or column.startswith(PARAMETER)


def condition_cells(row: Mapping[str, Any]) -> dict[str, Cell]:
    """Those cells of a row that hold a condition and are not NaN, in Python's own types."""
    filled = ((name, cell) for name, cell in row.items() if is_condition(name) and cell == cell)
    return {name: _KINDS.get(name, float)(cell) for name, cell in filled}


@cache
def parameter_column(name: str, kind: str = PARAMETER) -> str:
    """A column of a global parameter. Its name is escaped as in a URL, so that any will do."""
    return kind + quote(name, safe="")
