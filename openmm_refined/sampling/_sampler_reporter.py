"""The reporter for OpenMM's own multistate samplers."""

import os
import weakref
from collections.abc import Callable
from functools import cache
from typing import Any

import openmm
from openmm import app

from ..io._pauses import Atoms
from ..io._sampler_table import SamplerTable
from ._visits import begin_visit, measure_visit


def _weakly(method: Any) -> Callable[..., Any]:
    function, owner = method.__func__, weakref.ref(method.__self__)
    return lambda *arguments: function(owner(), *arguments)


class SamplerReporter:
    """Writes the table of a `ReplicaExchangeSampler` or an `ExpandedEnsembleSampler`.

    Each visit to a state gives a row, with the means over its steps, at no extra evaluation of the
    forces. `readRun(file).states` then has a `Run` for each state, in the sampler's order.

    Add it to the `reporters` of a `ReplicaExchangeSampler`. An `ExpandedEnsembleSampler` has none,
    so add it to those of its Simulation. It takes its rows around the sampler's `simulateReplica`
    or `attemptStateChange`, since the state has changed by the time that a reporter is called.

    Parameters
    ----------
    file
        A name or a `Path`. If the sampler has been resumed, its table is continued. Rows that the
        sampler is about to repeat move to a file whose name ends in `.replaced`.
    sampler
        The sampler, from OpenMM 8.6 or later.

    Examples
    --------
    >>> simulation = start(refined.LongStepIntegrator(300, 1, 0.010))
    >>> states = [{"temperature": 300}, {"temperature": 310}]
    >>> sampler = app.ReplicaExchangeSampler(states, simulation, 10)
    >>> sampler.reporters.append(refined.SamplerReporter("states.csv", sampler))
    >>> sampler.simulate(4)
    >>> for state in refined.readRun("states.csv").states:
    ...     print(state.conditions["Target Temperature (K)"])
    300.0
    310.0
    """

    def __init__(self, file: str | os.PathLike[str], sampler: Any) -> None:
        self._has_replicas = isinstance(sampler, getattr(app, "ReplicaExchangeSampler", ()))
        if not (
            self._has_replicas or isinstance(sampler, getattr(app, "ExpandedEnsembleSampler", ()))
        ):
            raise TypeError(
                "sampler must be OpenMM's ReplicaExchangeSampler or ExpandedEnsembleSampler, not "
                f"{type(sampler).__module__}.{type(sampler).__name__}. Under openmmtools, "
                "openmm_refined.openmmtools.LongStepMove writes the table."
            )
        self._table = SamplerTable(file, len(sampler.states))
        # Nothing here holds the sampler, so that its Context is freed with it.
        self._owner = weakref.ref(sampler)
        name = "simulateReplica" if self._has_replicas else "attemptStateChange"
        self._inner = vars(sampler).get(name) or _weakly(getattr(sampler, name))
        setattr(sampler, name, self._simulate_replica if self._has_replicas else self._change_state)

    def __call__(self, sampler: Any) -> None:
        """A `ReplicaExchangeSampler` calls this after an iteration, whose rows are written by then.

        So the table is never behind another reporter's checkpoint.

        Parameters
        ----------
        sampler
            The one that this reporter was made for.
        """
        self._require(sampler, self._sampler)

    def describeNextReport(self, simulation: app.Simulation) -> dict[str, Any]:
        """When the next change of state is due. The integrator is told too.

        Parameters
        ----------
        simulation
            That of the `ExpandedEnsembleSampler`.

        Returns
        -------
        dict
            The steps until then, in the form that a Simulation expects.
        """
        self._require(simulation, self._sampler.simulation)
        interval = self._sampler.stepsPerIteration
        steps = interval - simulation.currentStep % interval
        if not self._has_replicas:
            self._take_up()
            if steps == interval:
                begin_visit(simulation.context, steps)
        return {"steps": steps, "periodic": False, "include": []}

    def report(self, simulation: app.Simulation, state: openmm.State) -> None:
        """A Simulation calls this after a change of state, whose row is written by then.

        Parameters
        ----------
        simulation, state
            As for any reporter.
        """

    @property
    def _sampler(self) -> Any:
        return self._owner()

    @property
    def _is_attached(self) -> bool:
        sampler = self._sampler
        return self in (*getattr(sampler, "reporters", ()), *sampler.simulation.reporters)

    def _simulate_replica(self, index: int, steps: int | None = None) -> None:
        if steps is not None:  # the user is equilibrating it
            self._inner(index, steps)
        elif not self._is_attached:
            self._inner(index)
        else:
            sampler, context = self._sampler, self._sampler.simulation.context
            self._take_up(start := sampler.replicaConformation[index])
            context.setStepCount(start.getStepCount())
            begin_visit(context, sampler.stepsPerIteration)
            self._inner(index)
            self._write(sampler.replicaStateIndex[index])

    def _change_state(self, state: openmm.State) -> Any:
        if self._is_attached:
            self._write(self._sampler.currentStateIndex)
        return self._inner(state)

    def _take_up(self, start: openmm.State | None = None) -> None:
        @cache
        def atoms() -> Atoms:
            if start is not None:
                self._sampler.simulation.context.setState(start)
            return Atoms(self._sampler.simulation.context)

        self._table.take_up(self._sampler.currentIteration + 1, lambda cell: atoms().are_at(cell))

    def _write(self, state: int) -> None:
        sampler, simulation = self._sampler, self._sampler.simulation
        row = measure_visit(simulation.context, sampler.stepsPerIteration, simulation.topology)
        self._table.write(row, state, sampler.currentIteration + 1)

    @staticmethod
    def _require(caller: object, owner: object) -> None:
        if caller is not owner:
            raise ValueError("This SamplerReporter was made for another sampler. Make a new one.")
