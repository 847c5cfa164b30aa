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

# OpenMM's DCD and XTC reporters count from the file's start, so those say only their interval.
_TIMED = (".nc", ".ncdf", ".netcdf", ".h5", ".hdf5")
_CHUNK = 50  # frames


def matched_frames(
    table: pd.DataFrame, start: int, path: Path, top: Any, interval: int | None, first: int | None
) -> Iterator[tuple[mdtraj.Trajectory, Indices]]:
    """The frames that have a row from `start` on, and those rows' places in the table.

    Frames between rows, or before the first, are left out. Any other mismatch is an error.
    """
    if not path.is_file():
        raise FileNotFoundError(2, "No such file", str(path))
    if top is None and path.suffix.lower() not in (".h5", ".hdf5"):
        raise ValueError(f"{path} has no topology: pass top= or --top.")
    used = table.iloc[start:]
    h, steps, times = used[c.STEP_SIZE].iloc[0], used[c.STEP].to_numpy(), used[c.TIME].to_numpy()
    row_gap = steps[1] - steps[0]
    if interval or first or path.suffix.lower() not in _TIMED:
        interval = interval or _recorded_interval(path, top, h)
        first = first or _first_step(path, interval, table[c.STEP].iloc[0], steps[-1], row_gap)
    done, previous = 0, -np.inf
    for chunk in mdtraj.iterload(str(path), chunk=_CHUNK, top=top):
        if first and interval:
            at, slack = first + interval * np.arange(done, done + len(chunk), dtype=float), 0.0
        else:  # these formats keep the time in single precision
            at = steps[0] + (np.array(chunk.time, float) - times[0]) / h
            slack = float(np.spacing(np.float32(chunk.time.max()))) / h + 1e-3
        for bad, cause in (
            (np.diff(at, prepend=previous) <= 2 * slack, "is not clearly later than the last"),
            (np.abs(at - np.round(at)) > slack, f"is not at a whole number of steps of {h} ps"),
            (at > steps[-1] + row_gap + slack, f"lies past the table's last step, {steps[-1]}"),
        ):
            if bad.any():
                raise _mismatch(path, f"frame {done + bad.argmax()} {cause}")
        rows = np.clip(np.round((at - steps[0]) / row_gap).astype(np.intp), 0, len(steps) - 1)
        has_row = np.abs(steps[rows] - at) <= slack
        if has_row.any():
            _check_volumes(path, chunk[has_row], used.iloc[rows[has_row]])
            yield chunk[has_row], rows[has_row] + start
        done, previous = done + len(chunk), at[-1]


def _mismatch(path: Path, cause: str) -> ValueError:
    return ValueError(f"{path} does not match the table: {cause}.")


def _recorded_interval(path: Path, top: Any, h: float) -> int:
    """OpenMM's DCDReporter records it, and mdtraj's does not."""
    if path.suffix.lower() == ".dcd":
        with path.open("rb") as file:
            start, interval = struct.unpack("<2i", file.read(20)[12:].ljust(8, b"\0"))
        if start > 0 and interval > 0:
            return int(interval)
    elif path.suffix.lower() in (".xtc", *_TIMED):
        gaps = np.diff(next(mdtraj.iterload(str(path), chunk=2, top=top)).time) / h
        if len(gaps) and gaps[0] > 0.5 and abs(gaps[0] - round(gaps[0])) < 0.1:
            return round(float(gaps[0]))
    raise ValueError(f"{path} does not say how many steps lie between frames: pass its interval.")


def _first_step(path: Path, interval: int, first_row: int, last_row: int, row_gap: int) -> int:
    """The step of the first frame, if both reporters were attached and detached together."""
    with mdtraj.open(str(path)) as file:
        span = (len(file) - 1) * interval
    attached = first_row - row_gap  # or up to a row's gap later; and the same for the end
    options = range(attached // interval * interval + interval, first_row + interval, interval)
    fitting = [step for step in options if last_row - interval < step + span < last_row + row_gap]
    if len(fitting) == 1 or fitting[:1] == [attached + interval] == [last_row - span]:
        return fitting[0]
    raise _mismatch(
        path,
        f"its frames span {span} steps, and the rows run from step {first_row} to {last_row}. "
        "Check its interval, or pass the step of its first frame (firstStep= or --first-step)",
    )


def _check_volumes(path: Path, frames: mdtraj.Trajectory, rows: pd.DataFrame) -> None:
    if c.VOLUME not in rows or frames.unitcell_volumes is None:
        return
    volumes: Array = frames.unitcell_volumes
    if not np.allclose(volumes, rows[c.VOLUME], rtol=1e-4):
        theirs = rows[c.VOLUME].iloc[0]
        raise _mismatch(path, f"its box has {volumes[0]:.4f} nm^3, and the table's {theirs:.4f}")
