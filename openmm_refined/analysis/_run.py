"""A table, with its summary and with weights for any observable or trajectory."""

import os
from collections.abc import Callable
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import openmm
from openmm import unit

from .._arguments import count, positive
from ..integrators._base import Bodies
from ..io import _columns as c
from ..model._numbers import Array, Indices
from ._reweighting import Average, Estimate, reweight

if TYPE_CHECKING:  # pandas and mdtraj load only when a table or a trajectory is read
    import pandas as pd

    from ._segments import Segments
    from ._verdict import Verdict


class Run:
    """What `readRun` returns: a table, and the averages of rows that share their conditions.

    Attributes
    ----------
    table
        All rows, as a pandas DataFrame whose index is the row in the file.
    """

    def __init__(self, segments: "Segments", visits: Indices | None = None) -> None:
        self.table, self._segments = segments.table, segments
        self._visits = np.array([len(segments) - 1]) if visits is None else visits

    @cached_property
    def _places(self) -> Indices:
        return self._segments.production(self._visits)

    @cached_property
    def production(self) -> "pd.DataFrame":
        """The rows that all averages use: those of `conditions`, after equilibration."""
        return self._segments.rows_at(self._places, len(self._visits))

    @property
    def conditions(self) -> dict[str, int | float | str]:
        """The settings and the global parameters of `production`, by the name of their column."""
        return self._segments.conditions(self._visits[-1])

    @cached_property
    def states(self) -> list["Run"]:
        """A `Run` for each set of conditions in the table that has four rows or more.

        They are in the order of their first rows, and each joins all segments of its conditions.
        """
        return [Run(self._segments, visits) for visits in self._segments.states]

    @property
    def isCorrected(self) -> bool:
        """Whether the weights are valid: for that, a refined thermostat must drive the run."""
        from ._obstacles import why_uncorrected

        return why_uncorrected(self.production) is None

    @cached_property
    def summary(self) -> dict[str, Average]:
        """The `Average` of each quantity that the table allows; none from under four rows."""
        from ._segments import MIN_ROWS
        from ._summary import summarize

        return summarize(self.production) if len(self._places) >= MIN_ROWS else {}

    @property
    def verdict(self) -> list[str]:
        """What the averages are worth and what to do next. The last sentence is the outcome."""
        return self._verdict.sentences

    @property
    def isReliable(self) -> bool:
        """Whether every check has passed, so that the corrected averages can be quoted."""
        return self._verdict.is_reliable

    @cached_property
    def _verdict(self) -> "Verdict":
        from ._verdict import judge

        return judge(self)

    def logWeights(self, *, processed: bool = False) -> Array:
        """One for each row of `table`; `processed` ones go with processed positions."""
        from ._barostat import box_log_weights
        from ._obstacles import why_uncorrected

        if reason := why_uncorrected(self.production):
            raise ValueError(f"This run has no valid weights, because {reason}.")
        if not processed and c.LOG_WEIGHT not in self.production:
            raise ValueError(
                f"This run has no {c.LOG_WEIGHT!r} column, as is normal under LongStepIntegrator, "
                "with inner steps or with extraEvaluations=False, so only processed positions can "
                "be corrected. Save frames through a ProcessedReporter and pass processed=True "
                "(--processed), or pass system= to process them afterwards."
            )
        logs = np.array(self.table[c.PROCESSED_LOG_WEIGHT if processed else c.LOG_WEIGHT], float)
        logs += box_log_weights(self.production, self.table)
        return logs

    def reweight(self, values: Any, *, processed: bool = False, method: str = "linear") -> Estimate:
        """The zero-step average of an observable that has one value for each row of `table`."""
        if len(values) != len(self.table):
            raise ValueError(f"There are {len(values)} values, but {len(self.table)} rows.")
        logs = self.logWeights(processed=processed)
        if isinstance(values, list | tuple):
            values = [values[place] for place in self._places]
        else:  # a Series would be indexed by its labels
            values = (values if unit.is_quantity(values) else np.asarray(values))[self._places]
        return reweight(values, logs[self._places], method)

    def average(
        self,
        trajectory: str | os.PathLike[str],
        observable: Callable[[Any], Any],
        *,
        top: Any = None,
        interval: int | None = None,
        firstStep: int | None = None,
        processed: bool = False,
        system: openmm.System | None = None,
        bodies: Bodies = None,
        groups: int | set[int] = -1,
        method: str | None = "linear",
    ) -> Estimate:
        """The zero-step average of an observable over the frames that have a row in the table.

        Parameters
        ----------
        trajectory
            A DCD, XTC, NetCDF or HDF5 file. It is read in chunks.
        observable
            Takes an `mdtraj.Trajectory`, and returns a number or an array for each frame.
        top
            The topology, as mdtraj takes it.
        interval, firstStep
            The steps between frames, and the step of the first. A frame's row is found from the
            atoms that it holds, so these serve only where the table has no fingerprint of them.
        processed
            True if a `ProcessedReporter` wrote the frames.
        system, bodies, groups
            Process the frames now, with this System's forces in these force groups and the run's
            global parameters. Forces that do not give the rows' energies are refused.
        method
            As in `reweight`, or None for the uncorrected average.
        """
        from ._frames import match_frames, read_matched
        from ._processing import FrameProcessor
        from ._segments import MIN_ROWS
        from ._trajectory import TrajectoryFile

        if processed and system is not None:
            raise ValueError("Processed frames must not be processed again: drop system=.")
        logs = np.zeros(len(self.table))
        if method is not None:
            logs = self.logWeights(processed=processed or system is not None)
        interval = None if interval is None else count("interval", interval, 2**62)
        first = None if firstStep is None else count("firstStep", firstStep, 2**62)
        if len(self._places) < MIN_ROWS:
            raise ValueError(self.verdict[-2])
        file = TrajectoryFile(Path(trajectory), top)
        match = match_frames(file, self.table, self._places, interval, first)
        if len(match.frames) < MIN_ROWS:
            raise file.mismatch(f"fewer than {MIN_ROWS} frames have a row")
        if match.is_processed not in (None, processed) and (method or system is not None):
            raise ValueError(
                f"A ProcessedReporter wrote {file.path}: pass processed=True (--processed), and no "
                "system=."
                if match.is_processed
                else f"No ProcessedReporter wrote {file.path}: drop processed=True (--processed)."
            )
        row = self.production.iloc[0]
        processor = None if system is None else FrameProcessor(system, row, bodies, groups)
        values: list[Array] = []
        for frames, rows in read_matched(file, self.table, match):
            if processor:
                processor.process(frames, rows)
            values.append(np.asarray(observable(frames), float))
            if values[-1].shape[:1] != (len(rows),):
                raise ValueError("observable must return one value, or one array, for each frame.")
        return _reweight_each(np.concatenate(values), logs[match.places], method or "linear")

    def radialDistribution(
        self, trajectory: str | os.PathLike[str], *, rMax: Any = 0.8, bins: int = 80, **options: Any
    ) -> tuple[Array, Estimate]:
        """The bins' centres in nm, and g(r) between water oxygens. Options are `average`'s."""
        from ._structure import oxygen_distribution

        edges = np.linspace(
            0, positive("rMax", rMax, unit.nanometer), count("bins", bins, 10**5) + 1
        )
        g = self.average(trajectory, lambda frames: oxygen_distribution(frames, edges), **options)
        return (edges[1:] + edges[:-1]) / 2, g


