"""Where a few atoms are, as one cell of the table. A checkpoint or a frame is recognised by it.

The cell is `[atoms:positions]` or `[atoms:positions:processed positions]`. The atoms' indices are
joined by hyphens. Each coordinate is a fraction of a box vector, so that all periodic images are
alike, in five digits of base 32. Without a box, a cube of 16 nm stands in for it.
"""

import re
from collections.abc import Iterable, Sequence
from math import isfinite
from typing import NamedTuple

import numpy as np

from ..model._numbers import Array, Indices, Vectors

NO_BOX: Array = 16.0 * np.eye(3)
_DIGITS = "ABCDEFGHIJKLMNOPQRSTUVWXYZ234567"
_PAIRS = [first + second for first in _DIGITS for second in _DIGITS]
_SHIFTS = (20, 15, 10, 5, 0)
_LEVELS = 2**25
_VALUES = np.zeros(256, np.uint8)
_VALUES[list(_DIGITS.encode())] = np.arange(32)
_CELL = re.compile(r"\[(\d{1,9}(?:-\d{1,9})*)((?::[A-Z2-7]+){1,2})\]")


class Fingerprints(NamedTuple):
    """Those of some cells that mark the same atoms."""

    atoms: Indices
    places: Indices  # of those cells, among all that were given
    fractions: Array  # by cell, by raw and processed, by atom and by box vector


def fractions_of(positions: Array, box: Array | None) -> Array:
    """Positions as fractions of the box vectors. There may be a box for each frame."""
    return np.asarray(positions @ np.linalg.inv(NO_BOX if box is None else box))


def separations(a: Array, b: Array, box: Array | None) -> Array:
    """The vectors between two sets of fractions, in nm, by the nearest image if they are close."""
    return np.asarray(((a - b + 0.5) % 1 - 0.5) @ (NO_BOX if box is None else box))


def resolution(box: Array | None) -> float:
    """How far a coordinate that is read back can be from the one that was written, in nm."""
    return float(np.abs(NO_BOX if box is None else box).sum(axis=-2).max() / _LEVELS)


def encode(atoms: Indices, box: Vectors | None, coordinates: Sequence[float]) -> str:
    """The cell, from these atoms' coordinates, which their processed ones may follow.

    For so few numbers, NumPy would take several times as long.
    """
    (ax, _, _), (bx, by, _), (cx, cy, cz) = box or NO_BOX.tolist()
    digits: list[str] = []
    for start in range(0, len(coordinates), 3):
        x, y, z = coordinates[start : start + 3]
        c = z / cz  # OpenMM's boxes are triangular
        b = (y - c * cy) / by
        for fraction in ((x - b * bx - c * cx) / ax, b, c):
            level = round(fraction % 1 * _LEVELS) if isfinite(fraction) else 0
            digits += _DIGITS[level >> 20 & 31], _PAIRS[level >> 10 & 1023], _PAIRS[level & 1023]
    text, size = "".join(digits), 15 * len(atoms)
    parts = filter(None, (text[:size], text[size:]))
    return f"[{'-'.join(map(str, atoms.tolist()))}:{':'.join(parts)}]"


def decode(cells: Sequence[object], among: Iterable[int] | None = None) -> Fingerprints | None:
    """The cells that are like the last whole one among those places. None if there is none."""
    found = [_CELL.fullmatch(str(cell).strip().upper()) for cell in cells]
    shapes = [_shape(match) for match in found]
    whole = [shape for shape in (shapes if among is None else (shapes[i] for i in among)) if shape]
    if not whole:
        return None
    shape = whole[-1]
    atoms = np.array(shape[0].split("-"), dtype=np.intp)
    kept = {place: match for place, match in enumerate(found) if match and shapes[place] == shape}
    text = "".join(match[2] for match in kept.values()).replace(":", "")
    digits = _VALUES[np.frombuffer(text.encode(), np.uint8)].reshape(
        len(kept), -1, len(atoms), 3, 5
    )
    fractions = sum(digits[..., i] * (2.0**shift / _LEVELS) for i, shift in enumerate(_SHIFTS))
    return Fingerprints(atoms, np.array(list(kept)), np.asarray(fractions))


def _shape(match: re.Match[str] | None) -> tuple[str, int] | None:
    """The atoms and the number of parts, or None if the cell is damaged."""
    if match is None:
        return None
    parts, size = match[2].count(":"), 15 * (match[1].count("-") + 1) + 1
    return (match[1], parts) if len(match[2]) == parts * size else None
