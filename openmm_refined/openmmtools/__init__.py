"""A move for the samplers of openmmtools, which must be installed."""

import math
from typing import Any

import openmm
from openmm import unit
from openmmtools import mcmc

from .._arguments import count, not_negative
from .._errors import BlowUpError, warn
from ..integrators._long_step import LongStepIntegrator
from ..io import _columns as c
from ..model._conditions import HOT
from ..sampling._visits import begin_visit, measure_visit
from ._host import Host, Visit, calling_sampler, is_equilibrating, states_of
from ._step_check import refuse_resonant_states, steps_of, warn_of_long_step

__all__ = ["LongStepMove"]

_TEN_FS, _THEIR_RATE = 10 * unit.femtosecond, 10 / unit.picosecond


class LongStepMove(mcmc.LangevinDynamicsMove):
    """Takes the place of openmmtools' `LangevinDynamicsMove`, with a `LongStepIntegrator`.

    Under a multistate sampler it keeps a table beside the sampler's file: `run.refined.csv` for
    `run.nc`. That has a row for each replica in each iteration of production, and goes on when the
    sampler resumes. `readRun` gives its `states`, and `freeEnergyCorrection` what to add to the
    sampler's free energy. The step is checked at every state before that state is run.

    Parameters
    ----------
    timestep
        The step. Every other default is that of `LangevinDynamicsMove`.
    collision_rate
        The friction coefficient.
    n_steps
        The number of steps in one move.
    reassign_velocities
        Whether each move starts from new velocities.
    constraint_tolerance
        That of the Context. The steps themselves keep the constraints exactly.
    max_temperature
        The integrator's `maxTemperature`. By default it is that of the sampler's hottest state.
    **kwargs
        `n_restart_attempts`, the number of times that a move which has blown up is tried again.
        No other error is retried.

    Examples
    --------
    >>> from openmmtools import mcmc, states, testsystems
    >>> from openmm_refined.openmmtools import LongStepMove
    >>> model = testsystems.HarmonicOscillator()
    >>> bath = states.ThermodynamicState(model.system, 300 * unit.kelvin)
    >>> move = LongStepMove(collision_rate=1 / unit.picosecond, n_steps=50)
    >>> sampler = mcmc.MCMCSampler(bath, states.SamplerState(model.positions), move)
    >>> sampler.run(2)
    >>> sampler.sampler_state.potential_energy > 0 * unit.kilojoule_per_mole
    True
    """

    _visits: tuple[Visit, ...] = ()  # that are yet to be written

    def __init__(
        self,
        timestep: Any = _TEN_FS,
        collision_rate: Any = _THEIR_RATE,
        n_steps: int = 1000,
        reassign_velocities: bool = False,
        constraint_tolerance: float = 1e-8,
        *,
        max_temperature: Any = None,
        **kwargs: Any,
    ) -> None:
        LongStepIntegrator(0, collision_rate, timestep)  # bad arguments fail now
        if max_temperature is not None:
            max_temperature = not_negative("max_temperature", max_temperature, unit.kelvin)
        self._max_temperature = max_temperature
        if n_steps != 0:
            n_steps = count("n_steps", n_steps, 2**62)
        super().__init__(
            timestep, collision_rate, n_steps, reassign_velocities, constraint_tolerance, **kwargs
        )

    def apply(
        self, thermodynamic_state: Any, sampler_state: Any, context_cache: Any = None
    ) -> None:
        """Advances the atoms by `n_steps`. A refusal or a blow-up is raised with its own message.

        Parameters
        ----------
        thermodynamic_state
            The System and its conditions.
        sampler_state
            The atoms, which are changed in place.
        context_cache
            Where the Context comes from. By default, it is openmmtools' global cache.
        """
        sampler = calling_sampler()
        context = self._context_for(thermodynamic_state, sampler, context_cache)
        index = self._prepare(context, thermodynamic_state, sampler_state, sampler)
        for failures in range(self.n_restart_attempts + 1):
            try:
                end, row = self._attempt(context, thermodynamic_state, sampler_state, index)
                break
            except BlowUpError as error:
                if failures == self.n_restart_attempts:
                    sampler_state.apply_to_context(context)
                    raise _FailedMove(str(error), self, context) from None
                warn(f"The move blew up, and is tried again. {error}")
                if failures == self.n_restart_attempts - 1:  # the last resort of openmmtools
                    context.reinitialize()
                    sampler_state.apply_to_context(context)
                    thermodynamic_state.apply_to_context(context)
        if index is not None:  # the verdict must know of a blow-up, as of a rescue
            self._visits += ((index, row | {c.RESCUES: int(row[c.RESCUES]) + failures}),)
        self._after_integration(context, thermodynamic_state)
        sampler_state.update_from_context(end, ignore_collective_variables=True)
        sampler_state.update_from_context(context, ignore_positions=True, ignore_velocities=True)

    @property
    def statistics(self) -> dict[str, Any]:
        """The rows that are not yet in the table. A sampler passes them to its first process."""
        return {"visits": self._visits} if self._visits else {}

    @statistics.setter
    def statistics(self, value: dict[str, Any]) -> None:
        self._visits = value.get("visits", ())
        if self._visits and (sampler := calling_sampler()) is not None:
            Host.of(sampler).write(self._visits, sampler.iteration)
            self._visits = ()

    def __getstate__(self) -> dict[str, Any]:
        return dict(super().__getstate__(), max_temperature=self._max_temperature)

    def __setstate__(self, serialization: dict[str, Any]) -> None:
        """A move that was stored without `max_temperature` had the heaviest inertia."""
        super().__setstate__(serialization)
        self._max_temperature = serialization.get("max_temperature", HOT)

    def _get_integrator(self, thermodynamic_state: Any, others: Any = ()) -> LongStepIntegrator:
        if (highest := self._max_temperature) is None:
            highest = max(each.temperature for each in (thermodynamic_state, *others))
        arguments = thermodynamic_state.temperature, self.collision_rate, self.timestep
        integrator = LongStepIntegrator(*arguments, maxTemperature=highest)
        integrator.setConstraintTolerance(self.constraint_tolerance)
        return integrator

    def _context_for(self, state: Any, sampler: Any, cache: Any) -> openmm.Context:
        """The inertia follows the state that makes the Context, so that is always the same one."""
        others = () if sampler is None else states_of(sampler)
        first = next(filter(state.is_state_compatible, others), state)
        integrator = self._get_integrator(first, others)
        context, _ = self._get_context_cache(cache).get_context(first, integrator)
        state.apply_to_context(context)
        return context

    def _prepare(self, context: openmm.Context, state: Any, atoms: Any, sampler: Any) -> int | None:
        """Checks the step under a sampler. The result is the state's index, if a row is wanted."""
        if sampler is None or self.n_steps == 0:
            return None
        host, states = Host.of(sampler), states_of(sampler)
        index = next((i for i, each in enumerate(states) if each is state), None)
        checked = host.checked.setdefault(self.timestep / unit.picosecond, set())
        if index is not None and index not in checked:
            atoms.apply_to_context(context, ignore_velocities=True)
            if not checked:
                steps = map(steps_of, sampler.mcmc_moves)
                alike = {i: states[i] for i, each in enumerate(steps) if self.timestep in each}
                refuse_resonant_states(context, alike, state)
            warn_of_long_step(context, index)
            checked.add(index)
        return None if is_equilibrating() else index

    def _attempt(
        self, context: openmm.Context, state: Any, atoms: Any, index: int | None
    ) -> tuple[openmm.State, c.Row]:
        atoms.apply_to_context(context, ignore_velocities=self.reassign_velocities)
        if self.reassign_velocities:
            context.setVelocitiesToTemperature(state.temperature)
        self._before_integration(context, state)
        if index is not None:
            begin_visit(context, self.n_steps)
        context.getIntegrator().step(self.n_steps)
        row = {} if index is None else measure_visit(context, self.n_steps)
        end = context.getState(
            getPositions=True,
            getVelocities=True,
            getEnergy=True,
            enforcePeriodicBox=state.is_periodic,
        )
        if math.isnan(end.getPotentialEnergy() / unit.kilojoule_per_mole):
            raise BlowUpError("The potential energy is NaN.")
        return end, row


class _FailedMove(mcmc.IntegratorMoveError, BlowUpError):
    """A sampler saves the Context of such an error, and would then report only a NaN."""

    def serialize_error(self, path_files_prefix: str) -> None:
        super().serialize_error(path_files_prefix)
        saved = f"The System and the atoms before that move are in {path_files_prefix}-*."
        raise BlowUpError(f"{self}\n{saved}") from None
