"""A trajectory file, read in chunks."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import mdtraj
import numpy as np
from openmm import app

from ...model._numbers import Array
from ._torn_dcd import TornDcd

_CHUNK = 50  # frames
_BARE = (".dcd", ".xtc", ".trr", ".nc", ".ncdf", ".netcdf")  # these hold no topology
XTC_PRECISION = 1e-3  # nm


class TrajectoryFile:
    """It can be iterated more than once."""

    def __init__(self, path: Path, top: Any) -> None:
        if not path.is_file():
            raise FileNotFoundError(2, "No such file", str(path))
        self.path, self.suffix = path, path.suffix.lower()
        if top is None and self.suffix not in (".h5", ".hdf5"):
            raise ValueError(f"{path} has no topology: pass top= or --top.")
        self._top = _topology(top)
        self._torn = TornDcd.find(path) if self.suffix == ".dcd" else None
        if self.suffix in _BARE:
            with self._reading(), mdtraj.open(str(path)) as file:
                first = file.read(1)[0]
            if len(first) and first.shape[1] != self._top.n_atoms:
                raise ValueError(
                    f"{path} has {first.shape[1]} atoms, but the topology has {self._top.n_atoms}. "
                    "If only some atoms were saved, pass a topology of just those, such as "
                    "top.subset(atoms)."
                )

    def __iter__(self) -> Iterator[mdtraj.Trajectory]:
        with self._reading():
            if self._torn:
                yield from self._torn.chunks(_CHUNK, self._top)
            else:
                yield from mdtraj.iterload(str(self.path), chunk=_CHUNK, top=self._top)

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            yield
        except RuntimeError as error:
            raise ValueError(
                f"{self.path} is damaged ({str(error).strip()}). A kill may have torn a frame."
            ) from None

    def mismatch(self, cause: str) -> ValueError:
        """The error for frames that do not go with the table."""
        return ValueError(f"{self.path} does not match the table: {cause}.")


def _topology(top: Any) -> Any:
    if isinstance(top, str | os.PathLike):
        return mdtraj.load_topology(os.fspath(top))
    if isinstance(top, app.Topology):
        return mdtraj.Topology.from_openmm(top)
    if isinstance(top, mdtraj.Trajectory):
        return top.topology
    if top is not None and not isinstance(top, mdtraj.Topology):
        raise TypeError(f"top must be a topology or the name of a file, not {top!r}.")
    return top


def boxes_of(frames: mdtraj.Trajectory) -> Array | None:
    """Each frame's box vectors, if the file has any."""
    if frames.unitcell_lengths is None or not (frames.unitcell_lengths > 0).all():
        return None
    return np.asarray(frames.unitcell_vectors, float)


def precision_of(xyz: Array) -> float:
    """The spacing of the coordinates that a file can hold, in nm."""
    single = 4 * float(np.spacing(np.float32(np.abs(xyz).max())))
    on_grid = np.abs(xyz - np.round(xyz / XTC_PRECISION) * XTC_PRECISION).max() <= single
    return max(XTC_PRECISION, single) if on_grid else single
