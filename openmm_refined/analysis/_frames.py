"""Reads a trajectory in chunks, and finds the table's row for each frame."""

import struct
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import mdtraj
import numpy as np
import pandas as pd

from ..mechanics._partition import Array, Indices
from ..reporting import _columns as c

_TIMED = (".xtc", ".trr", ".nc", ".ncdf", ".netcdf", ".h5", ".hdf5")
_CHUNK = 50  # frames


def matched_frames(
    table: pd.DataFrame, path: Path, top: Any, interval: int | None
) -> Iterator[tuple[mdtraj.Trajectory, Indices]]:
    """The frames that have a row, and those rows' places in the table.

    Frames between rows, or before the first, are left out. Any other mismatch is an error.
    """
    if not path.is_file():
        raise FileNotFoundError(2, "No such file", str(path))
    h = table[c.STEP_SIZE].iloc[0]
    steps, times = table[c.STEP].to_numpy(), table[c.TIME].to_numpy()
    first = interval
    if interval is None and path.suffix.lower() not in _TIMED:
        first, interval = _dcd_steps(path)
    done, previous, row_gap = 0, -np.inf, steps[1] - steps[0]
    for chunk in mdtraj.iterload(str(path), chunk=_CHUNK, top=top):
        if first is not None and interval is not None:
            at, slack = first + interval * np.arange(done, done + len(chunk), dtype=float), 0.0
        else:  # these formats keep the time in single precision
            at = steps[0] + (np.array(chunk.time, float) - times[0]) / h
            slack = float(np.spacing(np.float32(chunk.time.max()))) / h + 1e-3
        gaps = np.diff(at, prepend=previous)
        for bad, cause in (
            (gaps <= 2 * slack, "is not clearly later than the one before; pass its interval"),
            (np.abs(at - np.round(at)) > slack, f"is not at a whole number of steps of {h} ps"),
            (at > steps[-1] + row_gap + slack, f"lies past the table's last step, {steps[-1]}"),
        ):
            if bad.any():
                raise ValueError(
                    f"{path} does not match the table: frame {done + bad.argmax()} {cause}."
                )
        rows = np.clip(np.round((at - steps[0]) / row_gap).astype(np.intp), 0, len(steps) - 1)
        has_row = np.abs(steps[rows] - at) <= slack
        if has_row.any():
            _check_volumes(path, chunk[has_row], table.iloc[rows[has_row]])
            yield chunk[has_row], rows[has_row]
        done, previous = done + len(chunk), at[-1]
    frame_gap = np.median(gaps) if done > 1 and np.isfinite(gaps).any() else np.inf
    if previous + frame_gap + row_gap < steps[-1]:
        raise ValueError(
            f"{path} does not match the table: it ends at step {previous:.0f}, and the table at "
            f"{steps[-1]}. Check its interval."
        )


def _dcd_steps(path: Path) -> tuple[int, int]:
    """The first step and the interval, which OpenMM's DCDReporter records and mdtraj's does not."""
    with path.open("rb") as file:
        head = file.read(20)
    if len(head) == 20 and head[4:8] == b"CORD":
        first, interval = struct.unpack("<2i", head[12:])
        if first > 0 and interval > 0:
            return first, interval
    raise ValueError(
        f"{path} does not say at which steps its frames were taken: pass its interval."
    )


def _check_volumes(path: Path, frames: mdtraj.Trajectory, rows: pd.DataFrame) -> None:
    if c.VOLUME not in rows or frames.unitcell_volumes is None:
        return
    volumes: Array = frames.unitcell_volumes
    if not np.allclose(volumes, rows[c.VOLUME], rtol=1e-4):
        raise ValueError(
            f"{path} does not match the table: its box has {volumes[0]:.4f} nm^3, and the table's "
            f"has {rows[c.VOLUME].iloc[0]:.4f}."
        )
