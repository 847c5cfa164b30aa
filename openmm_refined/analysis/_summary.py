"""The averages of a run."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from ..mechanics._energies import BOLTZMANN
from ..mechanics._partition import Array
from ..reporting import _columns as c
from ..reporting._row import BAR
from ._observables import drift, fluctuation_capacity, log_mean_weight, mean
from ._reweighting import Average, Estimate, reweight, scaled

_GRAMS_PER_ML = 1e21 / 6.02214076e23  # in 1 amu/nm^3


class Obstacle(NamedTuple):
    """Why a run cannot be corrected, as a clause, and what to do, as a sentence."""

    reason: str
    remedy: str


def obstacle(table: pd.DataFrame) -> Obstacle | None:
    """None if the weights are valid: a refined thermostat drove the run, at constant volume."""
    first = table.iloc[0]
    use_refined = 'Use RefinedCSVRIntegrator with thermometer="force".'
    if first[c.ENSEMBLE] == "NPT":
        return Obstacle(
            "a barostat drove the run", "Run again at the mean volume, without the barostat."
        )
    if first[c.ENSEMBLE] != "NVT":
        return Obstacle("no thermostat drove the run", use_refined)
    is_known = first[c.THERMOSTAT] in c.REFINED_THERMOSTATS  # for tables that do not say
    if not (first[c.CANONICAL] == "yes" if c.CANONICAL in first else is_known):
        return Obstacle(f"the thermostat, {first[c.THERMOSTAT]}, is not a refined one", use_refined)
    if first[c.THERMOMETER] == "plain":
        return Obstacle(
            "the thermostat read the plain kinetic energy", 'Give it thermometer="force".'
        )
    if c.VOLUME in table and np.ptp(table[c.VOLUME]) > 1e-6 * first[c.VOLUME]:
        return Obstacle("the volume changed", "Discard the rows up to its last change.")
    if first.get(c.TARGET) == 0:
        return Obstacle("the target temperature is 0 K", "Run at a temperature above zero.")
    for name in (c.TARGET, c.PROCESSED_POTENTIAL, c.PROCESSED_LOG_WEIGHT):
        if name not in table:
            return Obstacle(
                f"the column {name!r} has been removed", "Analyze the table as it was written."
            )
    return None


def why_uncorrected(table: pd.DataFrame) -> str | None:
    """The reason that `obstacle` gives."""
    found = obstacle(table)
    return found.reason if found else None


def summarize(table: pd.DataFrame) -> dict[str, Average]:
    """Corrected values use the linear estimator, and processed positions where they can."""
    columns = {name: table[name].to_numpy(float) for name in table if name not in c.LABELS}
    N, L = columns[c.MOLECULES][0], columns[c.FREEDOM][0]
    U, K = columns[c.POTENTIAL], columns[c.KINETIC]
    is_valid = obstacle(table) is None
    has_raw_weights = is_valid and c.LOG_WEIGHT in columns  # a run with inner steps has none

    def corrected(values: Array | None, weights: str, method: str = "linear") -> Estimate | None:
        if not is_valid or values is None or weights not in columns:
            return None
        return reweight(values, columns[weights], method)

    potential = corrected(columns.get(c.PROCESSED_POTENTIAL), c.PROCESSED_LOG_WEIGHT)
    found = {
        "temperature": Average(
            "K", mean(columns[c.TEMPERATURE]), corrected(2 * K / (L * BOLTZMANN), c.LOG_WEIGHT)
        )
    }
    parts = {"translational": c.TRANSLATIONAL, "rotational": c.ROTATIONAL}
    for key, name in (parts | {"solute": c.SOLUTE, "solvent": c.SOLVENT}).items():
        if name in columns:
            found[f"{key}Temperature"] = Average("K", mean(columns[name]))
    if c.TRANSLATIONAL in columns and c.ROTATIONAL in columns:
        found["temperatureSplit"] = Average(
            "K", mean(columns[c.TRANSLATIONAL] - columns[c.ROTATIONAL])
        )
    found["potentialEnergy"] = Average("kJ/mol", mean(U), potential)
    found["potentialEnergyPerMolecule"] = Average(
        "kJ/mol", mean(U / N), potential and scaled(potential, 1 / N)
    )
    if has_raw_weights:
        paper = corrected(U / N, c.LOG_WEIGHT, "exponential")
        found["potentialEnergyPerMoleculeExponential"] = Average("kJ/mol", None, paper)
    if is_valid and c.REFINED_POTENTIAL in columns:
        refined = mean(columns[c.REFINED_POTENTIAL] / N)
        found["refinedPotentialEnergyPerMolecule"] = Average("kJ/mol", refined)
    if table[c.ENSEMBLE].iloc[0] == "NVT" and table.iloc[0].get(c.TARGET, 0) > 0:
        found["heatCapacityPerMolecule"] = _heat_capacity(columns, is_valid)
    if c.VIRIAL in columns:
        virial = corrected(columns.get(c.PROCESSED_VIRIAL), c.PROCESSED_LOG_WEIGHT)
        found["virialPerMolecule"] = Average(
            "kJ/mol", mean(columns[c.VIRIAL] / N), virial and scaled(virial, 1 / N)
        )
        if c.PRESSURE in columns and c.VOLUME in columns:
            free = columns.get(c.FREE_MOLECULES, [N])[0]
            ideal = 3 * free * BOLTZMANN * columns[c.TARGET][0] if virial else 0
            pressure = virial and scaled(virial, BAR / (3 * columns[c.VOLUME][0]), ideal)
            found["pressure"] = Average("bar", mean(columns[c.PRESSURE]), pressure)
    if table[c.ENSEMBLE].iloc[0] == "NPT" and c.VOLUME in columns:
        found["volume"] = Average("nm^3", mean(columns[c.VOLUME]))
        if c.MASS in columns:
            density = _GRAMS_PER_ML * columns[c.MASS] / columns[c.VOLUME]
            found["density"] = Average("g/mL", mean(density))
    if has_raw_weights:
        kT = BOLTZMANN * columns[c.TARGET][0]
        for key, method in (("freeEnergy", "linear"), ("freeEnergyExponential", "exponential")):
            energy = scaled(log_mean_weight(columns[c.LOG_WEIGHT], method), kT)
            found[key] = Average("kJ/mol", None, energy)
    if c.CONSERVED in columns:
        nanoseconds = columns[c.STEP] * columns[c.STEP_SIZE] / 1000
        found["drift"] = Average("kJ/mol/ns", drift(nanoseconds, columns[c.CONSERVED]))
    return found


def _heat_capacity(columns: dict[str, Array], is_valid: bool) -> Average:
    """At a vanishing step the momenta add exactly Lk/2, so only U's part needs correcting."""
    T, per_molecule = columns[c.TARGET][0], 1000 / columns[c.MOLECULES][0]
    H = columns[c.POTENTIAL] + columns[c.KINETIC]
    raw = scaled(fluctuation_capacity(H, np.zeros(len(H)), T), per_molecule)
    if not is_valid:
        return Average("J/mol/K", raw)
    excess = fluctuation_capacity(
        columns[c.PROCESSED_POTENTIAL], columns[c.PROCESSED_LOG_WEIGHT], T
    )
    return Average(
        "J/mol/K", raw, scaled(excess, per_molecule, columns[c.FREEDOM][0] * BOLTZMANN / 2)
    )
