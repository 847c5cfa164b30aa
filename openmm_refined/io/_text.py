"""The table's file as our writer lays it out: its lines, its end, and changes that lose nothing."""

import mmap
import os
import re
import shutil
from collections.abc import Generator, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from functools import lru_cache
from itertools import repeat
from pathlib import Path

from . import _columns as c

Cells = dict[str, str]
_BOM = b"\xef\xbb\xbf"


@lru_cache
def header_line(columns: tuple[str, ...], separator: str) -> str:
    """As `StateDataReporter` writes it."""
    return "#" + separator.join(f'"{name}"' for name in columns) + "\n"


def header_columns(line: bytes, separator: str) -> list[str] | None:
    """None unless this is a header of ours, with this separator."""
    text = line.removeprefix(_BOM).decode(errors="replace").rstrip()
    columns = c.ordered(re.findall(r'"([^"]*)"', text))
    is_ours = (
        set(c.REQUIRED) <= set(columns) and header_line(tuple(columns), separator).rstrip() == text
    )
    return columns if is_ours else None


def cell_text(value: object) -> str:
    """Numbers keep every digit."""
    return float.__repr__(value) if isinstance(value, float) else str(value)


def shares_conditions(old: Cells, row: c.Row) -> bool:
    """Whether a new row has the conditions of a stored one, as far as that can show them."""
    shown = c.conditions(row.keys() - c.newer_than(old, row))
    return all(old.get(name) == cell_text(row[name]) for name in shown)


def row_line(row: Mapping[str, object], columns: Sequence[str], separator: str) -> str:
    """The row's cells under these columns."""
    return separator.join(map(cell_text, map(row.get, columns, repeat(c.MISSING)))) + "\n"


@contextmanager
def naming(name: object) -> Iterator[None]:
    """Puts a file's name into any error of the system's that has none."""
    try:
        yield
    except OSError as error:
        raise OSError(
            error.errno, error.strerror or str(error), error.filename or str(name)
        ) from None


@contextmanager
def mapped(path: Path) -> Iterator[mmap.mmap]:
    """The bytes of a file that is not empty, which are read only where they are looked at."""
    with naming(path), path.open("rb") as f, mmap.mmap(f.fileno(), 0, prot=mmap.PROT_READ) as data:
        yield data


def replace_file(path: Path, data: bytes) -> None:
    """Whatever happens, the path holds the old bytes or the new."""
    partial = path.with_name(f"{path.name}.partial")
    try:
        partial.write_bytes(data)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from None
    os.replace(partial, path)


def add_whole(path: Path, text: str, header: str = "") -> None:
    """Adds all of the text or none, after the header if the file is empty.

    The file is opened each time, so that nothing is ever buffered or left to close.
    """
    with naming(path), path.open("ab", buffering=0) as file:
        start = file.seek(0, os.SEEK_END)
        data = (text if start else header + text).encode()
        try:
            while data:
                data = data[file.write(data) :]
        except OSError:
            with suppress(OSError):
                file.truncate(start)
            raise


class TableText:
    """A file from its last header on. Rows are read from the end, so its length hardly matters."""

    def __init__(self, path: Path, separator: str) -> None:
        self.path, self.separator = path, separator
        with naming(path), path.open("rb") as file:
            self._start = 0
            if os.fstat(file.fileno()).st_size:
                with mapped(path) as data:
                    self._start = data.rfind(b'\n#"') + 1
            file.seek(self._start)
            self._header = file.readline()
        self.columns = header_columns(self._header, separator)

    @property
    def is_empty(self) -> bool:
        """Whether there is nothing, or only the torn start of a header."""
        begins = b'#"Step"'.startswith(self._header[:7])
        return self._start == 0 and begins and not self._header.endswith(b"\n")

    @property
    def first_row_offset(self) -> int:
        """Where the header ends."""
        return 0 if self.is_empty else self._start + len(self._header)

    def rows_backwards(self) -> Generator[tuple[Cells, int], None, None]:
        """Each whole row, from the last, and the offset at which it ends."""
        with mapped(self.path) as data:
            end = data.rfind(b"\n") + 1
            while end > self.first_row_offset:
                start = data.rfind(b"\n", 0, end - 1) + 1
                if line := data[start:end].strip():
                    yield self._cells(line), end
                end = start

    def _cells(self, line: bytes) -> Cells:
        cells = line.decode(errors="replace").strip().split(self.separator)
        pairs = list(zip(self.columns or (), cells, strict=False))
        row = {name: cell for name, cell in pairs if cell != c.MISSING}
        is_whole = len(cells) == len(self.columns or ()) and row.keys() >= set(c.REQUIRED)
        if not is_whole or not cells[0].isdecimal():
            raise ValueError(f"the row that begins {cells[0][:20]!r} is damaged")
        return row

    def cut(self, offset: int) -> None:
        """Moves all past the offset to the end of a second table, whose name adds .replaced."""
        with naming(self.path), self.path.open("r+b") as file:
            if file.seek(0, os.SEEK_END) == offset:
                return
            if not self.is_empty:
                file.seek(offset)
                name = f"{self.path}.replaced"
                with naming(name), open(name, "ab") as kept:
                    kept.write(self._header)
                    shutil.copyfileobj(file, kept)
                    kept.write(b"\n")  # the last row may be torn
                    kept.flush()
                    os.fsync(kept.fileno())
            file.truncate(offset)

    def widen(self, columns: Sequence[str]) -> None:
        """Gives every row these columns. Whatever happens, the file is the old one or the new."""
        path = self.path
        partial = path.with_name(f"{path.name}.partial")
        try:
            with path.open("rb") as old, partial.open("wb") as new:
                new.write(old.read(self._start))
                new.write(header_line(tuple(columns), self.separator).encode())
                old.seek(self.first_row_offset)
                for line in filter(bytes.strip, old):
                    new.write(row_line(self._cells(line), columns, self.separator).encode())
                new.flush()
                os.fsync(new.fileno())
            shutil.copymode(path, partial)
            os.replace(partial, path)
        finally:
            partial.unlink(missing_ok=True)
