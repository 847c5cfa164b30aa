"""The averages of a run."""

from ..io import _columns as c
from ..model._numbers import BAR, BOLTZMANN, Array
from ._barostat import box_energy
from ._intervals import Intervals, processed_potential
from ._observables import drift, log_mean_weight, mean, variance
from ._reweighting import Average, Estimate, reweight, scaled
from ._samples import Samples

Summary = dict[str, Average]
_GRAMS_PER_ML = 1e21 / 6.02214076e23  # in 1 amu/nm^3


def summarize(samples: Samples, has_weights: bool) -> Summary:
    """Corrected values use the linear estimator, and processed positions where they can."""
    conditions, intervals, kT = samples.conditions, Intervals(samples), samples.kT
    N, L = conditions.molecules, conditions.freedom
    # A run with inner steps has only the processed weights.
    logs, processed = (
        samples[name] + intervals.box_logs if has_weights and name in samples else None
        for name in (c.LOG_WEIGHT, c.PROCESSED_LOG_WEIGHT)
    )
    plain = _corrected(2 * samples[c.KINETIC] / (L * BOLTZMANN), logs)
    found = {"temperature": Average("K", mean(samples[c.TEMPERATURE]), plain)}
    parts = {"translational": c.TRANSLATIONAL, "rotational": c.ROTATIONAL}
    for key, name in (parts | {"solute": c.SOLUTE, "solvent": c.SOLVENT}).items():
        if name in samples:
            found[f"{key}Temperature"] = Average("K", mean(samples[name]))
    if c.TRANSLATIONAL in samples and c.ROTATIONAL in samples:
        split = samples[c.TRANSLATIONAL] - samples[c.ROTATIONAL]
        found["temperatureSplit"] = Average("K", mean(split))
    U = Average("kJ/mol", intervals.raw(True), intervals.corrected(True) if has_weights else None)
    found["potentialEnergy"], found["potentialEnergyPerMolecule"] = U, times(U, 1 / N)
    if logs is not None:
        paper = reweight(samples[c.POTENTIAL] / N, logs, "exponential")
        found["potentialEnergyPerMoleculeExponential"] = Average("kJ/mol", None, paper)
    if has_weights and c.REFINED_POTENTIAL in samples:
        refined = mean(samples[c.REFINED_POTENTIAL] / N)
        found["refinedPotentialEnergyPerMolecule"] = Average("kJ/mol", refined)
    if (conditions.ensemble == "NVT" or _knows_work(samples)) and kT > 0:
        found["heatCapacityPerMolecule"] = _heat_capacity(samples, processed)
    if c.VIRIAL in samples:
        found |= _from_virial(samples, processed)
    if conditions.is_isobaric and c.VOLUME in samples:
        found |= _at_constant_pressure(samples, intervals, processed)
    if logs is not None:
        for key, method in (("freeEnergy", "linear"), ("freeEnergyExponential", "exponential")):
            found[key] = Average("kJ/mol", None, scaled(log_mean_weight(logs, method), kT))
    if c.CONSERVED in samples:
        nanoseconds = samples[c.STEP] * conditions.step_size / 1000
        found["drift"] = Average("kJ/mol/ns", drift(nanoseconds, samples[c.CONSERVED]))
    return found


def times(average: Average, factor: float) -> Average:
    """Both of its estimates, times a positive number."""
    both = (average.raw, average.corrected)
    return Average(average.unit, *(e and scaled(e, factor) for e in both))


def total_energy(samples: Samples) -> Array:
    """U + K of each row or, under a barostat, the enthalpy."""
    return samples[c.POTENTIAL] + samples[c.KINETIC] + box_energy(samples)


def processed_energy(samples: Samples) -> Array:
    """The same at the processed positions, and without K."""
    return processed_potential(samples) + box_energy(samples)


def heat_capacity_scale(samples: Samples) -> float:
    """What turns the energy's variance into the heat capacity of a molecule, in J/mol/K."""
    return 1000 * BOLTZMANN / (samples.conditions.molecules * samples.kT**2)


def compressibility_scale(volume: float, kT: float) -> float:
    """What turns the volume's variance into the compressibility, in 1/GPa."""
    return 1e4 / (BAR * kT * volume)


def _corrected(values: Array | None, logs: Array | None) -> Estimate | None:
    return None if values is None or logs is None else reweight(values, logs, "linear")


def _knows_work(samples: Samples) -> bool:
    has_box = all(name in samples for name in (c.VOLUME, *c.EDGES))
    return has_box and samples.conditions.pressure is not None


def _heat_capacity(samples: Samples, logs: Array | None) -> Average:
    """At a vanishing step the momenta add exactly Lk/2, so only the rest needs correcting."""
    scale, kinetic = heat_capacity_scale(samples), samples.conditions.freedom * samples.kT**2 / 2
    excess = None if logs is None else variance(processed_energy(samples), logs)
    raw = scaled(variance(total_energy(samples)), scale)
    return Average("J/mol/K", raw, excess and scaled(excess, scale, kinetic))


def _from_virial(samples: Samples, logs: Array | None) -> Summary:
    N, free = samples.conditions.molecules, samples.conditions.free_molecules
    W, pressure = samples.series.get(c.PROCESSED_VIRIAL), None
    virial = Average("kJ/mol", mean(samples[c.VIRIAL]), _corrected(W, logs))
    found = {"virialPerMolecule": times(virial, 1 / N)}
    if c.PRESSURE in samples and c.VOLUME in samples:
        if W is not None:
            ideal = 3 * (N if free is None else free) * samples.kT
            pressure = _corrected(BAR * (ideal + W) / (3 * samples[c.VOLUME]), logs)
        found["pressure"] = Average("bar", mean(samples[c.PRESSURE]), pressure)
    return found


def _at_constant_pressure(samples: Samples, intervals: Intervals, logs: Array | None) -> Summary:
    """`logs` are the processed weights, if they are valid."""
    conditions, V, kT = samples.conditions, samples[c.VOLUME], samples.kT

    def of_box(unit: str, values: Array) -> Average:
        corrected = None if logs is None else intervals.corrected(False, values)
        return Average(unit, intervals.raw(False, values), corrected)

    found = {"volume": (volume := of_box("nm^3", V))}
    if (mass := conditions.total_mass) is not None:
        found["density"] = of_box("g/mL", _GRAMS_PER_ML * mass / V)
    if not _knows_work(samples):
        return found
    kinetic, work = conditions.freedom * kT / 2, box_energy(samples)
    corrected = None if logs is None else scaled(intervals.corrected(True, work), 1, kinetic)
    enthalpy = Average("kJ/mol", mean(total_energy(samples)), corrected)
    found["enthalpyPerMolecule"] = times(enthalpy, 1 / conditions.molecules)
    if kT > 0 and ":volume" not in (conditions.barostat_moves or ""):
        found["compressibility"] = Average(
            "1/GPa",
            scaled(variance(V), compressibility_scale(V.mean(), kT)),
            volume.corrected
            and scaled(variance(V, logs), compressibility_scale(volume.corrected.value, kT)),
        )
    return found
