"""The conditions under which a row was sampled: the integrator, the barostat and the parameters."""

import openmm
from openmm import unit

from .._plugin import is_native
from ..io import _columns as c
from ..mechanics._inner import groups_of
from ..mechanics._scheme import NO_THERMOSTAT
from ..mechanics._snapshot import Snapshot

_BAROSTATS = (
    openmm.MonteCarloBarostat,
    openmm.MonteCarloAnisotropicBarostat,
    openmm.MonteCarloMembraneBarostat,
    openmm.MonteCarloFlexibleBarostat,
)
_WITH_FRICTION = (
    openmm.LangevinIntegrator,
    openmm.LangevinMiddleIntegrator,
    openmm.VariableLangevinIntegrator,
    openmm.BrownianIntegrator,
    openmm.DrudeLangevinIntegrator,
)


def read_conditions(snapshot: Snapshot, system: openmm.System) -> c.Row:
    """Nothing here grows with the number of atoms, so it is read anew for each row."""
    scheme, layout, forces = snapshot.scheme, snapshot.layout, system.getForces()
    groups = snapshot.integrator.getIntegrationForceGroups()
    row: c.Row = {
        c.STEP_SIZE: snapshot.h,
        c.FREEDOM: sum(snapshot.freedom),
        c.MOLECULES: layout.molecules,
        c.THERMOSTAT: scheme.thermostat,
        c.THERMOMETER: scheme.thermometer,
        c.ROTATION: scheme.rotation,
        c.PARTICLES: len(layout.molecule_of),
        c.MASS: layout.mass,
        c.INVERSE_MASSES: layout.inverse_masses,
        c.FORCES: sum(bool(groups_of(force) & groups) for force in forces),
    }
    if scheme.is_ours:
        row[c.INNER_STEPS] = scheme.inner_steps
        row[c.CANONICAL] = "yes" if scheme.is_canonical else "no"
    if scheme.has_model:
        row[c.OWN_INERTIA] = "yes"
    if snapshot.is_brief:
        row[c.EVALUATIONS] = "no"
    if (target := snapshot.target_temperature()) is not None:
        row[c.TARGET] = target
    if (friction := _friction(snapshot)) is not None:
        row[c.FRICTION] = friction
    parameters = dict(snapshot.parameters)
    # A barostat that the Context has not taken up yet has no parameters in it.
    barostats = [f for f in forces if isinstance(f, _BAROSTATS) and f.Temperature() in parameters]
    if active := [barostat for barostat in barostats if barostat.getFrequency() > 0]:
        row |= _barostat(active[-1], parameters)
        row[c.BAROSTAT] = "+".join(type(barostat).__name__ for barostat in active)
    for barostat in barostats:  # what has a column of its own, or has no effect, is no parameter
        parameters.pop(barostat.Temperature(), None)
        if c.TARGET_PRESSURE in row or c.BAROSTAT not in row:
            for name in _pressure_names(barostat):
                parameters.pop(name, None)
    isothermal = scheme.thermostat != NO_THERMOSTAT or any(
        isinstance(force, openmm.AndersenThermostat) for force in forces
    )
    row[c.ENSEMBLE] = "NPT" if c.BAROSTAT in row else "NVT" if isothermal else "NVE"
    return row | {c.parameter_column(name): value for name, value in parameters.items()}


def _friction(snapshot: Snapshot) -> float | None:
    """In 1/ps. A copy of one of ours has no `getFriction`, but keeps the variable."""
    integrator, scheme = snapshot.integrator, snapshot.scheme
    if is_native(integrator) and scheme.thermostat in c.LANGEVIN_THERMOSTATS:
        return float(integrator.getGlobalVariableByName("collisionFrequency"))
    if isinstance(integrator, _WITH_FRICTION):
        return float(integrator.getFriction().value_in_unit(unit.picosecond**-1))
    return None


def _pressure_names(barostat: openmm.Force) -> list[str]:
    if isinstance(barostat, openmm.MonteCarloAnisotropicBarostat):
        return [barostat.PressureX(), barostat.PressureY(), barostat.PressureZ()]
    return [barostat.Pressure()]


def _barostat(barostat: openmm.Force, parameters: dict[str, float]) -> c.Row:
    # Before OpenMM 8.6, only the flexible barostat could scale single atoms.
    scales_molecules = getattr(barostat, "getScaleMoleculesAsRigid", lambda: True)()
    row: c.Row = {
        c.BAROSTAT_MOVES: _moves(barostat) + ("" if scales_molecules else ":atoms"),
        c.BAROSTAT_TEMPERATURE: parameters[barostat.Temperature()],
    }
    names = _pressure_names(barostat)
    if isinstance(barostat, openmm.MonteCarloAnisotropicBarostat):  # a fixed axis has no pressure
        names = [name for axis, name in zip("xyz", names, strict=True) if axis in _moves(barostat)]
    pressures = {parameters[name] for name in names}
    return row | {c.TARGET_PRESSURE: pressures.pop()} if len(pressures) == 1 else row


def _moves(barostat: openmm.Force) -> str:
    """The edges that a move scales together, with a plus sign between kinds of move."""
    if isinstance(barostat, openmm.MonteCarloAnisotropicBarostat):
        scaled = (barostat.getScaleX(), barostat.getScaleY(), barostat.getScaleZ())
        return "+".join(axis for axis, is_scaled in zip("xyz", scaled, strict=True) if is_scaled)
    if isinstance(barostat, openmm.MonteCarloMembraneBarostat):
        plane = "xy" if barostat.getXYMode() == barostat.XYIsotropic else "x+y"
        normal = {barostat.ZFree: "+z", barostat.ZFixed: "", barostat.ConstantVolume: ":volume"}
        return plane + normal[barostat.getZMode()]
    return "xyz" if isinstance(barostat, openmm.MonteCarloBarostat) else "cell"
