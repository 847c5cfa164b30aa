"""Finds out how a table is written, since spreadsheets and editors rewrite ours in many ways."""

import codecs
import csv
import gzip
import io
import re
from dataclasses import dataclass
from pathlib import Path
from typing import IO

from . import _columns as c

_SEPARATORS = ",;\t| "


def _key(name: str) -> str:
    return re.sub(r"[^a-z0-9]", "", name.lower())


_NAMES = {_key(name): name for name in c.ALL}


def column_of(heading: str) -> str | None:
    """Our name for a heading, however it is spelled."""
    if found := re.fullmatch(r"\s*(?:(parameter)|inner\s*term)\s*:\s*(\S+)\s*", heading, re.I):
        return (c.PARAMETER if found[1] else c.INNER_TERM) + found[2]
    return _NAMES.get(_key(heading))


def open_text(path: Path) -> IO[str]:
    """All that we read is ASCII, so any code page will do once UTF-16 and UTF-32 are told apart."""
    with path.open("rb") as file:
        is_packed = file.read(2) == b"\x1f\x8b"
    raw = gzip.GzipFile(path) if is_packed else path.open("rb")
    start = raw.read(64)
    raw.seek(0)
    if start.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encoding = "utf-32"
    elif start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif start.count(0) > len(start) // 4:
        encoding = "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    else:
        encoding = "utf-8-sig"
    return io.TextIOWrapper(raw, encoding, errors="replace")


def split(line: str, separator: str) -> list[str]:
    """The cells of a line."""
    return next(csv.reader([line.rstrip("\n")], delimiter=separator, skipinitialspace=True), [])


@dataclass(frozen=True)
class Header:
    """A header line: its separator, and our name for each cell, or None."""

    separator: str
    names: tuple[str | None, ...]

    @classmethod
    def parse(cls, line: str) -> "Header | None":
        """None if the line is no header."""
        if "energy" not in line.lower() or len(line) > 1_000_000:
            return None
        line = line.replace("\0", "").lstrip("\ufeff#")
        options = [cls(mark, tuple(map(column_of, split(line, mark)))) for mark in _SEPARATORS]
        best = max(options, key=lambda header: len(header.places))
        return best if len(best.places) >= 2 else None

    @property
    def places(self) -> dict[str, int]:
        """Where each of our columns is."""
        return {name: place for place, name in enumerate(self.names) if name is not None}


def parse_number(cell: str, decimal: str, is_whole: bool) -> float:
    """A number as a spreadsheet may show it. The error says why it is none."""
    text = re.sub(r"[\s'’\ufffd]", "", cell).replace("−", "-")
    group = "," if decimal == "." else "."
    if not text:
        raise ValueError("is empty")
    if group in text:
        whole, _, fraction = text.partition(decimal)
        if not re.fullmatch(rf"[-+]?[1-9]\d{{0,2}}(\{group}\d{{3}})+", whole) or not (
            is_whole or fraction or whole.count(group) > 1
        ):
            raise ValueError(
                f"is {cell!r}, which is ambiguous where the decimal mark is {decimal!r}. Save the "
                "table with one decimal mark and no thousands separators"
            )
    try:
        return float(text.replace(group, "").replace(decimal, "."))
    except ValueError:
        raise ValueError(f"is {cell!r}, which is not a number") from None
