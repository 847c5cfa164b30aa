"""The openmmtools sampler that is applying a move, and the table beside its file.

openmmtools tells a move nothing of its sampler, and a sampler that resumes makes its moves anew. So
the sampler is taken from the chain of calls. All that we use of its private fields is in this file.
"""

import inspect
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any
from weakref import WeakKeyDictionary

import mpiplus
from openmmtools import __version__, multistate

from .._errors import warn
from ..io import _columns as c
from ..io._sampler_table import SamplerTable

_EQUILIBRATE = "equilibrate"  # the method whose iterations get no rows

Visit = tuple[int, c.Row]  # a state's index, and its row


def table_beside(storage: str | Path) -> Path:
    """The table that belongs to a sampler's file."""
    return Path(str(storage).removesuffix(".nc") + ".refined.csv")


def _calls() -> Iterator[tuple["multistate.MultiStateSampler", str]]:
    """The methods of samplers that have led to this call, from the nearest."""
    frame = inspect.currentframe()
    while frame := frame and frame.f_back:
        if frame.f_code.co_varnames[:1] == ("self",):
            owner = frame.f_locals.get("self")
            if isinstance(owner, multistate.MultiStateSampler):
                yield owner, frame.f_code.co_name


def calling_sampler() -> "multistate.MultiStateSampler | None":
    """The one that is applying the move, if any."""
    return next((sampler for sampler, _ in _calls()), None)


def is_equilibrating() -> bool:
    """If so, the sampler neither counts its iterations nor stores them."""
    return any(name == _EQUILIBRATE for _, name in _calls())


def states_of(sampler: multistate.MultiStateSampler) -> list[Any]:
    """Its thermodynamic states, the very objects that it hands to a move."""
    return list(_field(sampler, "_thermodynamic_states"))


def _field(sampler: multistate.MultiStateSampler, name: str) -> Any:
    if not hasattr(sampler, name):
        raise RuntimeError(
            f"LongStepMove does not know the samplers of openmmtools {__version__}, which have no "
            f"{name}; it has run with versions 0.25 and 0.27."
        )
    return getattr(sampler, name)


class Host:
    """What we keep for one sampler. Under MPI, only the first process has the table."""

    def __init__(self, sampler: multistate.MultiStateSampler) -> None:
        _field(sampler, _EQUILIBRATE)  # under another name, it would pass for production
        self.checked: dict[float, set[int]] = {}  # for each step, the states where it was judged
        self._table: SamplerTable | None = None
        self._iteration, self._written = 0, set[tuple[int, object]]()
        first, *others = states_of(sampler)
        if not all(map(first.is_state_compatible, others)):
            warn(
                "The sampler's states are separate Systems. If their bonded forces differ, a free "
                "energy between them cannot be corrected. Use one System with global parameters."
            )
        if (world := mpiplus.get_mpicomm()) is None or world.rank == 0:
            path = table_beside(_field(sampler, "_reporter").filepath)
            self._table = SamplerTable(path, sampler.n_states)
            self._table.take_up(sampler.iteration + is_equilibrating())

    @staticmethod
    def of(sampler: multistate.MultiStateSampler) -> "Host":
        """It lives as long as the sampler."""
        return _hosts.get(sampler) or _hosts.setdefault(sampler, Host(sampler))

    def write(self, visits: Iterable[Visit], iteration: int) -> None:
        """A move's visits come once for each replica that is in its state, and are written once."""
        if iteration != self._iteration:
            self._iteration, self._written = iteration, set()
        for state, row in visits:
            if self._table and (key := (state, row[c.FINGERPRINT])) not in self._written:
                self._table.write(row, state, iteration)
                self._written.add(key)


_hosts: WeakKeyDictionary[multistate.MultiStateSampler, Host] = WeakKeyDictionary()
