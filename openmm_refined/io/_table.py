"""Reads a table, in blocks, into a DataFrame whose index is each row's line in the file."""

import csv
import io
import unicodedata
import zlib
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO

import numpy as np
import pandas as pd

from .._errors import warn
from ..model._conditions import FORMER_THERMOSTATS, THERMOMETERS
from . import _columns as c
from ._dialect import Header, column_of, open_text, parse_number, split

_BLOCK = 1 << 24  # characters
_WORDS = (*FORMER_THERMOSTATS, *c.ENSEMBLES, *THERMOMETERS, "LongStep", "KLN", "none", "yes", "no")
_SPELLINGS = {word.lower(): word for word in _WORDS}
_MISSING = ("", "nan", "NaN", "NAN", "NA", "#N/A")


class TableError(ValueError):
    """A fault in a table, at a line of its file."""

    def __init__(self, path: Path | str, line: int, cause: str) -> None:
        super().__init__(f"{path}, row {line}: {cause}.")


@dataclass
class _Block:
    header: Header
    lines: list[str] = field(default_factory=list)
    numbers: list[int] = field(default_factory=list)


def read_table(path: Path) -> pd.DataFrame:
    """Each step once, in order. Of two rows for one step the later counts, as after a restart.

    A sampler's table is put in the order of its states, each of which has its own steps.
    A cell that is not required may be NaN. `Segments` checks that those are where they can be.
    """
    try:
        with open_text(path) as file:
            frames = [_parse(path, block) for block in _blocks(path, file) if block.lines]
    except (EOFError, zlib.error, csv.Error, UnicodeError) as error:
        raise ValueError(f"{path} is damaged, or is not a table: {error}") from None
    if not frames:
        raise ValueError(f"{path} has a header but no rows.")
    for frame in frames:
        # Only a reporter that writes fingerprints can have changed its columns.
        if c.FINGERPRINT not in frame and list(frame.columns) != list(frames[0].columns):
            raise TableError(path, frame.index[0], "a second table begins here, with other columns")
    table = pd.concat(frames)
    table = table[c.ordered(table.columns)]
    _check_companions(path, table)
    if c.STATE not in table:
        return _last_course(path, table)
    return pd.concat(_last_course(path, rows) for _, rows in table.groupby(c.STATE))


def adopt_table(table: pd.DataFrame) -> pd.DataFrame:
    """A user's DataFrame, with our names for its columns: `read_csv` leaves a # in the first."""
    if not isinstance(table, pd.DataFrame):
        raise TypeError(
            f"table must be a pandas DataFrame, not {table!r:.60}. readRun reads files."
        )
    names = {name: ours for name in table if (ours := column_of(str(name))) not in (None, name)}
    table = table.rename(columns=names) if names else table
    for name in c.REQUIRED:
        if name not in table or table[name].hasnans or table.empty:
            raise ValueError(f"The table needs rows, each with a value under {name!r}.")
    _check_companions("The table", table)
    is_same_state = True
    if c.STATE in table:
        table = table.sort_values(c.STATE, kind="stable")
        is_same_state = np.diff(table[c.STATE]) == 0
    if ((np.diff(table[c.STEP]) <= 0) & is_same_state).any():
        raise ValueError("The table's steps must rise from each row to the next.")
    return table


def _check_companions(path: Path | str, table: pd.DataFrame) -> None:
    """Some cells would be misread without another, which the writer never leaves out."""
    needs = {c.ITERATION: c.STATE, c.STATES: c.STATE, c.STATE: c.STATES}
    for name in c.ordered(map(str, table)):
        if name.startswith(c.INNER_TERM):
            needs[name] = name.replace(c.INNER_TERM, c.PARAMETER)
    if c.STATE in table:  # an ordinary run's rows have no place among a sampler's
        needs[c.STEP] = c.STATE
    for name, other in needs.items():
        if name in table and (lost := table[name].notna() & pd.isna(table.get(other))).any():
            cause = "is empty or NaN" if other in table else f"is missing, and {name} needs it"
            raise TableError(path, table.index[lost][0], f"{other} {cause}")


def _last_course(path: Path, table: pd.DataFrame) -> pd.DataFrame:
    steps = table[c.STEP].to_numpy()
    if (np.diff(steps) > 0).all():
        return table
    if table[c.STEP].is_unique:
        return table.sort_values(c.STEP)
    # Where the step goes back, a new course begins, and all of the old from there on is void.
    stands = np.append(steps[:-1] < np.minimum.accumulate(steps[::-1])[-2::-1], True)
    if lost := len(np.setdiff1d(steps[~stands], steps[stands])):
        row = table.index[np.flatnonzero(np.diff(steps) <= 0)[-1] + 1]
        warn(
            f"{path}, row {row}: the step goes back, so {lost} earlier rows of later steps were "
            "dropped."
        )
    return table[stands]


