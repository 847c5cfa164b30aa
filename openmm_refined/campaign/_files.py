"""Finds OpenFE's JSON files, and reads them as plain data."""

import json
import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

_WORK = re.compile(r"(shared|scratch)_.*_attempt_\d+|quickrun_cache|\..*")  # a job's own folders
_KEY, _CLASS = ":gufe-key:", "__qualname__"

Stored = dict[str, Any]  # one of OpenFE's objects


def files_in(path: Path, *endings: str) -> Iterator[Path]:
    """The file itself, or those at any depth of a folder, but for hidden ones and a job's own."""
    if not path.exists():
        raise FileNotFoundError(f"There is no file or folder {path}.")
    if not path.is_dir():
        yield path
        return
    for folder, folders, names in os.walk(path, onerror=_raise, followlinks=True):
        folders[:] = sorted(name for name in folders if not _WORK.fullmatch(name))
        for name in sorted(names):
            if name.lower().endswith(endings) and not name.startswith("."):
                yield Path(folder, name)


def _raise(error: OSError) -> None:
    raise error


class Document:
    """A file's objects. OpenFE may nest them, or list them and let them refer to each other."""

    def __init__(self, path: Path) -> None:
        self.objects: list[Stored] = []  # each comes after those that it holds
        try:
            self.content = json.loads(path.read_bytes(), object_hook=self._note)
        except (ValueError, RecursionError) as error:
            raise ValueError(f"{path} is cut short, or is not JSON ({error}).") from None
        pairs = self.content if isinstance(self.content, list) else []
        self.by_key: dict[str, Stored] = {
            pair[0]: pair[1]
            for pair in pairs
            if isinstance(pair, list) and list(map(type, pair)) == [str, dict]
        }

    def _note(self, found: dict[str, Any]) -> dict[str, Any]:
        if _CLASS in found:
            self.objects.append(found)
        return found

    def all_of(self, *classes: str) -> list[Stored]:
        """Its objects of these classes."""
        return [each for each in self.objects if class_of(each) in classes]

    def resolved(self, value: Stored) -> Stored:
        """The object that a value is or refers to. A reference that leads nowhere stays one."""
        return self.by_key.get(key_of(value), value)


def class_of(stored: Stored) -> str:
    """Empty for a reference."""
    return str(stored.get(_CLASS, ""))


def key_of(reference: Stored) -> str:
    """Empty for an object."""
    return str(reference.get(_KEY, ""))
