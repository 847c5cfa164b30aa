"""Writes the table, a whole row at a time."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, BinaryIO

from . import _columns as c


def _format(row: c.Row, separator: str) -> str:
    cells = (repr(float(v)) if isinstance(v, float) else str(v) for v in row.values())
    return separator.join(cells) + "\n"


def _header(row: c.Row, separator: str) -> str:
    return "#" + separator.join(f'"{name}"' for name in row) + "\n"


@contextmanager
def _naming(name: object) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise OSError(error.errno, error.strerror or str(error), str(name)) from None


class TableWriter:
    """A table in a file or a stream."""

    def __init__(
        self, file: str | os.PathLike[str] | IO[str], interval: int, append: bool, separator: str
    ) -> None:
        self._interval, self._separator, self._append = interval, separator, append
        self._header: str | None = None
        self._must_retrace = False
        self._path = Path(file).absolute() if isinstance(file, str | os.PathLike) else None
        self._stream = None if isinstance(file, str | os.PathLike) else file
        if self._path is not None:
            self._path.open("ab" if append else "wb").close()  # a bad path fails now
        elif not hasattr(file, "write"):
            raise TypeError(f"file must be a name, a Path or a text stream, not {file!r}.")

    def write(self, row: c.Row) -> None:
        """Adds a row, and the header if the table needs one."""
        header, text = _header(row, self._separator), _format(row, self._separator)
        if self._header not in (None, header):
            raise ValueError(
                f"The columns of {self._path or 'the table'} would change at step {row[c.STEP]}, "
                "since the integrator or the System has. Start a new reporter and table."
            )
        if self._stream is not None:
            with _naming(getattr(self._stream, "name", "the table's stream")):
                self._stream.write(text if self._header or self._append else header + text)
                self._stream.flush()
        elif self._path is not None:
            # Opened for each row, so that nothing is ever buffered or left to close.
            with _naming(self._path), self._path.open("a+b", buffering=0) as file:
                if self._header is None and self._append:
                    self._rewind(file, header, row)
                _write_whole(file, (text if file.seek(0, os.SEEK_END) else header + text).encode())
        self._header = header

    def resume(self, row: c.Row) -> None:
        """Takes the row of the checkpoint's own step, before any other.

        It shows whether the table is this run's, and a kill may have come before it was written.
        """
        if self._path is None:
            return
        with _naming(self._path), self._path.open("rb") as lines:
            _, first = lines.readline(), lines.readline().split(self._separator.encode())[0]
        if first.isdigit() and int(first) <= int(row[c.STEP]):
            self._must_retrace = True
            self.write(row)

    def _rewind(self, file: BinaryIO, header: str, row: c.Row) -> None:
        """Drops a torn last row, and the rows that a run resumed from a checkpoint will repeat."""
        step, kept, replaced = int(row[c.STEP]), None, None
        with open(file.fileno(), "rb", closefd=False) as lines:
            lines.seek(0)
            first = lines.readline()
            if not first.endswith(b"\n") and header.encode().startswith(first):
                file.truncate(0)
                return
            if first.removeprefix(b"\xef\xbb\xbf").rstrip() != header.rstrip().encode():
                raise self._refusal("its columns or its separator are not this run's")
            end = len(first)
            for number, line in enumerate(lines, start=2):
                if not line.endswith(b"\n"):
                    break
                if line.strip():
                    old = line.split(self._separator.encode(), 1)[0]
                    if not old.isdigit() or int(old) % self._interval:
                        raise self._refusal(f"row {number} is not at one of this reporter's steps")
                    if int(old) >= step:
                        replaced = self._check_settings(line, row)
                        break
                    kept = line
                end += len(line)
        if kept and (last := int(self._check_settings(kept, row)[c.STEP])) + self._interval < step:
            raise self._refusal(
                f"it ends at step {last}, and this run's next row is at step {step}, which would "
                "leave a hole"
            )
        # A run drifts from its first course on most platforms, so U is compared only at the
        # checkpoint itself, or if the whole table is at stake.
        if replaced and (self._must_retrace or not kept or int(replaced[c.STEP]) != step):
            energy = float(row[c.POTENTIAL])
            retraces = abs(float(replaced[c.POTENTIAL]) - energy) <= 1e-4 * abs(energy)
            if int(replaced[c.STEP]) != step or not retraces:
                raise self._refusal(
                    f"this run would replace its rows from step {step} on, and is not the run that "
                    "wrote them. Load that run's checkpoint first"
                )
        file.truncate(end)

    def _check_settings(self, line: bytes, row: c.Row) -> dict[str, str]:
        old, new = (
            dict(zip(row, text.rstrip().split(self._separator), strict=False))
            for text in (line.decode(errors="replace"), _format(row, self._separator))
        )
        for name in c.SETTINGS:
            if old.get(name) != new.get(name):
                raise self._refusal(f"its {name} is {old.get(name)}, and this run's is {new[name]}")
        return old

    def _refusal(self, reason: str) -> ValueError:
        return ValueError(f"Cannot append to {self._path}: {reason}. The file is unchanged.")


def _write_whole(file: BinaryIO, data: bytes) -> None:
    start = file.seek(0, os.SEEK_END)
    try:
        while data:
            data = data[file.write(data) :]
    except OSError:
        with suppress(OSError):
            file.truncate(start)
        raise
