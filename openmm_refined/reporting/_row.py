"""One row of the table, from a snapshot. A column that means nothing for a run is left out."""

import math

import numpy as np
import openmm
from openmm import unit

from .._plugin import is_native
from ..io import _columns as c
from ..io._fingerprint import encode
from ..mechanics._energies import BOLTZMANN, refined_potential, temperature_of
from ..mechanics._measured import STEPS_PER_SAMPLE, IntervalMoments, rescues_since
from ..mechanics._partition import Array
from ..mechanics._plugin_snapshot import PluginSnapshot
from ..mechanics._resonance import resonance_of
from ..mechanics._scheme import HEAT_BATH, NO_THERMOSTAT
from ..mechanics._snapshot import Snapshot
from ._conditions import read_conditions

BAR = 1e25 / 6.02214076e23  # in 1 kJ/mol/nm^3
_UPPER = np.triu_indices(len(c.MEANS))


def measure_row(snapshot: Snapshot, system: openmm.System, virial: bool, interval: int) -> c.Row:
    """The row, in the order of the table's columns."""
    scheme, state = snapshot.scheme, snapshot.state
    row: c.Row = {
        c.STEP: state.getStepCount(),
        c.TIME: state.getTime().value_in_unit(unit.picosecond),
        c.POTENTIAL: snapshot.potential,
        c.KINETIC: snapshot.kinetic("plain").sum(),
        c.TEMPERATURE: snapshot.temperature(),
        c.INTERVAL: interval,
        **read_conditions(snapshot, system),
    }
    parts = zip((c.TRANSLATIONAL, c.ROTATIONAL), snapshot.kinetic(), snapshot.freedom, strict=True)
    row |= {name: temperature_of(energy, freedom) for name, energy, freedom in parts if freedom > 0}
    box = snapshot.box if system.usesPeriodicBoundaryConditions() else None
    if box is not None:
        row |= _box(box) | {c.FREE_MOLECULES: snapshot.layout.free_molecules}
    if temperatures := snapshot.part_temperatures():
        row[c.SOLUTE], row[c.SOLVENT] = temperatures
    if scheme.inner_steps > 1:
        row[c.RESONANCE] = resonance_of(snapshot.context).ratio
    if is_native(snapshot.integrator):
        rescues = rescues_since(snapshot.integrator, max(state.getStepCount() - interval, 0))
        row |= {} if rescues is None else {c.RESCUES: rescues}
    if snapshot.has_stencil:
        row |= _refined_energies(snapshot, is_isolated=row[c.ENSEMBLE] in ("NVE", "NVT"))
    if virial:
        W = row[c.VIRIAL] = snapshot.virial(snapshot.positions)
        T = temperature_of(snapshot.kinetic()[0], snapshot.freedom[0])
        ideal = snapshot.layout.free_molecules * BOLTZMANN * T
        row[c.PRESSURE] = BAR * (ideal + W / 3) / float(row[c.VOLUME])
    if scheme.has_weights:
        # At 0 K there are no weights, but their columns will be needed.
        kT = BOLTZMANN * float(row[c.TARGET]) or math.nan
        row |= _weights(snapshot, row, kT)
        if isinstance(snapshot, PluginSnapshot) and interval >= STEPS_PER_SAMPLE:
            row |= _moments(snapshot.interval_moments(interval), kT, c.BAROSTAT in row)
    marked = snapshot.layout.marked_atoms
    row[c.FINGERPRINT] = encode(marked, box, snapshot.few_atoms(marked, scheme.has_shadow))
    return {name: row[name] for name in c.ordered(row)}


def _box(box: Array) -> c.Row:
    edges, tilts = box.diagonal().tolist(), box[(1, 2, 2), (0, 0, 1)].tolist()
    row: c.Row = {c.VOLUME: math.prod(edges), **dict(zip(c.EDGES, edges, strict=True))}
    return row | dict(zip(c.TILTS, tilts, strict=True)) if any(tilts) else row


def _refined_energies(snapshot: Snapshot, is_isolated: bool) -> c.Row:
    scheme, terms = snapshot.scheme, snapshot.terms
    U = refined_potential(snapshot.potential, terms.acceleration.sum(), snapshot.h)
    K = terms.stencil.sum()
    row: c.Row = {c.REFINED_POTENTIAL: U, c.REFINED_KINETIC: K}
    if is_isolated and scheme.has_conserved_energy:
        plain = scheme.thermometer == "plain" and scheme.thermostat != NO_THERMOSTAT
        energy = snapshot.potential + terms.kinetic.sum() if plain else U + K
        bath = snapshot.integrator.getGlobalVariableByName(HEAT_BATH) if scheme.is_ours else 0
        row[c.CONSERVED] = energy + bath
    return row


def _weights(snapshot: Snapshot, row: c.Row, kT: float) -> c.Row:
    if isinstance(snapshot, PluginSnapshot) and snapshot.is_brief:
        name, (energy, excess) = c.PROCESSING, snapshot.at_rest()
    else:
        name, (energy, excess) = c.PROCESSED_POTENTIAL, snapshot.processed_energies()
    weights: c.Row = {name: energy, c.PROCESSED_LOG_WEIGHT: excess / kT}
    if snapshot.has_stencil:
        refined = float(row[c.REFINED_POTENTIAL]) + float(row[c.REFINED_KINETIC])
        weights[c.LOG_WEIGHT] = (refined - snapshot.potential - float(row[c.KINETIC])) / kT
    for name, term in snapshot.inner_terms().items():
        weights[c.parameter_column(name, c.INNER_TERM)] = term / kT
    if c.BAROSTAT in row:
        weights |= zip(c.BOX_TERMS, (snapshot.box_term() / kT).tolist(), strict=True)
    if c.VIRIAL in row:
        weights[c.PROCESSED_VIRIAL] = snapshot.virial(snapshot.processed_positions)
    return weights


def _moments(moments: IntervalMoments | None, kT: float, has_barostat: bool) -> c.Row:
    """A row without them still has their cells, so that the table need not widen for the next."""
    names = c.interval_columns(has_barostat)
    if moments is None:
        return {c.SAMPLES: 0} | dict.fromkeys(names, math.nan)
    units = np.array([1, 1, kT, 1])
    covariances = (moments.covariances / np.outer(units, units))[_UPPER]
    values = dict(zip(c.MEANS.values(), (moments.means / units).tolist(), strict=True))
    values |= zip(c.COVARIANCES.values(), covariances.tolist(), strict=True)
    return {c.SAMPLES: moments.count} | {name: values[name] for name in names}
