"""One row of the table, from a Context. A column that means nothing for a run is left out."""

import math
import re
from dataclasses import dataclass
from itertools import combinations_with_replacement

import openmm
from openmm import app

from .. import _native
from .._native import STEPS_PER_SAMPLE, IntervalMoments, is_native
from ..io import _columns as c
from ..io._fingerprint import encode
from ..model._energies import refined_potential, temperature_of
from ..model._numbers import BAR, BOLTZMANN, Vectors
from ..model._settings import HEAT_BATH, PREFIX, active_integrator
from ..snapshots._choice import take_snapshot
from ..snapshots._plugin_snapshot import PluginSnapshot
from ..snapshots._snapshot import Readings, Snapshot
from ..stability._resonance import AT_ONCE, resonance_of
from ._conditions import read_conditions

_PAIRS = list(combinations_with_replacement(range(len(c.MEANS)), 2))


@dataclass(frozen=True)
class RowMeter:
    """Takes rows from any Context. It needs no Simulation and no file."""

    interval: int  # steps
    virial: bool = False
    is_brief: bool = False  # it leaves out what would cost a force evaluation
    is_visit: bool = False  # the last row may have been another state's

    def announce(self, context: openmm.Context, step: int | None = None) -> int:
        """The step of the next row. The plugin then finds U on its way, and sums the interval."""
        if step is None:
            step = (int(context.getStepCount()) // self.interval + 1) * self.interval
        if is_native(integrator := active_integrator(context)):
            _native.expect_report(integrator, step)
            _native.expect_interval(integrator, step, self.interval)
        return step

    def measure(self, context: openmm.Context, topology: app.Topology | None = None) -> c.Row:
        """The row of the present atoms. The Topology tells what frozen atoms weigh."""
        if self.virial and not context.getSystem().usesPeriodicBoundaryConditions():
            raise ValueError("virial=True needs a periodic System.")
        snapshot = take_snapshot(context, self.is_brief)
        return measure_row(snapshot, self.virial, self.interval, topology, self.is_visit)


def measure_row(
    snapshot: Snapshot,
    virial: bool,
    interval: int,
    topology: app.Topology | None = None,
    is_visit: bool = False,
) -> c.Row:
    """The cells, by their columns."""
    conditions = read_conditions(snapshot, interval, topology)
    settings, marked = snapshot.settings, snapshot.composition.marked_atoms
    step, time, vectors, _ = snapshot.moment
    readings, energies = snapshot.read(marked, conditions.is_isobaric), snapshot.kinetic()
    row: c.Row = {
        c.STEP: step,
        c.TIME: time,
        c.POTENTIAL: snapshot.potential,
        c.KINETIC: sum(snapshot.kinetic("plain")),
        c.TEMPERATURE: snapshot.temperature(),
        **conditions.cells(),
    }
    parts = zip((c.TRANSLATIONAL, c.ROTATIONAL), energies, snapshot.freedom, strict=True)
    row |= {name: temperature_of(energy, freedom) for name, energy, freedom in parts if freedom > 0}
    box = vectors if snapshot.is_periodic else None
    if box is not None:
        row |= _box(box)
    if readings.temperatures:
        row[c.SOLUTE], row[c.SOLVENT] = readings.temperatures
    if settings.substeps > 1:
        row[c.RESONANCE] = resonance_of(snapshot, steps=AT_ONCE * is_visit).ratio
    if settings.rescue:
        row[c.RESCUES] = _native.rescues_since(snapshot.integrator, max(step - interval, 0))
    if snapshot.has_stencil:
        row |= _refined_energies(snapshot, is_isolated=not conditions.is_isobaric)
    if virial:
        W = row[c.VIRIAL] = snapshot.virial(snapshot.positions)
        T = temperature_of(energies[0], snapshot.freedom[0])
        ideal = snapshot.composition.free_molecules * BOLTZMANN * T
        row[c.PRESSURE] = BAR * (ideal + W / 3) / float(row[c.VOLUME])
    if settings.has_weights:
        # At 0 K there are no weights, but their columns will be needed.
        kT = BOLTZMANN * (conditions.target or 0) or math.nan
        row |= _weights(snapshot, readings, row, kT)
        if isinstance(snapshot, PluginSnapshot) and interval >= STEPS_PER_SAMPLE:
            row |= _moments(snapshot.interval_moments(interval), kT, conditions.is_isobaric)
    row[c.FINGERPRINT] = encode(marked, box, readings.coordinates)
    return row


def _box(box: Vectors) -> c.Row:
    (x, _, _), (xy, y, _), (xz, yz, z) = box
    edges, tilts = (x, y, z), (xy, xz, yz)
    row: c.Row = {c.VOLUME: math.prod(edges), **dict(zip(c.EDGES, edges, strict=True))}
    return row | dict(zip(c.TILTS, tilts, strict=True)) if any(tilts) else row


def _refined_energies(snapshot: Snapshot, is_isolated: bool) -> c.Row:
    settings, terms = snapshot.settings, snapshot.terms
    U = refined_potential(snapshot.potential, terms.acceleration.sum(), snapshot.h)
    K = terms.stencil.sum()
    row: c.Row = {c.REFINED_POTENTIAL: U, c.REFINED_KINETIC: K}
    if is_isolated and _books_heat(snapshot):
        plain = settings.thermometer == "plain" and settings.has_thermostat
        energy = snapshot.potential + terms.kinetic.sum() if plain else U + K
        bath = snapshot.integrator.getGlobalVariableByName(HEAT_BATH) if settings.is_ours else 0
        row[c.CONSERVED] = energy + bath
    return row


def _books_heat(snapshot: Snapshot) -> bool:
    """Noise books none. Heat that is booked by the thermometer needs one that reads an energy."""
    settings, program = snapshot.settings, snapshot.integrator
    if settings.thermometer != "force" or not settings.has_thermostat:
        return True
    steps = map(program.getComputationStep, reversed(range(program.getNumComputations())))
    booking = next((text for _, variable, text in steps if variable == HEAT_BATH), None)
    return booking is not None and not re.search(rf"\b{PREFIX}kinetic\b", booking)


def _weights(snapshot: Snapshot, readings: Readings, row: c.Row, kT: float) -> c.Row:
    name = c.PROCESSING if snapshot.is_brief else c.PROCESSED_POTENTIAL
    energy, excess = readings.processing
    weights: c.Row = {name: energy, c.PROCESSED_LOG_WEIGHT: excess / kT}
    if snapshot.has_stencil:
        refined = float(row[c.REFINED_POTENTIAL]) + float(row[c.REFINED_KINETIC])
        weights[c.LOG_WEIGHT] = (refined - snapshot.potential - float(row[c.KINETIC])) / kT
    for name, term in readings.inner_terms.items():
        weights[c.parameter_column(name, c.INNER_TERM)] = term / kT
    for name, term in zip(c.BOX_TERMS, readings.box_term, strict=False):
        weights[name] = term / kT
    if c.VIRIAL in row:
        weights[c.PROCESSED_VIRIAL] = snapshot.virial(snapshot.processed_positions)
    return weights


def _moments(moments: IntervalMoments | None, kT: float, has_barostat: bool) -> c.Row:
    """A row without them still has their cells, so that the table need not widen for the next."""
    names = c.interval_columns(has_barostat)
    if moments is None:
        return {c.SAMPLES: 0} | dict.fromkeys(names, math.nan)
    units, means, matrix = (1, 1, kT, 1), moments.means, moments.covariances
    values = {name: means[i] / units[i] for i, name in enumerate(c.MEANS.values())}
    for name, (i, j) in zip(c.COVARIANCES.values(), _PAIRS, strict=True):
        values[name] = matrix[i][j] / (units[i] * units[j])
    return {c.SAMPLES: moments.samples} | {name: values[name] for name in names}
