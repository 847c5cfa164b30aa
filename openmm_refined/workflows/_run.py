"""One run, which can be resumed. It keeps a table, a checkpoint and a record side by side."""

import json
import time
from collections import deque
from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path
from typing import Any, get_type_hints

import openmm
from openmm import app, unit

from .._errors import BlowUpError
from ..integrators._failure import has_blown_up
from ..io._claim import Claim
from ..io._text import replace_file
from ..model._conditions import HOT
from ..sampling._reporter import RefinedEnergyReporter
from ..stability._step_size import suggestStepSize
from ..systems._model import Model
from ._methods import LONG_STEP, RunSpec, make_integrator
from ._platforms import default_platform, platform_with
from ._start import start

RECORD_FORMAT = 4  # format 3 lacks the last field of RunSpec, 2 the last three, and 1 the last five
_PROGRESS = {"model": str, "steps": int, "seconds": float, "failure": str | None}
# A run that went on after blow-ups lists them under "restarts", with the checkpoint's place.
_RESTART = {"steps": int, "time": float, "step": float, "seed": int, "failure": str}
_AFTER_BLOW_UP = ("step", "seed", "max_temperature")  # what may change
_SAVE_EVERY = 2.0  # s


class RunFiles:
    """Where a run is kept: its table, OpenMM's checkpoint, and its settings and progress."""

    def __init__(self, table: Path) -> None:
        self.table = table
        self.checkpoint, self.record = table.with_suffix(".chk"), table.with_suffix(".json")

    def read_record(self) -> dict[str, Any] | None:
        """None if the run has saved nothing yet."""
        if not self.record.exists():
            return None
        try:
            record = dict(json.loads(self.record.read_bytes()))
            if int(record["format"]) <= RECORD_FORMAT:
                if int(record["format"]) < 4 and record["spec"]["method"] == LONG_STEP:
                    record["spec"]["max_temperature"] = HOT
                record["spec"] = asdict(RunSpec(**record["spec"]))
                _check_types(record["spec"], get_type_hints(RunSpec))
                _check_types(record, _PROGRESS)
                for restart in record.get("restarts", ()):
                    _check_types(restart, _RESTART)
                return record | {"format": RECORD_FORMAT}
        except (ValueError, KeyError, TypeError) as error:
            raise ValueError(f"{self.record} is not the record of a run: {error!r}") from None
        raise ValueError(
            f"{self.record} is from a newer openmm-refined (format {record['format']})."
        )


def _check_types(fields: dict[str, Any], types: dict[str, Any]) -> None:
    """Programs that rewrite JSON keep no difference between 4 and 4.0."""
    for name, kind in types.items():
        value = fields[name]
        if type(value) in (int, float) and value % 1 == 0:
            value = fields[name] = int(value) if kind is int else float(value)
        if not isinstance(value, kind):
            raise TypeError(f"{name} is {value!r}")


def stored_record(model: Model, spec: RunSpec, files: RunFiles) -> dict[str, Any]:
    """The run's record, new or stored.

    Only the length may differ from that of a stored run. After a blow-up, so may the seed and the
    inertia, and the step may be shorter.
    """
    record, fingerprint = files.read_record(), model.fingerprint()
    if record is None:
        for path in (files.table, files.checkpoint):
            if path.exists() and path.stat().st_size:
                raise ValueError(
                    f"{path} exists, and this command did not make it. Choose another name."
                )
        record = {"format": RECORD_FORMAT, "model": fingerprint, "spec": asdict(spec)}
        record |= {"steps": 0, "seconds": 0.0, "failure": None}
    wanted = asdict(spec) | {"model": fingerprint}
    free = {"length", "suggested_step"}
    if record["failure"] and spec.step <= record["spec"]["step"]:
        free |= set(_AFTER_BLOW_UP)
    for key, stored in (record["spec"] | {"model": record["model"]}).items():
        if key not in free and stored != wanted[key]:
            detail = "" if key == "model" else f" ({stored}, not {wanted[key]})"
            held = f"holds a run with another {key.replace('_', ' ')}{detail}"
            if not files.table.exists():  # its name differs only in the ending
                raise ValueError(
                    f"{files.table} would keep its settings in {files.record}, which {held}. "
                    "Choose an --out that differs before its last dot."
                )
            advice = "Repeat its command to resume it"
            if record["failure"]:
                advice = "It blew up, and can go on with a shorter step or another seed. Do that"
            raise ValueError(f"{files.table} {held}. {advice}, or choose another --out.")
    if record["steps"] and not (files.table.exists() and files.table.stat().st_size):
        fault = "empty" if files.table.exists() else "missing"
        raise ValueError(f"{files.table} is {fault}. Remove {files.record} to start anew.")
    return record


def is_finished(record: dict[str, Any], spec: RunSpec) -> bool:
    """A run that blew up is finished too, unless its step, its seed or its inertia is new."""
    if record["failure"]:
        return all(record["spec"][name] == getattr(spec, name) for name in _AFTER_BLOW_UP)
    return bool(record["steps"] >= last_step(record, spec))


