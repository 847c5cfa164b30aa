"""The table of a sampler: the tables of its states, with their rows in the order of the visits.

Each state has its own clock, which counts the steps that were taken in it. So its rows are evenly
spaced, however the sampler moves between the states.
"""

import os
from collections.abc import Callable
from contextlib import closing

from . import _columns as c
from ._writer import TableWriter

_Clock = tuple[int, float]  # steps and ps


class SamplerTable:
    """It goes on from whatever iteration its sampler has reached, and loses no row."""

    def __init__(self, file: str | os.PathLike[str], states: int) -> None:
        if not isinstance(file, str | os.PathLike):
            raise TypeError(f"file must be a name or a Path, not {file!r}.")
        self._writer, self._states = TableWriter(file, append=True, separator=","), states
        self._clocks: dict[int, _Clock] | None = None
        text = self._writer.text()
        if not (text.is_empty or c.STATE in (text.columns or ())):
            raise self._refusal("it is not a sampler's table")

    def take_up(self, iteration: int, is_ours: Callable[[str], bool] | None = None) -> None:
        """Call before the steps of this iteration. The rows from there on go to `.replaced`.

        If earlier rows remain, `is_ours` must know the fingerprint of one.
        """
        self._writer.hold()
        if self._clocks is not None:
            return
        text, clocks = self._writer.text(), dict[int, _Clock]()
        end, is_known = text.first_row_offset, is_ours is None
        if not text.is_empty:
            try:
                with closing(text.rows_backwards()) as rows:
                    for cells, offset in rows:
                        if int(cells[c.ITERATION]) >= iteration:
                            continue
                        if int(cells[c.STATES]) != self._states:
                            raise ValueError(f"it has {cells[c.STATES]} states, not {self._states}")
                        end = max(end, offset)
                        clock = int(cells[c.STEP]), float(cells[c.TIME])
                        clocks.setdefault(int(cells[c.STATE]), clock)
                        is_known = is_known or bool(is_ours and is_ours(cells[c.FINGERPRINT]))
                        if is_known and len(clocks) == self._states:
                            break
            except KeyError as error:
                raise self._refusal(f"a row has nothing under {error}") from None
            except ValueError as error:
                raise self._refusal(str(error)) from None
        if clocks and not is_known:
            raise self._refusal(
                f"this sampler goes on from iteration {iteration - 1}, but it is not the one that "
                "wrote the rows up to there"
            )
        text.cut(end)
        self._clocks = clocks

    def write(self, row: c.Row, state: int, iteration: int) -> None:
        """Adds the row of one visit to a state."""
        self.take_up(iteration)
        assert self._clocks is not None
        (step, time), steps = self._clocks.get(state, (0, 0.0)), int(row[c.INTERVAL])
        clock = step + steps, round(time + steps * float(row[c.STEP_SIZE]), 9)
        place = {c.STATE: state, c.STATES: self._states, c.ITERATION: iteration}
        self._writer.write(row | place | {c.STEP: clock[0], c.TIME: clock[1]}, run=id(self))
        self._clocks[state] = clock

    def _refusal(self, reason: str) -> ValueError:
        return ValueError(
            f"Cannot write to {self._writer.path}: {reason}. The file is unchanged. Move it away "
            "to start a new table."
        )
