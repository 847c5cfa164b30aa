"""Finds each frame's row by what the frame holds: the atoms that the row's fingerprint marks."""

import itertools
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from ..._errors import warn
from ...model._numbers import Array, Indices
from .. import _columns as c
from .._fingerprint import NO_BOX, Fingerprints, fractions_of, separations
from ._trajectory import XTC_PRECISION, TrajectoryFile, boxes_of, precision_of

_FINEST = 2e-5  # nm; files keep a box in single precision
_NEARBY = 4  # the first marked atoms, which lie in the solute if there is one


class Match(NamedTuple):
    """Frames that have a row, in the file's order, and the places of those rows in the table."""

    frames: Indices
    places: Indices
    is_processed: bool | None  # None if the file's precision cannot tell


class _Sample(NamedTuple):
    """Some of the marked atoms, in every frame."""

    marks: Indices  # which of them
    fractions: Array
    boxes: Array
    precision: float


def boxes_in(table: pd.DataFrame) -> Array:
    """Each row's box vectors, or what stands in for them in a fingerprint."""
    boxes = np.tile(NO_BOX, (len(table), 1, 1))
    cells = ((0, 0), (1, 1), (2, 2), (1, 0), (2, 0), (2, 1))
    for name, (i, j) in zip((*c.EDGES, *c.TILTS), cells, strict=True):
        if name in table:
            boxes[:, i, j] = table[name].fillna(NO_BOX[i, j])
    return boxes