def last_step(record: dict[str, Any], spec: RunSpec) -> int:
    """The step count at which the run has its length, to the nearest row."""
    if not record.get("restarts"):
        return spec.total_steps
    restart = record["restarts"][-1]
    end = restart["steps"] + 1000 * (spec.length - restart["time"]) / spec.step
    return int(round(end / spec.report_steps) * spec.report_steps)


def time_of(record: dict[str, Any]) -> float:
    """In ps, at the checkpoint."""
    restart = (record.get("restarts") or [{"steps": 0, "time": 0}])[-1]
    steps = record["steps"] - restart["steps"]
    return float(restart["time"] + steps * record["spec"]["step"] / 1000)


def run_simulation(
    model: Model,
    spec: RunSpec,
    files: RunFiles,
    threads: int | None = None,
    on_progress: Callable[[int], None] = lambda steps: None,
) -> dict[str, Any]:
    """Runs or resumes to the end, and returns the record. A blow-up is recorded, not raised."""
    stored_record(model, spec, files)  # refuses before anything is touched
    files.table.parent.mkdir(parents=True, exist_ok=True)
    files.table.open("ab").close()
    (claim := Claim(files.table)).hold()
    try:
        return _advance(model, spec, files, threads, on_progress)
    finally:
        if not files.table.stat().st_size:
            _clear_failed_start(files)
        claim.release()


def _clear_failed_start(files: RunFiles) -> None:
    """Only the record of a blow-up stays, so that a batch does not try the run again."""
    record = files.read_record()
    if record and not (record["failure"] or record["steps"]):
        files.record.unlink()
    files.table.unlink()


def _advance(
    model: Model,
    spec: RunSpec,
    files: RunFiles,
    threads: int | None,
    on_progress: Callable[[int], None],
) -> dict[str, Any]:
    record = stored_record(model, spec, files)
    if is_finished(record, spec):
        return record
    simulation = create_simulation(model, spec, threads)
    resumes = record["steps"] > 0
    if resumes:
        simulation.context.loadCheckpoint(files.checkpoint.read_bytes())
    else:
        start(simulation.context, model, spec.temperature, spec.seed)
    if record["failure"] and resumes:
        _restart(simulation.context, record, spec, files)
    record |= {"spec": asdict(spec), "failure": None}
    replace_file(files.record, json.dumps(record, indent=1).encode())
    simulation.reporters.append(
        RefinedEnergyReporter(files.table, spec.report_steps, append=resumes, virial=spec.virial)
    )
    saves = deque([(record["steps"], files.checkpoint.read_bytes())] if resumes else [], maxlen=2)
    while not is_finished(record, spec):
        began = time.perf_counter()
        try:
            while simulation.currentStep < last_step(record, spec):
                simulation.step(spec.report_steps - simulation.currentStep % spec.report_steps)
                on_progress(simulation.currentStep)
                if time.perf_counter() - began > _SAVE_EVERY:
                    break
        except openmm.OpenMMException as error:
            if not (isinstance(error, BlowUpError) or has_blown_up(simulation.context)):
                raise  # a fault of the machine, say; the run can still be resumed
            record["failure"] = str(error)
        else:
            saves.append((simulation.currentStep, simulation.context.createCheckpoint()))
            record["seconds"] += time.perf_counter() - began
        if saves:  # a blow-up takes some steps to show, so the last save may hold its beginning
            record["steps"], checkpoint = saves[0 if record["failure"] else -1]
            replace_file(files.checkpoint, checkpoint)
        replace_file(files.record, json.dumps(record, indent=1).encode())
    return record


def _restart(
    context: openmm.Context, record: dict[str, Any], spec: RunSpec, files: RunFiles
) -> None:
    """Notes a blow-up, and makes sure that the run does not take the same path to it."""
    old, record["steps"] = record["spec"], context.getStepCount()
    place = {"steps": record["steps"], "time": round(context.getTime() / unit.picosecond, 9)}
    cause = {"step": old["step"], "seed": old["seed"], "failure": record["failure"]}
    record.setdefault("restarts", []).append(place | cause)
    if spec.seed != old["seed"]:  # a checkpoint brings its own random numbers, if there are any
        context.setVelocitiesToTemperature(spec.temperature, spec.seed)
        replace_file(files.checkpoint, context.createCheckpoint())


def suggest_step(model: Model, spec: RunSpec) -> float:
    """`suggestStepSize` in fs, for this run's integrator at its minimized start."""
    simulation = create_simulation(model, spec)
    start(simulation.context, model, spec.temperature, spec.seed)
    return round(float(suggestStepSize(simulation.context) / unit.femtosecond), 6)


def create_simulation(model: Model, spec: RunSpec, threads: int | None = None) -> app.Simulation:
    """With no positions yet."""
    system = openmm.XmlSerializer.deserialize(model.system_xml)
    integrator = make_integrator(spec, system)
    for random in (integrator, *system.getForces()):
        if hasattr(random, "setRandomNumberSeed"):
            random.setRandomNumberSeed(spec.seed)
    name = spec.platform or model.platform or default_platform()
    platform, properties = platform_with(name, "mixed")
    if name == "CPU" and threads:
        properties["Threads"] = str(threads)
    return app.Simulation(model.topology, system, integrator, platform, properties)
