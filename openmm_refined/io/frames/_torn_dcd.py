"""Reads past the torn frames of a DCD file.

A kill may cut a frame short, and OpenMM then appends right behind it. mdtraj stops there without an
error. Each record of a frame begins and ends with its length, which shows where the next whole is.
"""

import itertools
import struct
from collections.abc import Iterator
from pathlib import Path

import mdtraj
import numpy as np

from .._text import mapped

_CHARMM = struct.pack("<i4s", 84, b"CORD")
_LEAST = 104  # bytes of a header, without its title


class TornDcd:
    """A file as OpenMM and mdtraj write it: little-endian, in three dimensions, with all atoms."""

    def __init__(self, path: Path, start: int, atoms: int, has_box: bool) -> None:
        self._path, self._start = path, start
        shapes = [("<f8", 6)] * has_box + [("<f4", atoms)] * 3
        records = [[("open", "<i4"), ("data", kind, (n,)), ("close", "<i4")] for kind, n in shapes]
        self._frame = np.dtype(list(zip(["box"] * has_box + list("xyz"), records, strict=True)))
        self._lengths = [np.dtype(kind).itemsize * n for kind, n in shapes]

    @classmethod
    def find(cls, path: Path) -> "TornDcd | None":
        """None unless the file is of that kind, and is not a whole number of frames long."""
        with path.open("rb") as file:
            header = file.read(96)
            if len(header) < 96 or not header.startswith(_CHARMM):
                return None
            fixed, _, has_box, has_fourth = struct.unpack_from("<4i", header, 40)
            (title,) = struct.unpack_from("<I", header, 92)
            file.seek(_LEAST + title)
            atoms = int.from_bytes(file.read(4), "little")
        start, size = _LEAST + title + 8, path.stat().st_size
        if fixed or has_fourth or not 0 < 12 * atoms < min(size, 2**31):
            return None
        torn = cls(path, start, atoms, bool(has_box))
        return torn if (size - start) % torn._frame.itemsize else None

    def chunks(self, size: int, top: mdtraj.Topology) -> Iterator[mdtraj.Trajectory]:
        """The whole frames, as `mdtraj.iterload` gives them."""
        frames, done = self._whole_frames(), 0
        while some := list(itertools.islice(frames, size)):
            batch = np.concatenate(some)
            xyz = np.stack([batch[axis]["data"] for axis in "xyz"], axis=-1) / 10
            chunk = mdtraj.Trajectory(xyz, top, np.arange(done, done := done + len(batch)))
            if len(self._lengths) > 3:
                cells = batch["box"]["data"]
                angles = cells[:, [4, 3, 1]]
                are_cosines = (np.abs(angles) <= 1).all()
                chunk.unitcell_lengths = cells[:, [0, 2, 5]] / 10
                chunk.unitcell_angles = np.degrees(np.arccos(angles)) if are_cosines else angles
            yield chunk

    def _whole_frames(self) -> Iterator[np.ndarray]:
        size, opening = self._frame.itemsize, struct.pack("<i", self._lengths[0])
        with mapped(self._path) as data:
            place = self._start
            while 0 <= (place := data.find(opening, place)) <= len(data) - size:
                frame = np.frombuffer(data[place : place + size], self._frame)
                records = zip(frame[0].item(), self._lengths, strict=True)
                if all(first == last == length for (first, _, last), length in records):
                    yield frame
                    # Its last length may have been lost, and the next frame's first taken for it.
                    is_followed = data[place + size : place + size + 4] == opening
                    place += size if is_followed else size - 4
                else:
                    place += 1
