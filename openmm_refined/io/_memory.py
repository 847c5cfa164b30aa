"""The message for a table that does not fit in memory."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path


@contextmanager
def fitting_in_memory(path: Path) -> Iterator[None]:
    """Around work on a whole table. Raises a `MemoryError` that says what to do.

    The system may kill a process that outgrows it, so a hopeless file is refused unread.
    """
    too_large = MemoryError(
        f"{path} is too large for the memory that is free. Keep its header and every tenth row, or "
        "analyze it on a larger machine."
    )
    if path.stat().st_size > _physical_memory():
        raise too_large
    try:
        yield
    except MemoryError:
        raise too_large from None
    except ValueError as error:
        if "out of memory" in str(error):  # pandas reports its parser's failure in no other way
            raise too_large from None
        raise


def _physical_memory() -> float:
    return os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
