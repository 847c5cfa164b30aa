"""Hands out the frames of a trajectory that have a row in the table, in chunks."""

from collections.abc import Iterator

import mdtraj
import numpy as np
import pandas as pd

from ..._errors import warn
from ...model._numbers import Indices
from .. import _columns as c
from .._fingerprint import decode
from ._counting import count_frames
from ._recognition import Match, Recognizer, boxes_in
from ._trajectory import TrajectoryFile, boxes_of


def match_frames(
    file: TrajectoryFile,
    table: pd.DataFrame,
    used: Indices,
    interval: int | None,
    first: int | None,
) -> Match:
    """The frames of the used rows. They are counted only if they hold nothing to compare."""
    if (chunk := next(iter(file), None)) is None:
        raise file.mismatch("it has no frames")
    rows = table.iloc[used]
    marks = decode(table[c.FINGERPRINT].tolist(), used) if c.FINGERPRINT in table else None
    if marks is None:
        return Match(*count_frames(file, table, used, interval, first), None)
    boxes, particles = boxes_in(rows), rows.iloc[-1].get(c.PARTICLES, chunk.n_atoms)
    has_own_boxes = boxes_of(chunk) is not None and pd.notna(rows.iloc[-1].get(c.VOLUME))
    if chunk.n_atoms > particles:
        raise file.mismatch(f"it has {chunk.n_atoms} atoms, and the run had {particles:.0f}")
    if has_own_boxes or (boxes == boxes[0]).all():
        recognizer = Recognizer(file, table, marks, None if has_own_boxes else boxes[0])
        if found := recognizer.match(chunk.n_atoms, chunk.n_atoms < particles):
            is_used = np.isin(found.places, used)
            return found._replace(frames=found.frames[is_used], places=found.places[is_used])
        if chunk.n_atoms == particles:
            if c.VOLUME in table and table[c.VOLUME].nunique() == 1:  # the plainest cause
                _check_volumes(file, chunk[0], rows.iloc[:1])
            raise file.mismatch(
                "its atoms are not where the table's rows have them. It is another run's, or too "
                "few of its frames were saved at the step of a row"
            )
        lack = (
            f"none of the atoms {', '.join(map(str, marks.atoms))}, as the table's rows have them"
        )
    else:
        lack = "no box"
    counted = count_frames(file, table, used, interval, first)
    warn(
        f"{file.path} holds {lack}. Its frames were therefore matched to rows by counting, which "
        "cannot show that they are this run's."
    )
    return Match(*counted, None)


def read_matched(
    file: TrajectoryFile, table: pd.DataFrame, match: Match
) -> Iterator[tuple[mdtraj.Trajectory, pd.DataFrame]]:
    """Those frames, and their rows."""
    done = 0
    for chunk in file:
        low, high = np.searchsorted(match.frames, (done, done + len(chunk)))
        if high > low:
            frames, rows = chunk[match.frames[low:high] - done], table.iloc[match.places[low:high]]
            _check_volumes(file, frames, rows)
            yield frames, rows
        if high == len(match.frames):
            return
        done += len(chunk)


def _check_volumes(file: TrajectoryFile, frames: mdtraj.Trajectory, rows: pd.DataFrame) -> None:
    if c.VOLUME not in rows or boxes_of(frames) is None:
        return
    ours, theirs = frames.unitcell_volumes, rows[c.VOLUME].to_numpy()
    if (differs := np.abs(ours - theirs) > 1e-4 * theirs).any():
        raise file.mismatch(
            f"its box has {ours[differs][0]:.4f} nm^3, and the table's {theirs[differs][0]:.4f}"
        )
