"""Turns the files of a planned network into ours."""

import json
import shutil
import tempfile
import warnings
from pathlib import Path
from typing import Any

import gufe
from gufe.protocols.errors import ProtocolValidationError
from gufe.tokenization import GufeTokenizable

from .._errors import warn
from ..campaign._files import Document, files_in
from . import _AtLongStep
from ._settings import steps_in, with_step


def convert(plan: Path, out: Path, step: float) -> dict[Path, list[str]]:
    """What changed in each file. The folder `out` appears only once all of them are written."""
    if out.resolve().is_relative_to(plan.resolve()):
        raise ValueError(f"{out} is within {plan}, which is never changed. Choose another --out.")
    if out.exists() and (not out.is_dir() or any(out.iterdir())):
        raise ValueError(f"{out} exists already. Remove it, or choose another --out.")
    files, changes = list(files_in(plan, ".json", ".graphml")), {}
    out.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=out.parent, prefix=".") as scratch:
        draft = Path(scratch, "draft")
        for file in files:
            name = file.relative_to(plan) if plan.is_dir() else Path(file.name)
            (draft / name).parent.mkdir(parents=True, exist_ok=True)
            if file.suffix.lower() == ".graphml":  # the ligands and their mappings
                shutil.copyfile(file, draft / name)
            elif changed := _convert_file(file, draft / name, step):
                changes[name] = changed
            else:
                warn(f"{file} holds no transformation, so it is left out.")
        if not changes:
            raise ValueError(
                f"{plan} holds no transformation. Name the folder that OpenFE's planner wrote."
            )
        draft.replace(out.resolve())
    return changes


def _convert_file(source: Path, target: Path, step: float) -> list[str]:
    """It holds a transformation, or a network of them."""
    document = Document(source)
    if not document.all_of("Transformation", "NonTransformation"):
        return []
    try:
        planned = GufeTokenizable.from_json(content=json.dumps(document.content))
    except Exception as error:  # OpenFE's reader raises whatever it meets
        raise ValueError(f"This OpenFE cannot read {source}: {error!r}") from None
    is_network = isinstance(planned, gufe.AlchemicalNetwork)
    try:
        edges = {e: _converted(e, step) for e in (planned.edges if is_network else [planned])}
    except (ValueError, NotImplementedError, ProtocolValidationError) as error:
        raise ValueError(f"{source} cannot be converted. {error}") from None
    if is_network:
        gufe.AlchemicalNetwork(edges.values(), planned.nodes, planned.name).to_json(target)
    else:
        edges[planned].to_json(target)
    return sorted({c for old, new in edges.items() for c in _changes(old.protocol, new.protocol)})


def _converted(edge: Any, step: float) -> Any:
    old, settings = edge.protocol, with_step(edge.protocol.settings, step)
    if isinstance(old, _AtLongStep):
        new = type(old)(settings, max_temperature=old._max_temperature)
    elif ours := [c for c in _AtLongStep.__subclasses__() if c.__bases__[-1] is type(old)]:
        new = ours[0](settings)
    else:
        raise ValueError(f"We have no counterpart of its {type(old).__name__}.")
    converted = edge.copy_with_replacements(protocol=new)
    with warnings.catch_warnings(action="ignore"):  # the planner has shown OpenFE's own
        converted.create()  # what quickrun would refuse is refused now
    return converted


def _changes(old: Any, new: Any) -> list[str]:
    changes = [] if type(old) is type(new) else [f"OpenFE's {type(old).__name__} to ours"]
    after = steps_in(new.settings)
    for name, step in steps_in(old.settings).items():
        if step != after[name]:
            changes.append(f"{name}.timestep from {step:g} to {after[name]:g} fs")
    return changes or ["nothing"]