class Recognizer:
    """Holds one file against a table's fingerprints."""

    def __init__(
        self, file: TrajectoryFile, table: pd.DataFrame, marks: Fingerprints, box: Array | None
    ) -> None:
        """`box` serves for all frames, or is None if each has its own."""
        self._file, self._marks, self._box = file, marks, box
        self._steps = table[c.STEP].to_numpy()[marks.places]
        self._boxes = boxes_in(table)[marks.places]
        self._edges = self._boxes[-1].diagonal()

    def match(self, atom_count: int, is_subset: bool) -> Match | None:
        """None if the rows' atoms are not in these frames."""
        for where in self._guesses(atom_count, is_subset):
            sample = self._sample(where)
            # Frames may have been centred or aligned, and may have been through a coarser format.
            precisions = sorted({sample.precision, max(sample.precision, XTC_PRECISION)})
            for by_distance, precision in itertools.product((False, True), precisions):
                if found := self._nearest(sample, by_distance, _tolerance(precision)):
                    self._check_end(found, len(sample.fractions))
                    return found._replace(places=self._marks.places[found.places])
        return None

    def _guesses(self, atom_count: int, is_subset: bool) -> Iterator[dict[int, int]]:
        """For some of the marked atoms, their index in the frames."""
        same = {mark: atom for mark, atom in enumerate(self._marks.atoms) if atom < atom_count}
        if same:
            yield same
        if is_subset and (located := self._locate()) and located != same:
            yield located

    def _fractions(self, xyz: Array, boxes: Array | None) -> tuple[Array, Array]:
        if self._box is not None:
            boxes = np.broadcast_to(self._box, (len(xyz), 3, 3))
        if boxes is None or not np.isfinite(xyz).all():
            raise self._file.mismatch("some of its frames have no box, or are damaged")
        return fractions_of(xyz, boxes) % 1, boxes

    def _sample(self, where: dict[int, int]) -> _Sample:
        atoms = list(where.values())
        parts = [(chunk.xyz[:, atoms].astype(float), boxes_of(chunk)) for chunk in self._file]
        found = [(xyz, *self._fractions(xyz, boxes)) for xyz, boxes in parts]
        xyz, fractions, boxes = map(np.concatenate, zip(*found, strict=True))
        return _Sample(np.array(list(where)), fractions, boxes, precision_of(xyz))

    def _locate(self) -> dict[int, int]:
        """In a subset of the atoms, finds those that keep turning up where a marked atom was."""
        count = len(self._marks.atoms)
        tree = KDTree(self._marks.fractions.reshape(-1, 3) * self._edges, boxsize=self._edges)
        votes: Counter[tuple[int, int]] = Counter()
        for chunk in self._file:
            xyz = chunk.xyz.astype(float)
            points = self._fractions(xyz, boxes_of(chunk))[0] * self._edges
            reach = _tolerance(precision_of(xyz)) * np.sqrt(3)
            distances, hits = tree.query(points, distance_upper_bound=reach)
            frames, atoms = np.nonzero(np.isfinite(distances))
            votes.update(zip((hits[frames, atoms] % count).tolist(), atoms.tolist(), strict=True))
            if max(votes.values(), default=0) >= 20:
                break
        least = max(votes.values(), default=0) / 2
        ranked = reversed(votes.most_common())
        return dict(sorted({mark: atom for (mark, atom), n in ranked if n > least}.items()))

    def _features(self, fractions: Array, boxes: Array, by_distance: bool) -> Array:
        """Lengths in nm, by which frames and rows are compared."""
        if not by_distance:
            return np.asarray(fractions * self._edges).reshape(len(fractions), -1)
        i, j = np.triu_indices(min(fractions.shape[1], _NEARBY), 1)
        return np.asarray(
            np.linalg.norm(separations(fractions[:, i], fractions[:, j], boxes), axis=2)
        )

    def _nearest(self, sample: _Sample, by_distance: bool, tolerance: float) -> Match | None:
        if by_distance and len(sample.marks) < 3:
            return None
        seen = self._features(sample.fractions, sample.boxes, by_distance)
        period = None if by_distance else np.tile(self._edges, len(sample.marks))
        reach = tolerance * np.sqrt(seen.shape[1]) * (1.5 if by_distance else 1)
        kinds = np.moveaxis(self._marks.fractions[:, :, sample.marks], 1, 0)  # raw, and processed
        trees = [KDTree(self._features(k, self._boxes, by_distance), boxsize=period) for k in kinds]
        distances, rows = map(
            np.array, zip(*(t.query(seen, distance_upper_bound=reach) for t in trees), strict=True)
        )
        misfits = (np.minimum(distances, reach)[:, np.isfinite(distances).any(axis=0)] ** 2).sum(1)
        kind = int(misfits.argmin())
        # A resumed run repeats frames, or nearly. A row gets the latest that round-off can explain.
        frames = np.flatnonzero(np.isfinite(distances[kind]))
        frames = frames[np.lexsort((-frames, np.maximum(distances[kind, frames], 0.65 * reach)))]
        frames = np.sort(frames[np.unique(rows[kind, frames], return_index=True)[1]])
        if not self._is_plausible(frames, self._steps[rows[kind, frames]], by_distance):
            return None
        is_clear = misfits.max() > 1.25 * misfits.min() + len(frames) * (reach / 10) ** 2
        return Match(frames, rows[kind, frames], bool(kind) if is_clear else None)

    @staticmethod
    def _is_plausible(frames: Indices, steps: Indices, must_be_regular: bool) -> bool:
        """Chance matches come in no order. Distances are few, so they must be evenly spaced too."""
        if len(frames) < 3 or np.mean(np.diff(steps) > 0) < 0.9:
            return False
        counts = np.unique(np.diff(steps) / np.diff(frames), return_counts=True)[1]
        return not must_be_regular or counts.max() > len(frames) / 2

    def _check_end(self, found: Match, frame_count: int) -> None:
        """Two runs from one start agree at first. Then both go on, and no more frames match."""
        steps = self._steps[found.places]
        missed = min(
            (frame_count - 1 - found.frames[-1]) // np.median(np.diff(found.frames)),
            (self._steps[-1] - steps[-1]) // np.median(np.diff(steps)),
        )
        cause = f"its frames after step {steps[-1]} are not those of the table's rows"
        if missed > len(steps):
            raise self._file.mismatch(f"{cause}, so it is another run's")
        if missed >= 2:
            warn(f"{self._file.path}: {cause}, and were left out.")


def _tolerance(precision: float) -> float:
    """The root mean square error of coordinates that may be allowed, well above what is likely."""
    return 0.8 * precision if precision >= XTC_PRECISION else _FINEST + 2 * precision
