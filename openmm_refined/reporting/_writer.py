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
        self._unwritten: c.Row | None = None  # the conditions that a table of format 1 cannot hold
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
        if c.FINGERPRINT in self._columns and c.INVERSE_MASSES not in self._columns:
            # A table of format 2 goes on without that setting, which would start a new segment.
            row = {name: cell for name, cell in row.items() if name != c.INVERSE_MASSES}
        if not self._fits(row, self._columns):
            self._columns = self._widen(c.ordered([*self._columns, *row]))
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

    def _fits(self, row: c.Row, columns: list[str]) -> bool:
        """A table of format 1 keeps its columns, until they would hide a change of conditions."""
        if c.FINGERPRINT in columns:
            return row.keys() <= set(columns)
        if c.EVALUATIONS in row:  # its empty cells would pass for lost ones
            return False
        unwritten = {name: row[name] for name in c.conditions(row) if name not in columns}
        self._unwritten = self._unwritten or unwritten
        return unwritten == self._unwritten and row.keys() & c.FORMAT_1 <= set(columns)

    def _widen(self, columns: list[str]) -> list[str]:
        """A file stays one rectangle, which any program can read. Else a new header follows."""
        if self.path is not None and self.path.is_file() and not self.path.is_symlink():
            with suppress(OSError, ValueError):
                TableText(self.path, self._separator).widen(columns)
                return columns
        self._has_header = False
        return columns
