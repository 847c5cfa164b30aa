"""Saves processed frames, through any trajectory reporter."""

from typing import Any

import openmm
from openmm import app

from ..snapshots._choice import take_snapshot

_PARTS = ("positions", "velocities", "forces", "energy")


class ProcessedReporter:
    """Hands a trajectory reporter the processed positions in place of the true ones.

    Its frames go with the table's `Processed Log Weight`, and give the averages with the least
    bias: see `Run.average`. It leaves the run alone, but for round-off.

    Parameters
    ----------
    reporter
        Any of OpenMM's or mdtraj's trajectory reporters. Give it the interval of the
        `RefinedEnergyReporter`, or a multiple of that.

    Examples
    --------
    >>> simulation = start(refined.LongStepIntegrator(300, 1, 0.010))
    >>> simulation.reporters.append(refined.ProcessedReporter(app.DCDReporter("frames.dcd", 5)))
    >>> simulation.step(10)
    """

    def __init__(self, reporter: Any) -> None:
        if not hasattr(reporter, "describeNextReport"):
            raise TypeError(f"reporter must be one of OpenMM's or mdtraj's, not {reporter!r}.")
        self._reporter = reporter
        self._wanted: dict[str, Any] = {}

    def describeNextReport(self, simulation: app.Simulation) -> dict[str, Any]:
        """Says when the other reporter's next report is due. A `Simulation` calls it.

        Parameters
        ----------
        simulation : openmm.app.Simulation
            The one that holds this reporter.

        Returns
        -------
        dict
            In the form that a `Simulation` asks of its reporters.
        """
        wanted = self._reporter.describeNextReport(simulation)
        if isinstance(wanted, tuple):  # the older form, which mdtraj uses
            include = [part for part, asked in zip(_PARTS, wanted[1:5], strict=True) if asked]
            wanted = {"steps": wanted[0], "include": include, "periodic": (*wanted, None)[5]}
        self._wanted = wanted
        return {"steps": wanted["steps"], "periodic": False, "include": []}

    def report(self, simulation: app.Simulation, state: openmm.State) -> None:
        """Reports the processed State. A `Simulation` calls it.

        Parameters
        ----------
        simulation : openmm.app.Simulation
            The one that holds this reporter.
        state : openmm.State
            It is not used, since an earlier reporter may have outdated it.
        """
        wraps = self._wanted.get("periodic")
        if wraps is None:
            wraps = simulation.system.usesPeriodicBoundaryConditions()
        parts = dict.fromkeys(self._wanted["include"], True)
        snapshot = take_snapshot(simulation.context)
        processed = snapshot.processed_state(enforcePeriodicBox=wraps, parameters=True, **parts)
        self._reporter.report(simulation, processed)
