"""One row of the table, from a snapshot. A column that means nothing for a run is left out."""

import openmm
from openmm import unit

from ..mechanics._energies import BOLTZMANN, refined_potential, temperature_of
from ..mechanics._scheme import HEAT_BATH, NO_THERMOSTAT
from ..mechanics._snapshot import Snapshot
from . import _columns as c

BAR = 1e25 / 6.02214076e23  # in 1 kJ/mol/nm^3


def measure_row(snapshot: Snapshot, system: openmm.System, virial: bool) -> c.Row:
    """The row, in the order of the table's columns."""
    scheme, state = snapshot.scheme, snapshot.state
    row: c.Row = {
        c.STEP: state.getStepCount(),
        c.TIME: state.getTime() / unit.picosecond,
        c.POTENTIAL: snapshot.potential,
        c.KINETIC: snapshot.kinetic("plain").sum(),
        c.TEMPERATURE: snapshot.temperature(),
        c.STEP_SIZE: snapshot.h,
        c.FREEDOM: sum(snapshot.freedom),
        c.MOLECULES: snapshot.molecules,
        c.THERMOSTAT: scheme.thermostat,
        c.THERMOMETER: scheme.thermometer,
        c.ROTATION: scheme.rotation,
    }
    parts = zip((c.TRANSLATIONAL, c.ROTATIONAL), snapshot.kinetic(), snapshot.freedom, strict=True)
    row |= {name: temperature_of(energy, freedom) for name, energy, freedom in parts if freedom > 0}
    if system.usesPeriodicBoundaryConditions():
        row[c.VOLUME] = state.getPeriodicBoxVolume() / unit.nanometer**3
    target = snapshot.target_temperature()
    if target is not None:
        row[c.TARGET] = target
    row[c.ENSEMBLE] = _ensemble(snapshot, system)
    if scheme.has_shadow:
        row |= _refined_energies(snapshot, is_isolated=row[c.ENSEMBLE] in ("NVE", "NVT"))
    if virial:
        W = row[c.VIRIAL] = snapshot.virial(snapshot.positions)
        T = temperature_of(snapshot.kinetic()[0], snapshot.freedom[0])
        row[c.PRESSURE] = BAR * (snapshot.molecules * BOLTZMANN * T + W / 3) / float(row[c.VOLUME])
    if target is not None and scheme.is_ours and scheme.thermometer != "plain":
        row |= _weights(snapshot, row, BOLTZMANN * target)
    return {name: row[name] for name in c.ALL if name in row}


def _ensemble(snapshot: Snapshot, system: openmm.System) -> str:
    forces = system.getForces()
    isobaric = any("Barostat" in type(f).__name__ and f.getFrequency() > 0 for f in forces)
    isothermal = snapshot.scheme.thermostat != NO_THERMOSTAT or any(
        isinstance(force, openmm.AndersenThermostat) for force in forces
    )
    return "NPT" if isobaric else "NVT" if isothermal else "NVE"


def _refined_energies(snapshot: Snapshot, is_isolated: bool) -> c.Row:
    scheme, terms = snapshot.scheme, snapshot.terms
    U = refined_potential(snapshot.potential, terms.acceleration.sum(), snapshot.h)
    K = terms.stencil.sum()
    row: c.Row = {c.REFINED_POTENTIAL: U, c.REFINED_KINETIC: K}
    # CSVR books its heat by its thermometer, and the force thermometer is no energy.
    if is_isolated and (scheme.thermostat, scheme.thermometer) != ("CSVR", "force"):
        plain = scheme.thermometer == "plain" and scheme.thermostat != NO_THERMOSTAT
        energy = snapshot.potential + terms.kinetic.sum() if plain else U + K
        bath = snapshot.integrator.getGlobalVariableByName(HEAT_BATH) if scheme.is_ours else 0
        row[c.CONSERVED] = energy + bath
    return row


def _weights(snapshot: Snapshot, row: c.Row, kT: float) -> c.Row:
    refined = float(row[c.REFINED_POTENTIAL]) + float(row[c.REFINED_KINETIC])
    potential, excess = snapshot.processed_energies()
    weights: c.Row = {
        c.LOG_WEIGHT: (refined - snapshot.potential - float(row[c.KINETIC])) / kT,
        c.PROCESSED_POTENTIAL: potential,
        c.PROCESSED_LOG_WEIGHT: excess / kT,
    }
    if c.VIRIAL in row:
        weights[c.PROCESSED_VIRIAL] = snapshot.virial(snapshot.processed_positions)
    return weights
