"""Writes the table, a whole row at a time. Its columns grow with the run's needs."""

import os
from contextlib import suppress
from pathlib import Path
from typing import IO

from . import _columns as c
from ._text import TableText, add_whole, header_line, naming, row_line


class TableWriter:
    """A table in a file or a stream."""

    def __init__(
        self, file: str | os.PathLike[str] | IO[str], append: bool, separator: str
    ) -> None:
        self._separator = separator
        self._columns: list[str] | None = None
        self._unwritten: c.Row | None = None  # the conditions that an older format cannot hold
        self._has_header = append
        self.path = Path(file).absolute() if isinstance(file, str | os.PathLike) else None
        self._stream = None if isinstance(file, str | os.PathLike) else file
        if self.path is not None:
            self.path.open("ab" if append else "wb").close()  # a bad path fails now
        elif not hasattr(file, "write"):
            raise TypeError(f"file must be a name, a Path or a text stream, not {file!r}.")

    def write(self, row: c.Row) -> None:
        """Adds a row, and the header if the table needs one."""
        if self._columns is None:
            self._columns = self._stored_columns() or c.ordered(row)
        if lacking := self._needed_by(row, self._columns).difference(self._columns):
            self._columns = self._widen(c.ordered([*self._columns, *lacking]))
        header = header_line(self._columns, self._separator)
        text = row_line(row, self._columns, self._separator)
        if self._stream is not None:
            with naming(getattr(self._stream, "name", "the table's stream")):
                self._stream.write(text if self._has_header else header + text)
                self._stream.flush()
        elif self.path is not None:
            add_whole(
                self.path, text if self._has_header else header + text, header * self._has_header
            )
        self._has_header = True

    def _stored_columns(self) -> list[str] | None:
        """Those of the file that is being continued, also behind a stream."""
        name = self.path or getattr(self._stream, "name", None)
        if self._has_header and isinstance(name, str | Path) and os.path.isfile(name):
            with suppress(OSError):
                return TableText(Path(name), self._separator).columns
        return None

    def _needed_by(self, row: c.Row, columns: list[str]) -> set[str]:
        """A table keeps its format, until that would hide a change of conditions."""
        newer = c.newer_than(columns, row)
        unwritten = {name: row[name] for name in c.conditions(newer)}
        self._unwritten = self._unwritten or unwritten
        # Without extra evaluations, a row's empty cells would pass for lost ones.
        keeps_format = unwritten == self._unwritten and c.EVALUATIONS not in newer
        return row.keys() - newer if keeps_format else set(row)

    def _widen(self, columns: list[str]) -> list[str]:
        """A file stays one rectangle, which any program can read. Else a new header follows."""
        if self.path is not None and self.path.is_file() and not self.path.is_symlink():
            with suppress(OSError, ValueError):
                TableText(self.path, self._separator).widen(columns)
                return columns
        self._has_header = False
        return columns
