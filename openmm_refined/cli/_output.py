"""Printing. Nothing is read as markup, since names and paths come from users."""

import ctypes
import math
import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, redirect_stdout
from io import StringIO

from rich import box
from rich.console import Console
from rich.progress import Progress, TimeElapsedColumn
from rich.table import Table
from rich.text import Text


def _console(stderr: bool = False) -> Console:
    return Console(stderr=stderr, markup=False, emoji=False, highlight=False)


def printable(text: object) -> str:
    """With control characters escaped, so that a file's name cannot drive the terminal."""
    return "".join(c if c.isprintable() or c == "\n" else ascii(c)[1:-1] for c in str(text))


def say(text: object = "", stderr: bool = False) -> None:
    """One paragraph."""
    _console(stderr).print(printable(text), soft_wrap=True)


def show_table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """A table, at its full width even if the terminal is narrower."""
    table = Table(*headings, box=box.SIMPLE_HEAD, pad_edge=False)
    for row in rows:
        table.add_row(*(Text(printable(cell)) for cell in row))
    console = _console()
    console.width = max(console.width, 240)
    console.print(table)


def plus_minus(value: float, error: float, is_supported: bool = True) -> str:
    """Rounded to two digits of the error, and marked if the run cannot support it."""
    mark = "" if is_supported else " ?"
    if not error > 1e-12 * abs(value):
        return f"{value:.6g}{mark}"
    digits = max(1 - math.floor(math.log10(error)), 0)
    return f"{value:.{digits}f} ± {error:.{digits}f}{mark}"


def explain_marks(rows: Iterable[Sequence[str]], remedy: str = "") -> None:
    """Says what the errors in a table are, and what ? means if there is one."""
    text = "Each ± is one standard error."
    if any(" ?" in cell for row in rows for cell in row):
        text += f" A ? marks a value that its run cannot support. {remedy}"
    say(text.strip())


@contextmanager
def progress_bar(label: str, total: int) -> Iterator[Callable[[int], None]]:
    """A function that takes the work done so far. The bar is on standard error."""
    columns = (*Progress.get_default_columns(), TimeElapsedColumn())
    with Progress(*columns, console=_console(stderr=True)) as bar:
        task = bar.add_task(label, total=total)
        yield lambda done: bar.update(task, completed=done)


@contextmanager
def output_dropped() -> Iterator[None]:
    """Keeps all that is printed, by C libraries too, out of standard output."""
    saved = os.dup(1)
    with open(os.devnull, "wb") as nowhere:
        os.dup2(nowhere.fileno(), 1)
    try:
        with redirect_stdout(StringIO()):
            yield
    finally:
        ctypes.CDLL(None).fflush(None)
        os.dup2(saved, 1)
        os.close(saved)