def _blocks(path: Path, file: IO[str]) -> Iterator[_Block]:
    """Runs of data lines under one header. Titles, comments and empty rows are passed over."""
    block: _Block | None = None
    short = 0  # an incomplete line, which only a header may follow
    is_open = False  # whether that line has an unmatched quotation mark
    number, size, marks, separator = 0, 0, -1, ","
    for number, line in enumerate(file, start=1):
        is_plain = line[0].isdigit() and line.count(separator) == marks and '"' not in line
        if not (is_plain and line[-1] == "\n"):
            torn, mark, rest = line.partition('#"')
            if header := Header.parse(mark + rest if mark and torn[:1].isdigit() else line):
                if short or (mark and torn[:1].isdigit()):
                    _warn_torn(path, short or number)
                if block:
                    yield block
                _check_header(path, number, header)
                block, short = _Block(header), 0
                separator, marks = header.separator, len(header.names) - 1
                continue
            if not block or not line.strip(f'{separator}"\0\ufeff\x1a \t\n') or line[0] == "#":
                continue
            if _is_short(path, number, line, block.header):
                if not short:
                    short, is_open = number, line.count('"') % 2 == 1
                continue
        if short:
            cause = "a cell has a line break in it" if is_open else "it has too few cells"
            raise TableError(path, short, cause)
        assert block is not None
        block.lines.append(line)
        block.numbers.append(number)
        if (size := size + len(line)) > _BLOCK:
            yield block
            block, size = _Block(block.header), 0
    if block is None:
        cause = "has no header with a Step and an energy column" if number else "is empty"
        hint = "" if number else " A ReplicaExchangeSampler fills only a SamplerReporter's."
        raise ValueError(f"{path} {cause}, so it cannot be read as a table.{hint}")
    if short:
        _warn_torn(path, short)
    yield block


def _is_short(path: Path, number: int, line: str, header: Header) -> bool:
    """Whether a line is cut short. One with too many cells is an error."""
    cells = split(line.replace("\0", ""), header.separator)
    if any(cell.strip() for cell in cells[len(header.names) :]):
        raise TableError(
            path,
            number,
            f"it has {len(cells)} cells under {len(header.names)} headings. If its decimal mark is "
            "a comma, it is ambiguous: save it with semicolons",
        )
    if len(cells) <= max(header.places.values()):
        return True
    # What we write last has a known end, so a row that lacks only its line end is not called torn.
    if c.FINGERPRINT in header.places:
        return line[-1] != "\n" and "]" not in cells[header.places[c.FINGERPRINT]]
    return line[-1] != "\n" and len(cells[header.places[c.ENSEMBLE]].strip()) < 3


def _warn_torn(path: Path, number: int) -> None:
    warn(f"{path}, row {number} is incomplete, and was dropped.")


def _check_header(path: Path, number: int, header: Header) -> None:
    if doubled := [name for name in header.places if header.names.count(name) > 1]:
        raise TableError(path, number, f"two columns are named {doubled[0]!r}, which is ambiguous")
    missing = [name for name in c.REQUIRED if name not in header.places]
    if c.TEMPERATURE in missing and c.THERMOSTAT in missing:
        raise TableError(
            path,
            number,
            "this is a plain StateDataReporter log, with no refined energies or weights. Attach a "
            "RefinedEnergyReporter to the run",
        )
    if missing:
        raise TableError(path, number, f"the column {missing[0]!r} is missing")


def _parse(path: Path, block: _Block) -> pd.DataFrame:
    separator, places = block.header.separator, block.header.places
    # A step size has a decimal mark and no thousands, so it settles which mark is which.
    decimal = "," if "," in split(block.lines[0], separator)[places[c.STEP_SIZE]] else "."
    data = "".join(block.lines).encode()
    names = c.ordered(places)
    optional = {places[name]: _MISSING for name in names if name not in c.REQUIRED}

    def read(kinds: object) -> pd.DataFrame:
        frame = pd.read_csv(
            io.BytesIO(data),
            sep=separator,
            decimal=decimal,
            header=None,
            usecols=list(places.values()),
            dtype=kinds,
            na_values=optional,
            keep_default_na=False,
            skipinitialspace=True,
        )
        if len(frame) != len(block.numbers):
            raise TableError(path, block.numbers[0], "from here on, a quotation mark is unmatched")
        frame.index = pd.Index(block.numbers, name="Row")
        return frame.rename(columns={place: name for name, place in places.items()})

    kinds = {places[name]: "category" if name in c.LABELS else float for name in names}
    try:
        frame = read(kinds | {places[name]: object for name in names if name == c.FINGERPRINT})
    except ValueError:
        frame = read(str)  # a cell at a time, to read what can be read and to name what cannot
        for name in (name for name in names if name not in c.LABELS):
            frame[name] = [
                _number(path, row, cell, name, decimal) for row, cell in frame[name].items()
            ]
    return pd.DataFrame({name: _checked(path, frame[name], name) for name in names}, copy=False)


def _number(path: Path, line: int, cell: str | float, name: str, decimal: str) -> float:
    if not isinstance(cell, str) or (name not in c.REQUIRED and cell.strip() in _MISSING):
        return np.nan
    try:
        return parse_number(cell, decimal, name in c.WHOLE)
    except ValueError as error:
        raise TableError(path, line, f"{name} {error}") from None


def _checked(path: Path, column: pd.Series, name: str) -> pd.Series:
    if name == c.FINGERPRINT or name.startswith(c.PARAMETER):  # a parameter may be infinite
        return column
    if name in c.LABELS:
        column = column.astype("category").map(_label).astype("category")
        bad, cause = (column == "").to_numpy(), "is empty"
    else:
        x = column.to_numpy(float)  # pandas would take ten times as long over these tests
        bad, cause = ~np.isfinite(x), "is NaN or infinite"
        if name in c.WHOLE:
            bad, cause = ~(np.abs(x) < 2**53) | (x != np.rint(x)), "is not a whole number"
        if name == c.RESCUES:
            bad, cause = bad | (x < 0), "is not a count"
        if name not in c.REQUIRED:
            bad &= ~np.isnan(x)
    if bad.any():
        raise TableError(path, column.index[bad][0], f"{name} {cause}")
    return column.astype(int) if name in c.WHOLE and not column.hasnans else column


def _label(cell: str | float) -> str | float:
    if not isinstance(cell, str):
        return cell
    text = unicodedata.normalize("NFKC", cell).strip().rstrip(".")  # or it would start a segment
    return _SPELLINGS.get(text.lower(), text)
