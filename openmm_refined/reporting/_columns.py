"""The table's columns. Readers go by these names, so none of them may ever change.

To add a column, name it, put it in `ALL` before `FINGERPRINT`, and give it a value in `_row.py`. If
a change in it should start a new segment, put it in `SETTINGS` instead. A row may leave out any
column that is not `REQUIRED`, provided that its settings tell whether it does.
"""

from collections.abc import Collection, Iterable
from itertools import combinations_with_replacement
from urllib.parse import quote, unquote

from ..mechanics._scheme import LONG_STEP as LONG_STEP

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
STEP_SIZE = "Step Size (ps)"
TARGET = "Target Temperature (K)"
FREEDOM = "Degrees of Freedom"
MOLECULES = "Molecules"
THERMOSTAT = "Thermostat"
THERMOMETER = "Thermometer"
ROTATION = "Rotation"
ENSEMBLE = "Ensemble"
INTERVAL = "Report Interval"
PARTICLES = "Particles"
MASS = "Mass (Da)"
INVERSE_MASSES = "Sum of Inverse Masses (1/Da)"  # shows changed masses, which the total does not
FORCES = "Forces"
FREE_MOLECULES = "Free Molecules"
BAROSTAT = "Barostat"
BAROSTAT_MOVES = "Barostat Moves"
TARGET_PRESSURE = "Target Pressure (bar)"
BAROSTAT_TEMPERATURE = "Barostat Temperature (K)"
INNER_STEPS = "Inner Steps"
CANONICAL = "Canonical"  # "yes" if the thermostat gives the ensemble that the weights assume
FRICTION = "Friction (1/ps)"
RESCUES = "Rescues"  # in the interval that ends at the row
SOLUTE = "Solute Temperature (K)"
SOLVENT = "Solvent Temperature (K)"
RESONANCE = "Resonance Ratio"  # of the step to that at which the inner steps resonate
EDGES = ("Box X (nm)", "Box Y (nm)", "Box Z (nm)")
TILTS = ("Box XY (nm)", "Box XZ (nm)", "Box YZ (nm)")
# What the log weights gain, for each unit of an edge's logarithm, under a barostat.
BOX_TERMS = ("Box Term X", "Box Term Y", "Box Term Z")
EVALUATIONS = "Extra Evaluations"  # "no", in rows that leave out what would cost one
PROCESSING = "Processing Energy (kJ/mole)"  # U(x) − U(x̂) to order h², in those rows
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
PARAMETER = "Parameter: "  # and then its name
# What the log weights gain, for each unit of a parameter of the inner forces.
INNER_TERM = "Inner Term: "  # and then its name

MISSING = "nan"  # an empty cell would vanish between spaces

# What the first release wrote. Later columns follow these, so that none changes its place.
FORMAT_1 = (
    *(STEP, TIME, POTENTIAL, KINETIC, REFINED_POTENTIAL, REFINED_KINETIC),
    *(TEMPERATURE, TRANSLATIONAL, ROTATIONAL, CONSERVED, LOG_WEIGHT),
    *(PROCESSED_POTENTIAL, PROCESSED_LOG_WEIGHT, VIRIAL, PROCESSED_VIRIAL, PRESSURE, VOLUME),
    *(STEP_SIZE, TARGET, FREEDOM, MOLECULES, THERMOSTAT, THERMOMETER, ROTATION, ENSEMBLE),
)
_SINCE_FORMAT_2 = (INVERSE_MASSES, FRICTION, RESCUES)
# With the global parameters, these are a row's conditions: what all rows of a segment share.
SETTINGS = (
    *(STEP_SIZE, TARGET, FREEDOM, MOLECULES, THERMOSTAT, THERMOMETER, ROTATION, ENSEMBLE),
    *(INTERVAL, PARTICLES, MASS, INVERSE_MASSES, FORCES, FREE_MOLECULES, INNER_STEPS, CANONICAL),
    *(EVALUATIONS, BAROSTAT, BAROSTAT_MOVES, TARGET_PRESSURE, BAROSTAT_TEMPERATURE, FRICTION),
)
_MEASURED = (SOLUTE, SOLVENT, RESONANCE, RESCUES, *EDGES, *TILTS, *BOX_TERMS, PROCESSING, *MOMENTS)
ALL = tuple(dict.fromkeys((*FORMAT_1, *SETTINGS, *_MEASURED, FINGERPRINT)))

REQUIRED = (
    *(STEP, TIME, POTENTIAL, KINETIC, TEMPERATURE, STEP_SIZE, FREEDOM),
    *(MOLECULES, THERMOSTAT, THERMOMETER, ENSEMBLE),
)
# These may come and go within a segment. Any other column is full or empty throughout one.
INTERMITTENT = (VIRIAL, PROCESSED_VIRIAL, PRESSURE, RESCUES, *TILTS, *MOMENTS, FINGERPRINT)
# Text; all other columns are numbers.
LABELS = (
    THERMOSTAT,
    THERMOMETER,
    ROTATION,
    ENSEMBLE,
    CANONICAL,
    EVALUATIONS,
    BAROSTAT,
    BAROSTAT_MOVES,
    FINGERPRINT,
)
WHOLE = (
    STEP,
    FREEDOM,
    MOLECULES,
    INTERVAL,
    PARTICLES,
    FORCES,
    FREE_MOLECULES,
    INNER_STEPS,
    SAMPLES,
    RESCUES,
)

LANGEVIN_THERMOSTATS = ("Langevin", LONG_STEP)
REFINED_THERMOSTATS = ("NoseHoover", "CSVR", "NoseHooverLangevin", *LANGEVIN_THERMOSTATS)
ENSEMBLES = ("NVE", "NVT", "NPT")

Row = dict[str, int | float | str]


def parameter_column(name: str, kind: str = PARAMETER) -> str:
    """A column of a global parameter. Its name is escaped as in a URL, so that any will do."""
    return kind + quote(name, safe="")


def parameter_name(column: str) -> str | None:
    """None if the column is no global parameter's."""
    return unquote(column.removeprefix(PARAMETER)) if column.startswith(PARAMETER) else None


def interval_columns(has_barostat: bool) -> list[str]:
    """The means and covariances of an interval. Those of the volume need a barostat."""
    return [name for key, name in (MEANS | COVARIANCES).items() if has_barostat or "V" not in key]


def conditions(names: Iterable[str]) -> list[str]:
    """Those of these columns in which a change starts a new segment."""
    return [name for name in names if name in SETTINGS or name.startswith(PARAMETER)]


def newer_than(stored: Collection[str], names: Collection[str]) -> set[str]:
    """Those of these columns that a table with the stored ones may be too old to have."""
    newer = set(_SINCE_FORMAT_2) if FINGERPRINT in stored else set(names).difference(FORMAT_1)
    return newer.intersection(names).difference(stored)


def ordered(names: Iterable[str]) -> list[str]:
    """Our columns among these, in the table's order. The fingerprint ends a row."""
    given = set(names)
    parameters = sorted(name for name in given if name.startswith((INNER_TERM, PARAMETER)))
    return [name for name in (*ALL[:-1], *parameters, FINGERPRINT) if name in given]
