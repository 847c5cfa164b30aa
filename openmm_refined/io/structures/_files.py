"""Tells users' files apart by what they hold, and hands them to OpenMM's readers as plain text."""

import re
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from .._dialect import open_text

_NUMBER = r" *-?\d+\.\d+"
# The first pattern that a file matches gives its format.
_FORMATS = {
    "State": r"<State\b",
    "System": r"<System\b",
    "prmtop": r"^%FLAG POINTERS",
    "psf": r"\A\s*PSF\b",
    "PDBx": r"^\s*_atom_site\.",
    "PDB": r"^(ATOM  |HETATM)",
    "top": r"^[ \t]*\[\s*molecules\s*\]",
    "CHARMM restart": r"\AREST.*\n(?s:.*)!NATOM",
    "inpcrd": rf"\A.*\n *\d+( .*)?\n{_NUMBER}{_NUMBER}{_NUMBER}",
    "CHARMM crd": r"\A\s*(\*.*\n)+\s*\d+",
    "gro": rf"\A.*\n *\d+ *\n.{{20}}{_NUMBER}{_NUMBER}{_NUMBER}",
}
_INCLUDE = re.compile(r'^[ \t]*#include[ \t]+["<]?([^">;\n]*[^">;\s])[">]?', re.MULTILINE)


@contextmanager
def reading(name: object) -> Iterator[None]:
    """OpenMM's readers fail with all kinds of exception, and seldom name the file."""
    try:
        yield
    except Exception as error:
        if isinstance(error, OSError) and error.filename:
            raise
        cause = str(error).strip() or type(error).__name__
        if "#include file" in cause:
            cause += ". Name its folder with --include."
        raise ValueError(f"Cannot read {name}: {cause}") from error


def text_of(path: Path) -> str:
    """A file's text, whatever its encoding, its line ends or its compression."""
    with open_text(path) as file:
        return file.read().rstrip("\x1a")  # the end-of-file mark of DOS


def format_of(text: str) -> str | None:
    """The name of a text's format, if it is one that we read."""
    return next((name for name, sign in _FORMATS.items() if re.search(sign, text, re.M)), None)


@contextmanager
def plain_copies(paths: Sequence[Path], folders: Sequence[Path] = ()) -> Iterator[list[str]]:
    """The names of temporary copies in ASCII, for the readers that open a file themselves.

    A GROMACS `#include` is copied too, if it lies beside its file or in one of `folders`.
    """
    with tempfile.TemporaryDirectory() as scratch:
        copies: dict[Path, Path] = {}

        def copy(path: Path) -> str:
            def redirect(include: re.Match[str]) -> str:
                places = (
                    folder / include[1].replace("\\", "/") for folder in (path.parent, *folders)
                )
                found = next(filter(Path.is_file, places), None)
                return f'#include "{copy(found)}"' if found else include[0]

            if (key := path.resolve()) not in copies:
                # CHARMM's reader goes by the name's ending.
                name = re.sub(r"[^\w.]", "_", path.name.lower().removesuffix(".gz"), flags=re.ASCII)
                copies[key] = Path(scratch, f"{len(copies)}_{name}")
                text = _INCLUDE.sub(redirect, text_of(path).replace("\xa0", " "))
                copies[key].write_bytes(f"{text.rstrip()}\n".encode("ascii", "replace"))
            return str(copies[key])

        yield [copy(path) for path in paths]
