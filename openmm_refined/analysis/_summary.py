"""The averages of a run."""

import numpy as np
import pandas as pd

from ..mechanics._energies import BOLTZMANN
from ..mechanics._partition import Array
from ..reporting import _columns as c
from ..reporting._row import BAR
from ._observables import drift, fluctuation_capacity, log_mean_weight, mean
from ._reweighting import Average, Estimate, reweight, scaled


def why_uncorrected(table: pd.DataFrame) -> str | None:
    """None if the weights are valid: a refined thermostat drove the run, at constant volume."""
    first = table.iloc[0]
    if first[c.ENSEMBLE] == "NPT":
        return "a barostat drove it, and a barostat does not know the refined energy"
    if first[c.ENSEMBLE] != "NVT":
        return "no thermostat drove it"
    if first[c.THERMOSTAT] not in c.REFINED_THERMOSTATS:
        return f"its thermostat, {first[c.THERMOSTAT]}, is not a refined one"
    if first[c.THERMOMETER] == "plain":
        return "its thermostat read the plain kinetic energy"
    if c.VOLUME in table and np.ptp(table[c.VOLUME]) > 1e-6 * first[c.VOLUME]:
        return "its volume changed"
    for name in (c.TARGET, c.LOG_WEIGHT, c.PROCESSED_POTENTIAL, c.PROCESSED_LOG_WEIGHT):
        if name not in table:
            return f"its column {name!r} has been removed"
    return None


def summarize(table: pd.DataFrame) -> dict[str, Average]:
    """Corrected values use the linear estimator, and processed positions where they can."""
    columns = {name: table[name].to_numpy(float) for name in table if name not in c.LABELS}
    N, L = columns[c.MOLECULES][0], columns[c.FREEDOM][0]
    U, K = columns[c.POTENTIAL], columns[c.KINETIC]
    is_valid = why_uncorrected(table) is None

    def corrected(values: Array | None, weights: str, method: str = "linear") -> Estimate | None:
        return (
            reweight(values, columns[weights], method) if is_valid and values is not None else None
        )

    potential = corrected(columns.get(c.PROCESSED_POTENTIAL), c.PROCESSED_LOG_WEIGHT)
    found = {
        "temperature": Average(
            "K", mean(columns[c.TEMPERATURE]), corrected(2 * K / (L * BOLTZMANN), c.LOG_WEIGHT)
        )
    }
    for key, name in (("translational", c.TRANSLATIONAL), ("rotational", c.ROTATIONAL)):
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
    if is_valid:
        paper = corrected(U / N, c.LOG_WEIGHT, "exponential")
        found["potentialEnergyPerMoleculeExponential"] = Average("kJ/mol", None, paper)
        if c.REFINED_POTENTIAL in columns:
            refined = mean(columns[c.REFINED_POTENTIAL] / N)
            found["refinedPotentialEnergyPerMolecule"] = Average("kJ/mol", refined)
    if table[c.ENSEMBLE].iloc[0] == "NVT" and c.TARGET in columns:
        found["heatCapacityPerMolecule"] = _heat_capacity(columns, is_valid)
    if c.VIRIAL in columns:
        virial = corrected(columns.get(c.PROCESSED_VIRIAL), c.PROCESSED_LOG_WEIGHT)
        found["virialPerMolecule"] = Average(
            "kJ/mol", mean(columns[c.VIRIAL] / N), virial and scaled(virial, 1 / N)
        )
        if c.PRESSURE in columns and c.VOLUME in columns:
            ideal = 3 * N * BOLTZMANN * columns[c.TARGET][0] if virial else 0
            pressure = virial and scaled(virial, BAR / (3 * columns[c.VOLUME][0]), ideal)
            found["pressure"] = Average("bar", mean(columns[c.PRESSURE]), pressure)
    if table[c.ENSEMBLE].iloc[0] == "NPT" and c.VOLUME in columns:
        found["volume"] = Average("nm^3", mean(columns[c.VOLUME]))
    if is_valid:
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
