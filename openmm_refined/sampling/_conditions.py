"""The conditions under which a row was sampled: the integrator, the barostat and the parameters."""

from collections.abc import Iterable
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import openmm
from openmm import app, unit

from .._arguments import not_negative
from .._native import PerBinding
from ..model._composition import Composition
from ..model._conditions import HOT, Conditions
from ..model._inner import BAROSTATS, groups_of
from ..snapshots._plugin_snapshot import PluginSnapshot
from ..snapshots._snapshot import Snapshot


class _Forces(NamedTuple):
    groups: list[int]  # of each, as a bit mask
    barostats: list[int]  # their indices
    has_thermostat: bool


_forces: PerBinding[_Forces] = PerBinding()
_frozen: WeakKeyDictionary[app.Topology, tuple[Composition, float | None]] = WeakKeyDictionary()


def read_conditions(
    snapshot: Snapshot, interval: int | None = None, topology: app.Topology | None = None
) -> Conditions:
    """Those of a Context. Any that can change without `reinitialize` are read anew for each row."""
    settings, composition = snapshot.settings, snapshot.composition
    forces, parameters = _forces_of(snapshot), dict(snapshot.moment.parameters)
    barostat = _take_barostat(map(snapshot.system.getForce, forces.barostats), parameters)
    isothermal = settings.has_thermostat or forces.has_thermostat
    method = dict(settings.method)
    method["max_temperature"] = settings.inertia_for if composition.has_rods else HOT
    return Conditions(
        **method,
        **barostat,
        step_size=snapshot.h,
        target=snapshot.target_temperature(),
        friction=_friction(snapshot),
        ensemble="NPT" if barostat else "NVT" if isothermal else "NVE",
        interval=interval,
        has_evaluations=not snapshot.is_brief,
        freedom=sum(snapshot.freedom),
        particles=len(composition.molecule_of),
        molecules=composition.molecules,
        free_molecules=composition.free_molecules if snapshot.is_periodic else None,
        mass=composition.mass,
        frozen_mass=_frozen_mass(snapshot, topology),
        inverse_masses=composition.inverse_masses,
        forces=sum(bool(groups & snapshot.groups) for groups in forces.groups),
        parameters=parameters,
    )


def _forces_of(snapshot: Snapshot) -> _Forces:
    """Only the plugin can tell that its Context has not been reinitialized with others."""
    is_plugins = isinstance(snapshot, PluginSnapshot)
    if is_plugins and (known := _forces.get(snapshot.integrator)):
        return known
    forces = snapshot.system.getForces()
    found = _Forces(
        [groups_of(force) for force in forces],
        [index for index, force in enumerate(forces) if isinstance(force, BAROSTATS)],
        any(isinstance(force, openmm.AndersenThermostat) for force in forces),
    )
    return _forces.keep(snapshot.integrator, found) if is_plugins else found


def _frozen_mass(snapshot: Snapshot, topology: app.Topology | None) -> float | None:
    """Only a density needs it."""
    composition = snapshot.composition
    if topology is None or not (len(composition.frozen) and snapshot.is_periodic):
        return None
    if topology not in _frozen or _frozen[topology][0] is not composition:
        _frozen[topology] = composition, composition.frozen_mass(snapshot.system, topology)
    return _frozen[topology][1]


def _friction(snapshot: Snapshot) -> float | None:
    """In 1/ps. A copy of one of ours has no `getFriction`, but keeps the variable."""
    integrator = snapshot.integrator
    if snapshot.settings.scheme == "langevin":
        return float(integrator.getGlobalVariableByName("collisionFrequency"))
    if hasattr(integrator, "getFriction"):
        return not_negative("friction", integrator.getFriction(), unit.picosecond**-1)
    return None


def _pressure_names(barostat: openmm.Force) -> list[str]:
    if isinstance(barostat, openmm.MonteCarloAnisotropicBarostat):
        return [barostat.PressureX(), barostat.PressureY(), barostat.PressureZ()]
    return [barostat.Pressure()]


def _take_barostat(forces: Iterable[openmm.Force], parameters: dict[str, float]) -> dict[str, Any]:
    """The fields that a barostat gives. What they hold, or has no effect, leaves `parameters`."""
    # A barostat that the Context has not taken up yet has no parameters in it.
    barostats = [f for f in forces if isinstance(f, BAROSTATS) and f.Temperature() in parameters]
    found: dict[str, Any] = {}
    if active := [barostat for barostat in barostats if barostat.getFrequency() > 0]:
        last = active[-1]
        moves, names = _moves(last), _pressure_names(last)
        if len(names) == 3:  # a fixed axis has no pressure
            names = [name for axis, name in zip("xyz", names, strict=True) if axis in moves]
        pressures = {parameters[name] for name in names}
        # Before OpenMM 8.6, only the flexible barostat could scale single atoms.
        scales_molecules = getattr(last, "getScaleMoleculesAsRigid", lambda: True)()
        found = {
            "barostat": "+".join(type(barostat).__name__ for barostat in active),
            "barostat_moves": moves + ("" if scales_molecules else ":atoms"),
            "barostat_temperature": parameters[last.Temperature()],
            "pressure": pressures.pop() if len(pressures) == 1 else None,
        }
    for barostat in barostats:
        parameters.pop(barostat.Temperature(), None)
        if not found or found["pressure"] is not None:
            for name in _pressure_names(barostat):
                parameters.pop(name, None)
    return found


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
