"""The table's columns. Readers go by these names, so none of them may ever change.

A setting's column is declared in `Conditions`. To add any other, name it, put it in `_MEASURED`,
and give it a value where rows are measured. A row may leave out any column that is not `REQUIRED`,
provided that its conditions tell whether it does.
"""

from collections.abc import Collection, Iterable
from itertools import combinations_with_replacement

from ..model import _conditions
from ..model._conditions import PARAMETER as PARAMETER
from ..model._conditions import parameter_column as parameter_column

STEP = "Step"
TIME = "Time (ps)"
POTENTIAL = "Potential Energy (kJ/mole)"
KINETIC = "Kinetic Energy (kJ/mole)"
REFINED_POTENTIAL = "Refined Potential Energy (kJ/mole)"
REFINED_KINETIC = "Refined Kinetic Energy (kJ/mole)"
TEMPERATURE = "Refined Temperature (K)"
TRANSLATIONAL = "Translational Temperature (K)"
ROTATIONAL = "Rotational Temperature (K)"
CONSERVED = "Conserved Energy (kJ/mole)"
LOG_WEIGHT = "Log Weight"
PROCESSED_POTENTIAL = "Processed Potential Energy (kJ/mole)"
PROCESSED_LOG_WEIGHT = "Processed Log Weight"
VIRIAL = "Virial (kJ/mole)"
PROCESSED_VIRIAL = "Processed Virial (kJ/mole)"
PRESSURE = "Pressure (bar)"
VOLUME = "Box Volume (nm^3)"
RESCUES = "Rescues"  # in the interval that ends at the row
SOLUTE = "Solute Temperature (K)"
SOLVENT = "Solvent Temperature (K)"
RESONANCE = "Resonance Ratio"  # of the step to that at which the inner steps resonate
EDGES = ("Box X (nm)", "Box Y (nm)", "Box Z (nm)")
TILTS = ("Box XY (nm)", "Box XZ (nm)", "Box YZ (nm)")
# What the log weights gain, for each unit of an edge's logarithm, under a barostat.
BOX_TERMS = ("Box Term X", "Box Term Y", "Box Term Z")
PROCESSING = "Processing Energy (kJ/mole)"  # U(x) − U(x̂) to order h², in place of U(x̂)
# Over the interval that ends at a row.
SAMPLES = "Interval Samples"
MEANS = {
    "U": "Mean Potential Energy (kJ/mole)",
    "D": "Mean Processing Energy (kJ/mole)",
    "W": "Mean Processed Log Weight",
    "V": "Mean Box Volume (nm^3)",
}
COVARIANCES = {a + b: f"Covariance {a}{b}" for a, b in combinations_with_replacement(MEANS, 2)}
MOMENTS = (SAMPLES, *MEANS.values(), *COVARIANCES.values())
FINGERPRINT = "Fingerprint"
ITERATION = "Sampler Iteration"
# What the log weights gain, for each unit of a parameter of the inner forces.
INNER_TERM = "Inner Term: "  # and then its name

# Short names for the settings' columns. A new setting needs none.
_OF = _conditions.SETTINGS
STEP_SIZE = _OF["step_size"].column
TARGET = _OF["target"].column
FREEDOM = _OF["freedom"].column
MOLECULES = _OF["molecules"].column
THERMOSTAT = _OF["thermostat"].column
THERMOMETER = _OF["thermometer"].column
ROTATION = _OF["rotation"].column
ENSEMBLE = _OF["ensemble"].column
INTERVAL = _OF["interval"].column
PARTICLES = _OF["particles"].column
FREE_MOLECULES = _OF["free_molecules"].column
EVALUATIONS = _OF["has_evaluations"].column
FRICTION = _OF["friction"].column
STATE = _OF["state"].column
STATES = _OF["states"].column

MISSING = "nan"  # an empty cell would vanish between spaces

# What the first release wrote. Later columns follow these, so that none changes its place.
FORMAT_1 = (
    *(STEP, TIME, POTENTIAL, KINETIC, REFINED_POTENTIAL, REFINED_KINETIC),
    *(TEMPERATURE, TRANSLATIONAL, ROTATIONAL, CONSERVED, LOG_WEIGHT),
    *(PROCESSED_POTENTIAL, PROCESSED_LOG_WEIGHT, VIRIAL, PROCESSED_VIRIAL, PRESSURE, VOLUME),
    *(STEP_SIZE, TARGET, FREEDOM, MOLECULES, THERMOSTAT, THERMOMETER, ROTATION, ENSEMBLE),
)
_SINCE_FORMAT_2 = (RESCUES, *(s.column for s in _OF.values() if s.since > 2))
SETTINGS = tuple(setting.column for setting in _OF.values())
_MEASURED = (SOLUTE, SOLVENT, RESONANCE, RESCUES, *EDGES, *TILTS, *BOX_TERMS, PROCESSING, *MOMENTS)
ALL = tuple(dict.fromkeys((*FORMAT_1, *SETTINGS, ITERATION, *_MEASURED, FINGERPRINT)))

REQUIRED = (
    *(STEP, TIME, POTENTIAL, KINETIC, TEMPERATURE, STEP_SIZE, FREEDOM),
    *(MOLECULES, THERMOSTAT, THERMOMETER, ENSEMBLE),
)
# These may come and go within a segment. Any other column is full or empty throughout one.
INTERMITTENT = (VIRIAL, PROCESSED_VIRIAL, PRESSURE, RESCUES, *TILTS, *MOMENTS, FINGERPRINT)
# Text; all other columns are numbers.
LABELS = (*(s.column for s in _OF.values() if s.kind in (str, bool)), FINGERPRINT)
WHOLE = (STEP, ITERATION, SAMPLES, RESCUES, *(s.column for s in _OF.values() if s.kind is int))

ENSEMBLES = ("NVE", "NVT", "NPT")

Row = dict[str, int | float | str]


def interval_columns(has_barostat: bool) -> list[str]:
    """The means and covariances of an interval. Those of the volume need a barostat."""
    return [name for key, name in (MEANS | COVARIANCES).items() if has_barostat or "V" not in key]


def conditions(names: Iterable[str]) -> list[str]:
    """Those of these columns in which a change starts a new segment."""
    return list(filter(_conditions.is_condition, names))


def newer_than(stored: Collection[str], names: Collection[str]) -> set[str]:
    """Those of these columns that a table with the stored ones may be too old to have."""
    newer = set(_SINCE_FORMAT_2) if FINGERPRINT in stored else set(names).difference(FORMAT_1)
    return newer.intersection(names).difference(stored)


def ordered(names: Iterable[str]) -> list[str]:
    """Our columns among these, in the table's order. The fingerprint ends a row."""
    given = set(names)
    parameters = sorted(name for name in given if name.startswith((INNER_TERM, PARAMETER)))
    return [name for name in (*ALL[:-1], *parameters, FINGERPRINT) if name in given]
