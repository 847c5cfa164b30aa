"""Finds each frame's row by its time or its number, where no fingerprint can be compared."""

import hashlib
import struct

import numpy as np
import pandas as pd

from ..._errors import warn
from ...model._numbers import Array, Indices
from .. import _columns as c
from ._trajectory import TrajectoryFile

# OpenMM's DCD and XTC reporters count from the file's start, so those say only their interval.
_TIMED = (".nc", ".ncdf", ".netcdf", ".h5", ".hdf5")


def count_frames(
    file: TrajectoryFile,
    table: pd.DataFrame,
    used: Indices,
    interval: int | None,
    first: int | None,
) -> tuple[Indices, Indices]:
    """The frames that have one of the used rows, and those rows' places in the table.

    Frames between rows, or before the first, are left out. Any other mismatch is an error.
    """
    frames, times = _distinct_frames(file)
    start, steps = table.iloc[used[0]], table[c.STEP].to_numpy()
    h, row_gap = start[c.STEP_SIZE], steps[-1] - steps[-2]
    if is_counted := bool(interval or first or file.suffix not in _TIMED):
        interval = interval or _recorded_interval(file, times, h)
        first = first or _first_step(file, len(frames), interval, steps[0], steps[-1], row_gap)
        at, slack = first + interval * np.arange(len(frames), dtype=float), 0.0
    else:  # these formats keep the time in single precision
        at = start[c.STEP] + (times - start[c.TIME]) / h
        slack = float(np.spacing(np.float32(times.max()))) / h + 1e-3
    is_used = (at >= start[c.STEP]) & (at <= steps[used[-1]])  # elsewhere the step may differ
    for bad, cause in (
        (np.diff(at, prepend=-np.inf) <= 2 * slack, "is not clearly later than the last"),
        (
            is_used & (np.abs(at - np.round(at)) > slack),
            f"is not at a whole number of steps of {h} ps",
        ),
        (
            at >= steps[-1] + row_gap + (0 if is_counted else 2 * slack),
            f"lies past the table's last step, {steps[-1]}. A restart may have left surplus frames",
        ),
    ):
        if bad.any():
            raise file.mismatch(f"frame {frames[bad.argmax()]} {cause}")
    if is_counted and at[-1] > steps[-1]:
        warn(
            f"{file.path} goes on past the table's last row. If that is because a restart left "
            "surplus frames in it, the later frames get the weights of other rows."
        )
    has_row = np.isin(np.round(at), steps[used]) & (np.abs(at - np.round(at)) <= slack)
    return frames[has_row], np.searchsorted(steps, np.round(at[has_row]))


def _distinct_frames(file: TrajectoryFile) -> tuple[Indices, Array]:
    """Their numbers and times. A run that resumes bit for bit writes some frames twice."""
    seen: dict[bytes, tuple[int, float]] = {}
    frames = (frame for chunk in file for frame in zip(chunk.xyz, chunk.time, strict=True))
    for number, (xyz, time) in enumerate(frames):
        seen.setdefault(hashlib.blake2b(xyz.tobytes(), digest_size=16).digest(), (number, time))
    numbers, times = zip(*seen.values(), strict=True)
    return np.array(numbers), np.array(times, float)


def _recorded_interval(file: TrajectoryFile, times: Array, h: float) -> int:
    """OpenMM's DCDReporter records it, and mdtraj's does not."""
    if file.suffix == ".dcd":
        with file.path.open("rb") as header:
            start, interval = struct.unpack("<2i", header.read(20)[12:].ljust(8, b"\0"))
        if start > 0 and interval > 0:
            return int(interval)
    elif file.suffix in (".xtc", *_TIMED):
        gaps = np.diff(times[:2]) / h
        if len(gaps) and gaps[0] > 0.5 and abs(gaps[0] - round(gaps[0])) < 0.1:
            return round(float(gaps[0]))
    raise ValueError(
        f"{file.path} does not say how many steps lie between frames: pass its interval."
    )


def _first_step(
    file: TrajectoryFile, count: int, interval: int, first_row: int, last_row: int, row_gap: int
) -> int:
    """The step of the first frame, if both reporters were attached and detached together."""
    span = (count - 1) * interval
    attached = first_row - row_gap  # or up to a row's gap later; and the same for the end
    options = range(attached // interval * interval + interval, first_row + interval, interval)
    fitting = [step for step in options if last_row - interval < step + span < last_row + row_gap]
    if len(fitting) == 1 or fitting[:1] == [attached + interval] == [last_row - span]:
        return fitting[0]
    raise file.mismatch(
        f"its frames span {span} steps, and the rows run from step {first_row} to {last_row}. "
        "Check its interval, or pass the step of its first frame (firstStep= or --first-step)"
    )
