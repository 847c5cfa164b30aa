"""Writes the table, a whole row at a time. Its columns grow with the run's needs."""

import os
from contextlib import closing, suppress
from pathlib import Path
from typing import IO

from . import _columns as c
from ._claim import Claim
from ._text import TableText, add_whole, header_line, naming, row_line, shares_conditions


class TableWriter:
    """A table in a file or a stream."""

    def __init__(
        self, file: str | os.PathLike[str] | IO[str], append: bool, separator: str
    ) -> None:
        self._separator = separator
        self._columns: list[str] | None = None
        self._unwritten: c.Row = {}  # the conditions that an older format cannot hold
        self._has_header = append
        self.path = Path(file).absolute() if isinstance(file, str | os.PathLike) else None
        self._stream = None if isinstance(file, str | os.PathLike) else file
        if self.path is None and not hasattr(file, "write"):
            raise TypeError(f"file must be a name, a Path or a text stream, not {file!r}.")
        name = self.path or getattr(file, "name", None)
        self._file = Path(name).absolute() if isinstance(name, str | Path) else None
        self._claim = Claim(self._file) if self._file else None
        if self.path is not None:
            self.path.open("ab").close()  # a bad path fails now, and a new file can be locked
        if self._claim:
            self._claim.reserve()
        if self.path is not None and self.path.is_file() and not append:
            self.path.write_bytes(b"")

    def hold(self, run: int | None = None) -> None:
        """Keeps other jobs from the table, or refuses if one has it."""
        if self._claim:
            self._claim.hold(run)

    def text(self) -> TableText:
        """The file as it is now. Not for a stream."""
        assert self.path
        return TableText(self.path, self._separator)

    def write(self, row: c.Row, run: int) -> None:
        """Adds a row, and the header if the table needs one. `run` tells runs apart."""
        if self._claim and self.path and not self._has_header:
            self._claim.require_unused(run)
        self.hold(run)
        if self._columns is None:
            self._columns = self._take_up(row) or c.ordered(row)
        fits = not self._unwritten and not row.keys() - self._columns
        if not fits and (lacking := self._needed_by(row, self._columns).difference(self._columns)):
            self._columns = self._widen(c.ordered([*self._columns, *lacking]))
            self.hold(run)  # the file is now another
        header = header_line(tuple(self._columns), self._separator)
        text = row_line(row, self._columns, self._separator)
        if not self._has_header:
            header, text = "", header + text
        if self._stream is not None:
            with naming(getattr(self._stream, "name", "the table's stream")):
                self._stream.write(text)
                self._stream.flush()
        elif self.path is not None:
            add_whole(self.path, text, header)
        self._has_header = True

    def _take_up(self, row: c.Row) -> list[str] | None:
        """The columns of the file that this row continues, also behind a stream."""
        if not (self._has_header and self._file and os.path.isfile(self._file)):
            return None
        try:
            text = TableText(self._file, self._separator)
        except OSError:
            return None
        if text.columns and not _begins_segment(text, row):
            self._unwritten = _conditions_among(c.newer_than(text.columns, row), row)
        return text.columns

    def _needed_by(self, row: c.Row, columns: list[str]) -> set[str]:
        """A table keeps its format, until that would hide a change of conditions or a rescue."""
        newer = c.newer_than(columns, row)
        # Without extra evaluations, a row's empty cells would pass for lost ones.
        if _conditions_among(newer, row) != self._unwritten or c.EVALUATIONS in newer:
            self._unwritten = {}
            return set(row)
        return row.keys() - (newer - {c.RESCUES} if row.get(c.RESCUES) else newer)

    def _widen(self, columns: list[str]) -> list[str]:
        """A file stays one rectangle, which any program can read. Else a new header follows."""
        if self.path is not None and self.path.is_file() and not self.path.is_symlink():
            with suppress(OSError, ValueError):
                self.text().widen(columns)
                return columns
        self._has_header = False
        return columns


def _conditions_among(names: set[str], row: c.Row) -> c.Row:
    return {name: row[name] for name in c.conditions(names)}


def _begins_segment(text: TableText, row: c.Row) -> bool:
    """If so, new columns will divide no rows that belong together."""
    with suppress(OSError, ValueError), closing(text.rows_backwards()) as rows:
        for last, _ in rows:
            return not shares_conditions(last, row)
    return False
