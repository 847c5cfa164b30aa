"""The averages of a run."""

import numpy as np
import pandas as pd

from ..io import _columns as c
from ..model._numbers import BAR, BOLTZMANN, Array
from ._barostat import box_energy, box_log_weights, knows_pressure
from ._intervals import Intervals, processed_potential
from ._observables import drift, log_mean_weight, mean, variance
from ._obstacles import obstacle
from ._reweighting import Average, Estimate, reweight, scaled

_GRAMS_PER_ML = 1e21 / 6.02214076e23  # in 1 amu/nm^3


def summarize(table: pd.DataFrame) -> dict[str, Average]:
    """Corrected values use the linear estimator, and processed positions where they can."""
    columns = {name: table[name].to_numpy(float) for name in table if name not in c.LABELS}
    N, L = columns[c.MOLECULES][0], columns[c.FREEDOM][0]
    U, K = columns[c.POTENTIAL], columns[c.KINETIC]
    is_valid, intervals = obstacle(table) is None, Intervals(table)
    # A run with inner steps has only the processed weights.
    names = [name for name in (c.LOG_WEIGHT, c.PROCESSED_LOG_WEIGHT) if name in columns]
    logs = {name: columns[name] + box_log_weights(table) for name in names} if is_valid else {}

    def corrected(values: Array | None, weights: str, method: str = "linear") -> Estimate | None:
        if values is None or weights not in logs:
            return None
        return reweight(values, logs[weights], method)

    raw, potential = intervals.raw(True), intervals.corrected(True) if is_valid else None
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
    found["potentialEnergy"] = Average("kJ/mol", raw, potential)
    found["potentialEnergyPerMolecule"] = Average(
        "kJ/mol", scaled(raw, 1 / N), potential and scaled(potential, 1 / N)
    )
    if c.LOG_WEIGHT in logs:
        paper = corrected(U / N, c.LOG_WEIGHT, "exponential")
        found["potentialEnergyPerMoleculeExponential"] = Average("kJ/mol", None, paper)
    if is_valid and c.REFINED_POTENTIAL in columns:
        refined = mean(columns[c.REFINED_POTENTIAL] / N)
        found["refinedPotentialEnergyPerMolecule"] = Average("kJ/mol", refined)
    ensemble = table[c.ENSEMBLE].iloc[0]
    if (ensemble == "NVT" or knows_pressure(table)) and table.iloc[0].get(c.TARGET, 0) > 0:
        found["heatCapacityPerMolecule"] = _heat_capacity(table, logs.get(c.PROCESSED_LOG_WEIGHT))
    if c.VIRIAL in columns:
        virial = corrected(columns.get(c.PROCESSED_VIRIAL), c.PROCESSED_LOG_WEIGHT)
        found["virialPerMolecule"] = Average(
            "kJ/mol", mean(columns[c.VIRIAL] / N), virial and scaled(virial, 1 / N)
        )
        if c.PRESSURE in columns and c.VOLUME in columns:
            free = columns.get(c.FREE_MOLECULES, [N])[0]
            pressure = None
            if virial:
                ideal = 3 * free * BOLTZMANN * columns[c.TARGET][0]
                each = BAR * (ideal + columns[c.PROCESSED_VIRIAL]) / (3 * columns[c.VOLUME])
                pressure = corrected(each, c.PROCESSED_LOG_WEIGHT)
            found["pressure"] = Average("bar", mean(columns[c.PRESSURE]), pressure)
    if ensemble == "NPT" and c.VOLUME in columns:
        found |= _at_constant_pressure(table, intervals, logs.get(c.PROCESSED_LOG_WEIGHT))
    if c.LOG_WEIGHT in logs:
        kT = BOLTZMANN * columns[c.TARGET][0]
        for key, method in (("freeEnergy", "linear"), ("freeEnergyExponential", "exponential")):
            energy = scaled(log_mean_weight(logs[c.LOG_WEIGHT], method), kT)
            found[key] = Average("kJ/mol", None, energy)
    if c.CONSERVED in columns:
        nanoseconds = columns[c.STEP] * columns[c.STEP_SIZE] / 1000
        found["drift"] = Average("kJ/mol/ns", drift(nanoseconds, columns[c.CONSERVED]))
    return found


def total_energy(table: pd.DataFrame) -> Array:
    """U + K of each row or, under a barostat, the enthalpy."""
    return np.asarray(table[c.POTENTIAL] + table[c.KINETIC] + box_energy(table))


def processed_energy(table: pd.DataFrame) -> Array:
    """The same at the processed positions, and without K."""
    return processed_potential(table) + box_energy(table)


def _heat_capacity(table: pd.DataFrame, logs: Array | None) -> Average:
    """At a vanishing step the momenta add exactly Lk/2, so only the rest needs correcting."""
    first = table.iloc[0]
    scale = 1000 / (first[c.MOLECULES] * BOLTZMANN * first[c.TARGET] ** 2)
    raw = scaled(variance(total_energy(table)), scale)
    if logs is None:
        return Average("J/mol/K", raw)
    kinetic = first[c.FREEDOM] * (BOLTZMANN * first[c.TARGET]) ** 2 / 2
    excess = variance(processed_energy(table), logs)
    return Average("J/mol/K", raw, scaled(excess, scale, kinetic))


def _at_constant_pressure(
    table: pd.DataFrame, intervals: Intervals, logs: Array | None
) -> dict[str, Average]:
    """`logs` are the processed weights, if they are valid."""
    first, V = table.iloc[0], table[c.VOLUME].to_numpy(float)

    def of_box(unit: str, values: Array) -> Average:
        corrected = None if logs is None else intervals.corrected(False, values)
        return Average(unit, intervals.raw(False, values), corrected)

    found = {"volume": (volume := of_box("nm^3", V))}
    if c.MASS in first:
        found["density"] = of_box("g/mL", _GRAMS_PER_ML * first[c.MASS] / V)
    if not knows_pressure(table):
        return found
    N, kT = first[c.MOLECULES], BOLTZMANN * first.get(c.TARGET, 0)
    raw = scaled(mean(total_energy(table)), 1 / N)
    kinetic, work = first[c.FREEDOM] * kT / 2, box_energy(table)
    enthalpy = None if logs is None else scaled(intervals.corrected(True, work), 1 / N, kinetic)
    found["enthalpyPerMolecule"] = Average("kJ/mol", raw, enthalpy)
    if kT > 0 and ":volume" not in first.get(c.BAROSTAT_MOVES, ""):
        found["compressibility"] = Average(
            "1/GPa",
            scaled(variance(V), compressibility_scale(V.mean(), kT)),
            volume.corrected
            and scaled(variance(V, logs), compressibility_scale(volume.corrected.value, kT)),
        )
    return found


def compressibility_scale(volume: float, kT: float) -> float:
    """What turns the volume's variance into the compressibility, in 1/GPa."""
    return 1e4 / (BAR * kT * volume)
