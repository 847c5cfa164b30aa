"""Pickles hold the module of each class. These are where earlier releases kept theirs."""

import importlib
import sys
from types import ModuleType

_MOVED = {
    "analysis._reweighting": "estimators._reweighting",
    "mechanics._energies": "model._energies",
    "mechanics._processed": "model.snapshots._processed_positions",
}


def keep_old_modules() -> None:
    """Lets `pickle` find each moved module under its old name."""
    for old, new in _MOVED.items():
        package = f"{__package__}.{old.partition('.')[0]}"
        sys.modules.setdefault(package, ModuleType(package))
        sys.modules[f"{__package__}.{old}"] = importlib.import_module(f".{new}", __package__)
