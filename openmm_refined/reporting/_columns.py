"""The table's columns. Readers go by these names, so none of them may ever change."""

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

# Text; all other columns are numbers.
LABELS = (THERMOSTAT, THERMOMETER, ROTATION, ENSEMBLE)
# What all rows of one run have in common.
SETTINGS = (STEP_SIZE, TARGET, FREEDOM, MOLECULES, *LABELS)

REFINED_THERMOSTATS = ("NoseHoover", "CSVR", "NoseHooverLangevin", "Langevin")
ENSEMBLES = ("NVE", "NVT", "NPT")

ALL = (
    *(STEP, TIME, POTENTIAL, KINETIC, REFINED_POTENTIAL, REFINED_KINETIC),
    *(TEMPERATURE, TRANSLATIONAL, ROTATIONAL, CONSERVED, LOG_WEIGHT),
    *(PROCESSED_POTENTIAL, PROCESSED_LOG_WEIGHT, VIRIAL, PROCESSED_VIRIAL, PRESSURE, VOLUME),
    *SETTINGS,
)

Row = dict[str, int | float | str]
