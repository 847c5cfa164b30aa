"""The reporter of refined energies and weights."""

import os
import re
from typing import IO, Any

import openmm
from openmm import app

from .._arguments import count
from ..io._writer import TableWriter
from ._recorder import Recorder
from ._row import RowMeter


class RefinedEnergyReporter:
    """Writes a table of ordinary and refined energies, temperatures and weights.

    Each row holds all that analysis needs, and is written whole. A report leaves the trajectory
    alone, but for round-off. Under the plugin's thermostats a row also has means over its whole
    interval, so sparse rows give the error bars of dense ones. Under OpenMM's own thermostats it
    has the ordinary columns alone. A change of temperature, step, global parameter or barostat
    starts a new segment of the table.

    Parameters
    ----------
    file : str, Path or text stream
        Where the table goes. It is locked from now on, and a file that another job has is refused.
    reportInterval : int
        The number of steps between rows.
    append : bool
        Continue the table of a run that was resumed from a checkpoint. Rows past the checkpoint
        move to a file whose name ends in `.replaced`. Another run's table is refused.
    separator : str
        What stands between columns: a comma, semicolon, bar, tab or space.
    virial : bool
        Also record the molecular virial and the pressure, for up to four more evaluations.
    extraEvaluations : bool
        False leaves out the columns that cost a force evaluation: the processed potential energy
        and, unless the thermometer is a stencil, the refined energies and `Log Weight`. The
        corrected averages do not need them. It needs one of the plugin's integrators.

    Notes
    -----
    A report costs one force evaluation for the refined columns (two with the symmetric
    thermometer), one for the processed columns, and two for each virial column. Under the plugin's
    integrators the kernels do the rest, in the platform's precision and to the integrator's
    constraint tolerance. Under any other, NumPy works from a State, which costs one evaluation
    more, and `rotation="constraints"` repeats one at the next step.

    Examples
    --------
    >>> simulation = start(refined.LongStepIntegrator(300, 1, 0.010))
    >>> simulation.reporters.append(refined.RefinedEnergyReporter("short.csv", 5))
    >>> simulation.step(20)
    >>> refined.readRun("short.csv").table["Step"].tolist()
    [5, 10, 15, 20]
    """

    def __init__(
        self,
        file: str | os.PathLike[str] | IO[str],
        reportInterval: int,
        *,
        append: bool = False,
        separator: str = ",",
        virial: bool = False,
        extraEvaluations: bool = True,
    ) -> None:
        interval = count("reportInterval", reportInterval, 2**62)
        if not isinstance(separator, str) or not re.fullmatch(r"[,;|\t] ?| ", separator):
            raise ValueError(
                f"separator must be a comma, semicolon, bar, tab or space, not {separator!r}."
            )
        if virial and not extraEvaluations:
            raise ValueError("virial=True costs evaluations, so drop it or extraEvaluations=False.")
        meter = RowMeter(interval, virial, is_brief=not extraEvaluations)
        self._recorder = Recorder(meter, TableWriter(file, append, separator), append)

    def describeNextReport(self, simulation: app.Simulation) -> dict[str, Any]:
        """Says when the next report is due, and tells the integrator too. A `Simulation` calls it.

        Parameters
        ----------
        simulation : openmm.app.Simulation
            The one that holds this reporter.

        Returns
        -------
        dict
            In the form that a `Simulation` asks of its reporters.
        """
        steps = self._recorder.expect(simulation.context, simulation.topology)
        return {"steps": steps, "periodic": False, "include": []}

    def report(self, simulation: app.Simulation, state: openmm.State) -> None:
        """Writes one row, of the Context as it is now. A `Simulation` calls it.

        Parameters
        ----------
        simulation : openmm.app.Simulation
            The one that holds this reporter.
        state : openmm.State
            It is not used, since an earlier reporter may have outdated it.
        """
        self._recorder.record(simulation.context, simulation.topology)
