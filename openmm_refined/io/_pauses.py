"""Notes the atoms wherever a run pauses between two rows, since a checkpoint may be saved there.

A row's fingerprint identifies only a checkpoint of its own step. For the other steps, a file named
as the table and .pauses has lines of `step fingerprint checksum`, and then the fingerprint of the
velocities if the run began there. The checksum is that of the next row's fingerprint, so a line
vouches for that row and no other. A resumed run needs the file only to replace rows.
"""

import os
import zlib
from contextlib import suppress
from pathlib import Path

import numpy as np
import openmm

from .._errors import warn
from .._native import few_atoms, is_native
from ..model._composition import composition_of
from ..model._numbers import Array
from ..model._settings import active_integrator
from ..model._states import box_of, positions_of, velocities_of
from ._fingerprint import decode, encode, fractions_of, resolution, separations
from ._text import add_whole, replace_file

_MAX_BYTES = 1 << 22  # past this, the older half goes
_SPACING = 10  # steps; a run that pauses more often than this is not noted each time


class Atoms:
    """A Context's atoms, to be held against fingerprints."""

    def __init__(self, context: openmm.Context) -> None:
        self._context, self.box = context, _periodic_box(context)
        self.positions = positions_of(context.getState(positions=True))

    @property
    def velocities(self) -> Array:
        """In nm/ps."""
        return velocities_of(self._context.getState(velocities=True))

    def are_at(self, fingerprint: str) -> bool:
        """Whether most marked atoms are there, but for what a change of platform can do.

        A Monte Carlo move may have shifted the others since the row was written.
        """
        return _agrees(fingerprint, self.positions, self.box)


def _periodic_box(context: openmm.Context) -> Array | None:
    is_periodic = context.getSystem().usesPeriodicBoundaryConditions()
    return box_of(context.getState()) if is_periodic else None


def _agrees(fingerprint: str, values: Array, box: Array | None) -> bool:
    marks = decode([fingerprint])
    if marks is None or marks.atoms.max() >= len(values):
        return False
    mine = values[marks.atoms]
    allowed = 5e-6 + resolution(box) + 2 * np.spacing(np.float32(np.abs(mine).max()))
    apart = separations(fractions_of(mine, box), marks.fractions[0, 0], box)
    return bool(np.mean(np.abs(apart).max(axis=1) <= allowed) > 0.5)


def _checksum(fingerprint: object) -> str:
    return f"{zlib.crc32(str(fingerprint).encode()):08x}"


class Pauses:
    """The pauses of one table."""

    def __init__(self, table: Path) -> None:
        self.path = table.with_name(f"{table.name}.pauses")
        self._pending: dict[int, tuple[str, ...]] = {}
        self._last_row: int | None = None

    def forget(self) -> None:
        """Removes those of an earlier table of this name. Any that stay can do no harm."""
        with suppress(OSError):
            self.path.unlink()

    def note(self, context: openmm.Context, step: int) -> None:
        """Remembers the atoms, unless a row has. Step 0 is where a run with no checkpoint is."""
        is_start = self._last_row is None
        self._last_row = 0 if is_start else self._last_row
        if step in (0, self._last_row):
            return
        if (
            step % _SPACING
            and len(self._pending) > 10 + (step - min(self._pending, default=0)) // _SPACING
        ):
            return
        integrator = active_integrator(context)
        marked = composition_of(context, integrator).marked_atoms
        if is_native(integrator):
            positions = few_atoms(integrator, marked)
        else:
            positions = Atoms(context).positions[marked]
        vectors = None if (box := _periodic_box(context)) is None else box.tolist()
        self._pending[step] = (encode(marked, vectors, positions.ravel().tolist()),)
        if is_start:  # replicas may begin from the same positions
            velocities = Atoms(context).velocities[marked]
            self._pending[step] += (encode(marked, None, velocities.ravel().tolist()),)

    def pass_row(self, step: int) -> None:
        """Says that the table has a row of this step."""
        self._last_row, self._pending = step, {}

    def save(self, step: int, fingerprint: object) -> None:
        """Stores the pauses before a row that is about to be written."""
        lines = [
            " ".join((str(pause), positions, _checksum(fingerprint), *velocities)) + "\n"
            for pause, (positions, *velocities) in self._pending.items()
            if pause < step
        ]
        self.pass_row(step)
        if not lines:
            return
        try:
            add_whole(self.path, "".join(lines))
            if self.path.stat().st_size > _MAX_BYTES:
                later = self.path.read_bytes()[_MAX_BYTES // 2 :]
                replace_file(self.path, later.partition(b"\n")[2])
        except OSError as error:
            warn(
                f"Cannot write {self.path} ({error.strerror}), so a checkpoint between two rows "
                "may not be recognised. Save checkpoints at multiples of reportInterval."
            )

    def led_to(self, fingerprint: str, step: int, atoms: Atoms) -> bool:
        """Whether the run paused at this step with these atoms, on its way to that row."""
        if not os.path.isfile(self.path):
            return False
        lines = (line.split() for line in self.path.read_text(errors="replace").splitlines())
        return any(
            atoms.are_at(cells[1]) and all(_agrees(v, atoms.velocities, None) for v in cells[3:])
            for cells in lines
            if cells[:3:2] == [str(step), _checksum(fingerprint)]
        )
