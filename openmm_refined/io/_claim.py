"""Keeps two jobs from writing one table.

A process locks the table's file itself. The operating system drops the lock when the process ends,
however it ends, so a dead job leaves nothing that could block its restart.

Until its run begins, a lock is a reservation. That keeps other jobs out too, but it goes with the
reporter if that is pickled or inherited by a forked child, since the run may begin there.
"""

import fcntl
import itertools
import os
import stat
from contextlib import suppress
from pathlib import Path
from typing import Any
from weakref import WeakValueDictionary, finalize

from .._errors import warn


def _unlock(descriptor: int) -> None:
    """Also for the forked children that share the descriptor."""
    with suppress(OSError):  # the file system has no locks
        fcntl.flock(descriptor, fcntl.LOCK_UN)


def _close(descriptor: int, owner: int) -> None:
    if os.getpid() == owner:
        _unlock(descriptor)
    os.close(descriptor)


class _Lock:
    """One process's hold on a file, which its claims share. It lasts as long as one of them."""

    def __init__(self, path: Path) -> None:
        self.last_writer = (-1, 0)  # a claim's number, and its run
        self.has_begun = False
        self._path = path
        self._open()

    def _open(self) -> None:
        self._descriptor = os.open(self._path, os.O_WRONLY | os.O_APPEND)
        self.close = finalize(self, _close, self._descriptor, os.getpid())

    def reserve(self) -> None:
        """Refuses if another process has the file."""
        if self.has_begun:
            return
        try:
            fcntl.flock(self._descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise ValueError(
                f"Another process is writing {self._path}, and two runs cannot share a table. Stop "
                "that job, or choose another name. The file is unchanged."
            ) from None
        except OSError as error:
            warn(
                f"Cannot lock {self._path} ({error.strerror}), so a second job that writes it will "
                "not be refused."
            )

    def pass_on(self) -> None:
        """Ends a reservation, whichever process made it. A run that has begun keeps its lock."""
        if not self.has_begun:
            _unlock(self._descriptor)

    def begin(self, path: Path) -> None:
        """Moves to a descriptor that no child has inherited. `path` is the file's present name."""
        if not self.has_begun:
            close_reservation, self._path = self.close, path
            self._open()
            close_reservation()
            self.reserve()
            self.has_begun = True


_locks: WeakValueDictionary[tuple[int, int], _Lock] = WeakValueDictionary()  # by device and inode
_numbers = itertools.count()


def _leave_to_parent() -> None:
    """A forked child would keep a run's lock after its parent's death."""
    for lock in list(_locks.values()):
        if lock.has_begun:
            lock.close()
    _locks.clear()


os.register_at_fork(after_in_child=_leave_to_parent)


class Claim:
    """The right to write a table. Within one process, as in a notebook, a newer one takes over."""

    def __init__(self, path: Path) -> None:
        self._path, self._number = path, next(_numbers)
        self._lock: _Lock | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        if self._lock:
            self._lock.pass_on()
        return Claim, (self._path,), {"is_reserved": bool(self._lock and not self._lock.has_begun)}

    def __setstate__(self, state: dict[str, bool]) -> None:
        if state["is_reserved"]:
            # An error in unpickling would hang a pool of workers, so `hold` raises it later.
            with suppress(OSError, ValueError):
                self.reserve()

    def _find(self) -> _Lock | None:
        """The lock of the file that now has the name, if that is a regular file."""
        try:
            status = self._path.stat()
        except FileNotFoundError:
            return None
        if not stat.S_ISREG(status.st_mode):
            return None
        key = status.st_dev, status.st_ino
        self._lock = _locks.get(key) or _locks.setdefault(key, _Lock(self._path))
        return self._lock

    def reserve(self) -> None:
        """Keeps other jobs from the file until the run begins."""
        if lock := self._find():
            lock.reserve()

    def hold(self, run: int | None = None) -> None:
        """Locks the file for this process. `run` identifies the run that will add a row."""
        if self._lock:
            self._lock.pass_on()
        if not (lock := self._find()):
            return
        lock.begin(self._path)
        if run is None:
            return
        if lock.last_writer[0] > self._number and lock.last_writer[1] != run:
            raise ValueError(
                f"A newer reporter has written another run to {self._path}, and two runs cannot "
                "share a table. Give each a name of its own."
            )
        lock.last_writer = self._number, run

    def require_unused(self, run: int) -> None:
        """Before the first row of a table that was emptied: any rows in it must be this run's."""
        self.hold()
        is_used = self._path.is_file() and self._path.stat().st_size > 0
        if is_used and self._lock and self._lock.last_writer[1] != run:
            raise ValueError(
                f"Another run has written to {self._path} since this reporter was made, and two "
                "runs cannot share a table. Give each a name of its own. The file is unchanged."
            )

    def release(self) -> None:
        """The file is free once no other claim of this process holds it."""
        self._lock = None