def _reweight_each(values: Array, logs: Array, method: str) -> Estimate:
    if values.ndim == 1:
        return reweight(values, logs, method)
    each = [reweight(column, logs, method) for column in values.reshape(len(values), -1).T]
    numbers = np.array([(e.value, e.error, *e.interval) for e in each])
    value, error, low, high = numbers.T.reshape(4, *values.shape[1:])
    size = min(e.effectiveSampleSize for e in each)
    return Estimate(value, error, (low, high), size, all(e.reliable for e in each))


def readRun(path: str | os.PathLike[str], *, discard: Any = None) -> Run:
    """Reads a `RefinedEnergyReporter`'s table, also after a spreadsheet or an editor has saved it.

    The `Run` is that of the table's last segment, and its `states` give the others. `discard` drops
    the rows up to that time (a bare number is in ps). Without it, the end of equilibration is found
    from the potential energy and, under a barostat, from the volume.
    """
    from ._segments import MIN_ROWS, Segments
    from ._table import read_table

    path = Path(path)
    table = read_table(path)
    start = 0
    if discard is not None and (
        discard / unit.picosecond if unit.is_quantity(discard) else discard
    ):
        time = positive("discard", discard, unit.picosecond)
        start = int(np.sum(table[c.TIME] <= time * (1 + 1e-9)))
    if len(table) - start < MIN_ROWS:
        raise ValueError(f"{path} leaves {len(table) - start} rows; averages need {MIN_ROWS}.")
    run = Run(Segments(path, table, None if discard is None else start))
    _ = run.production  # a fault in these rows is raised now
    return run
