"""Pickles hold the module of each class. These are where earlier releases kept theirs."""

import importlib
import sys
from types import ModuleType

_MOVED = {
    "analysis._reweighting": "estimators._reweighting",
    "mechanics._energies": "model._energies",
    "mechanics._processed": "snapshots._processed_positions",
    "model.snapshots._processed_positions": "snapshots._processed_positions",
}


class _OldVerdict:
    """Stands in for the verdict that a pickled `Run` held, which is then judged anew."""

    def __new__(cls, *_: object) -> "_OldVerdict":
        return super().__new__(cls)


def keep_old_modules() -> None:
    """Lets `pickle` find each moved module under its old name. Call it once the package is in."""
    for old, new in _MOVED.items():
        package = f"{__package__}.{old.rpartition('.')[0]}"
        sys.modules.setdefault(package, ModuleType(package))
        sys.modules[f"{__package__}.{old}"] = importlib.import_module(f".{new}", __package__)
    gone = ModuleType(f"{__package__}.analysis._verdict")
    vars(sys.modules.setdefault(gone.__name__, gone))["Verdict"] = _OldVerdict
