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
from ..checks._finding import Doubt, Finding
from ..checks._obstacles import obstacle
from ..checks._sentences import sentence
from ..checks._verdict import Verdict, judge
from ..estimators._barostat import box_log_weights
from ..estimators._reweighting import Average, Estimate, reweight
from ..estimators._samples import MIN_ROWS, Samples
from ..estimators._summary import summarize
from ..integrators._base import Bodies
from ..io import _columns as c
from ..model._numbers import Array, Indices

if TYPE_CHECKING:  # pandas and mdtraj load only when a table or a trajectory is read
    import pandas as pd

    from ._segments import Segments


class Run:
    """A table, with its averages and a verdict on them. `readRun` makes one from a file.

    If the conditions changed as the table was written, the averages are those of the last stretch
    of rows, and `states` gives the others.

    Parameters
    ----------
    table : pandas.DataFrame
        All rows, with the columns that a `RefinedEnergyReporter` writes.
    start : int or None
        The number of first rows to leave out, or None to find the end of equilibration.
    is_settled : bool
        False says that the rest is known not to have reached equilibrium.

    Attributes
    ----------
    table : pandas.DataFrame
        All rows. From `readRun`, its index is the row in the file.

    Examples
    --------
    >>> import pandas
    >>> run = refined.Run(pandas.read_csv("run.csv"), start=5)
    >>> len(run.table), len(run.production), len(run.states)
    (20, 15, 1)
    >>> run.conditions["Step Size (ps)"]
    0.01
    >>> run.isCorrected, run.isReliable, run.hasEnoughTime["potentialEnergy"]
    (True, False, False)
    >>> print(run.verdict[-1])
    Not reliable...
    """

    def __init__(
        self, table: "pd.DataFrame", start: int | None = None, is_settled: bool = True
    ) -> None:
        from ..io._table import adopt_table
        from ._segments import Segments

        table = adopt_table(table)
        if start and c.STATE in table:  # each of a sampler's states has its own first rows
            table, start = table.groupby(c.STATE).nth(slice(start, None)), 0
        if start is not None and not (start := range(len(table))[start:].start) < len(table):
            raise ValueError(f"start leaves none of the table's {len(table)} rows.")
        self._take(Segments("The table", table, start), None, is_settled)

    def _take(self, segments: "Segments", visits: Indices | None, is_settled: bool) -> "Run":
        self.table, self._segments, self._is_settled = segments.table, segments, is_settled
        self._visits = np.array([len(segments) - 1]) if visits is None else visits
        return self

    def __getstate__(self) -> dict[str, Any]:
        """Without what is cached, so that a pickle outlives the classes of that."""
        return {name: value for name, value in vars(self).items() if not hasattr(Run, name)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        """That of any release. The first had no segments, and kept `_start` itself."""
        from ._segments import Segments

        vars(self).update(item for item in state.items() if not hasattr(Run, item[0]))
        old = vars(state.get("_segments", self))
        segments = Segments(old.get("path", "The table"), self.table, old["_start"])
        self._take(segments, state.get("_visits"), state.get("_is_settled", True))

    @cached_property
    def _places(self) -> Indices:
        return self._segments.production(self._visits)

    @cached_property
    def production(self) -> "pd.DataFrame":
        """The rows that all averages use: those of `conditions`, after equilibration."""
        return self._segments.rows_at(self._places, len(self._visits))

    @cached_property
    def _samples(self) -> Samples:
        return self._segments.samples(self.production)

    @property
    def conditions(self) -> dict[str, int | float | str]:
        """The settings and the global parameters of `production`, by the name of their column."""
        return self._segments.cells(self._segments.bounds[self._visits[-1]])

    @cached_property
    def states(self) -> list["Run"]:
        """A `Run` for each set of conditions in the table that has four rows or more.

        They are in the order of their first rows, and each joins all segments of its conditions.
        """
        return [
            Run.__new__(Run)._take(self._segments, visits, self._is_settled)
            for visits in self._segments.states
        ]

    @property
    def isCorrected(self) -> bool:
        """Whether the run has valid weights, so that its averages are corrected for the step.

        For that, a refined thermostat must drive it. If not, `verdict` says why. Under
        `LongStepIntegrator` and with inner steps, only the weights of processed positions exist.
        """
        return obstacle(self._samples) is None

    @cached_property
    def summary(self) -> dict[str, Average]:
        """The `Average` of each quantity that the table allows; none from under four rows.

        The keys are those that `openmm-refined analyze --json` prints, such as "potentialEnergy",
        "temperature", "heatCapacityPerMolecule", "pressure" and, under a barostat, "density".
        """
        return summarize(self._samples, self.isCorrected) if len(self._places) >= MIN_ROWS else {}

    @property
    def verdict(self) -> list[str]:
        """Sentences on what the averages are worth and what to do next. The last is the outcome."""
        return self._verdict.sentences

    @property
    def isReliable(self) -> bool:
        """Whether every check has passed, so that the corrected averages can be quoted."""
        return self._verdict.is_reliable

    @property
    def isMethodSound(self) -> bool | None:
        """Whether the step and the thermostat show no fault. None if the run cannot yet tell."""
        return self._verdict.is_method_sound

    @property
    def hasEnoughTime(self) -> dict[str, bool]:
        """For each average in `summary` that the verdict judges, whether the run is long enough."""
        return self._verdict.has_enough_time

    @cached_property
    def _verdict(self) -> Verdict:
        known = list(self._segments.findings(self._visits, self._places))
        if not self._is_settled:
            known.append(Finding("drifting", Doubt.UNSETTLED, key="potentialEnergy"))
        return judge(self._samples, self.summary, known)

    def logWeights(self, *, processed: bool = False) -> Array:
        """The logarithm of the weight with which each row counts in a corrected average.

        Parameters
        ----------
        processed : bool
            True gives the weights that go with processed positions. They are the only ones under
            `LongStepIntegrator`, with inner steps, or with `extraEvaluations=False`.

        Returns
        -------
        numpy.ndarray
            One number for each row of `table`. Under a barostat it includes the box's term.

        Examples
        --------
        >>> refined.readRun("run.csv").logWeights(processed=True).shape
        (20,)
        """
        samples = weighted_samples(self, "This run")
        if not processed and c.LOG_WEIGHT not in samples:
            raise ValueError(
                f"This run has no {c.LOG_WEIGHT!r} column, as is normal under LongStepIntegrator, "
                "with inner steps or with extraEvaluations=False, so only processed positions can "
                "be corrected. Save frames through a ProcessedReporter and pass processed=True "
                "(--processed), or pass system= to process them afterwards."
            )
        logs = np.array(self.table[c.PROCESSED_LOG_WEIGHT if processed else c.LOG_WEIGHT], float)
        return np.asarray(logs + box_log_weights(samples, self.table))

    def reweight(self, values: Any, *, processed: bool = False, method: str = "linear") -> Estimate:
        """The corrected average of a quantity of your own, over the rows of `production`.

        Parameters
        ----------
        values : sequence or Quantity
            One value for each row of `table`.
        processed : bool
            True if the values are those of processed positions, which have the least bias.
        method : str
            "linear" or "exponential", as in the function `reweight`.

        Returns
        -------
        Estimate
            The average that a very small step would give.

        Examples
        --------
        >>> run = refined.readRun("run.csv")
        >>> energies = run.table["Processed Potential Energy (kJ/mole)"]
        >>> run.reweight(energies, processed=True).value < 0
        True
        """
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
        """The corrected average of any function of a trajectory's frames.

        Each frame finds its row of the table by the atoms that it holds. Frames that have no row in
        `production` are left out.

        Parameters
        ----------
        trajectory : str or Path
            A DCD, XTC, NetCDF or HDF5 file. It is read in chunks.
        observable : callable
            Takes an `mdtraj.Trajectory`, and returns a number or an array for each frame.
        top : Topology or str, optional
            OpenMM's or mdtraj's topology, or the name of a file that has one. HDF5 needs none.
        interval, firstStep : int, optional
            The steps between frames, and the step of the first. They serve only where the frames
            cannot be recognised by their atoms.
        processed : bool
            True if a `ProcessedReporter` wrote the frames. Such frames have the least bias.
        system : openmm.System, optional
            The run's System, to process ordinary frames now, at the run's global parameters. Forces
            that do not give the rows' energies are refused.
        bodies, groups : optional
            With `system`: the integrator's `bodies`, and the force groups that it integrated.
        method : str or None
            "linear" or "exponential", as in the function `reweight`, or None for no correction.

        Returns
        -------
        Estimate
            Its value and error have the shape of what `observable` gives for one frame.

        Examples
        --------
        >>> import mdtraj
        >>> def bond(frames):
        ...     return mdtraj.compute_distances(frames, [[0, 1]])[:, 0]
        >>> run = refined.readRun("run.csv")
        >>> round(run.average("processed.dcd", bond, top=topology, processed=True).value, 4)
        0.0957
        """
        from ..io.frames._matching import match_frames, read_matched
        from ..io.frames._processing import FrameProcessor
        from ..io.frames._trajectory import TrajectoryFile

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
            raise file.mismatch(f"fewer than {MIN_ROWS} frames match a row of the table")
        if match.is_processed not in (None, processed) and (method or system is not None):
            raise ValueError(
                f"A ProcessedReporter wrote {file.path}: pass processed=True (--processed), and no "
                "system=."
                if match.is_processed
                else f"No ProcessedReporter wrote {file.path}: drop processed=True (--processed)."
            )
        run = self._samples.conditions
        processor = None if system is None else FrameProcessor(system, run, bodies, groups)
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
        """The corrected radial distribution function, g(r), between the oxygens of water.

        Parameters
        ----------
        trajectory : str or Path
            As in `average`.
        rMax : Quantity or float
            The largest distance, which is at most half of the box. A bare number is in nm.
        bins : int
            The number of bins.
        **options
            Those of `average`, such as `top` and `processed`.

        Returns
        -------
        r : numpy.ndarray
            The centres of the bins, in nm.
        g : Estimate
            Its value and error have an entry for each bin.

        Examples
        --------
        >>> run = refined.readRun("run.csv")
        >>> options = {"top": topology, "processed": True}
        >>> r, g = run.radialDistribution("processed.dcd", rMax=0.6, bins=12, **options)
        >>> print(f"The first peak is at {r[g.value.argmax()]:.3f} nm.")
        The first peak is at 0.275 nm.
        """
        from ..estimators._structure import oxygen_distribution

        edges = np.linspace(
            0, positive("rMax", rMax, unit.nanometer), count("bins", bins, 10**5) + 1
        )
        g = self.average(trajectory, lambda frames: oxygen_distribution(frames, edges), **options)
        return (edges[1:] + edges[:-1]) / 2, g


def samples_of(run: Run) -> Samples:
    """Its `production`, as estimators take it."""
    return run._samples


def verdict_of(run: Run) -> Verdict:
    """Its verdict, as data."""
    return run._verdict


def weighted_samples(run: Run, name: str) -> Samples:
    """The samples of a run that must have valid weights."""
    if found := obstacle(run._samples):
        raise ValueError(f"{name} has no valid weights, because {sentence(found)}")
    return run._samples


def passed_over(run: Run, side: int) -> str | None:
    """For the first (0) or last (−1) of `states`, any short state at that end, in words."""
    return run._segments.passed_over(run._visits, side)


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

    Parameters
    ----------
    path : str or Path
        The table, which may be gzipped.
    discard : Quantity or float, optional
        Leave out the rows up to this time. A bare number is in ps. By default, the end of
        equilibration is found from the potential energy and, under a barostat, from the volume.

    Returns
    -------
    Run
        That of the table's last conditions. Its `states` give all of them.

    Examples
    --------
    >>> run = refined.readRun("run.csv", discard=0.5 * unit.picoseconds)
    >>> len(run.table), len(run.production)
    (20, 15)
    """
    from ..io._table import read_table
    from ._segments import Segments

    path = Path(path)
    table = read_table(path)
    start = 0
    if discard is not None and (
        discard / unit.picosecond if unit.is_quantity(discard) else discard
    ):
        time = positive("discard", discard, unit.picosecond)
        is_early = table[c.TIME] <= time * (1 + 1e-9)
        table, start = (table[~is_early], 0) if c.STATE in table else (table, int(is_early.sum()))
    if len(table) - start < MIN_ROWS:
        raise ValueError(f"{path} leaves {len(table) - start} rows; averages need {MIN_ROWS}.")
    run = Run.__new__(Run)._take(
        Segments(path, table, None if discard is None else start), None, True
    )
    samples_of(run)  # a fault in these rows is raised now
    return run
