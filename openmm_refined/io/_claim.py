"""Keeps two jobs from writing one table.

A process locks the table's file itself. The operating system drops the lock when the process ends,
however it ends, so a dead job leaves nothing that could block its restart.
"""

import fcntl
import itertools
import os
import stat
from pathlib import Path
from typing import Any
from weakref import WeakValueDictionary, finalize

from .._errors import warn


class _Lock:
    """One process's hold on a file, which its claims share. It lasts as long as one of them."""

    def __init__(self, path: Path) -> None:
        self.last_writer = (-1, 0)  # a claim's number, and its run
        descriptor = os.open(path, os.O_WRONLY | os.O_APPEND)
        self.close = finalize(self, os.close, descriptor)
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            self.close()
            raise ValueError(
                f"Another process is writing {path}, and two runs cannot share a table. Stop that "
                "job, or choose another name. The file is unchanged."
            ) from None
        except OSError as error:
            warn(
                f"Cannot lock {path} ({error.strerror}), so a second job that writes it will not "
                "be refused."
            )


_locks: WeakValueDictionary[tuple[int, int], _Lock] = WeakValueDictionary()  # by device and inode
_numbers = itertools.count()


def _leave_to_parent() -> None:
    """A forked child would keep the locks after its parent's death."""
    for lock in list(_locks.values()):
        lock.close()
    _locks.clear()


os.register_at_fork(after_in_child=_leave_to_parent)


class Claim:
    """The right to write a table. Within one process, as in a notebook, a newer one takes over."""

    def __init__(self, path: Path) -> None:
        self._path, self._number = path, next(_numbers)
        self._lock: _Lock | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        return Claim, (self._path,)

    def hold(self, run: int | None = None) -> None:
        """Locks the file that now has the name. `run` identifies the run that will add a row."""
        try:
            status = self._path.stat()
        except FileNotFoundError:
            return
        if not stat.S_ISREG(status.st_mode):
            return
        key = status.st_dev, status.st_ino
        self._lock = lock = _locks.get(key) or _locks.setdefault(key, _Lock(self._path))
        if run is None:
            return
        if lock.last_writer[0] > self._number and lock.last_writer[1] != run:
            raise ValueError(
                f"A newer reporter has written another run to {self._path}, and two runs cannot "
                "share a table. Give each a name of its own."
            )
        lock.last_writer = self._number, run

    def release(self) -> None:
        """The file is free once no other claim of this process holds it."""
        self._lock = None
