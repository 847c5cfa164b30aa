"""What is checked before the plugin takes steps. Each check is dear only the first time."""

from dataclasses import dataclass, field

import numpy as np
import openmm

from .. import _native
from ..model._names import atom_names
from ..model._settings import Settings, Stepper, step_of
from ..model._states import forces_of
from ..prepared._watch import PreparedRun
from ..stability._landscape import atoms_of
from ..stability._resonance import resonance_of
from ._cautions import warn_of_free_hydrogens, warn_of_hot_bath, warn_of_long_step
from ._diagnosis import Diagnosis

_USUAL_STEP = 0.0045  # ps: up to this, only the resonance of inner steps is checked


@dataclass
class _Seen:
    """What is known of an integrator, since its Context was made or reinitialized."""

    prepared: PreparedRun | None
    was_too_hot: bool = False
    # The step that has been judged, for each set of force groups.
    longest: dict[int, float] = field(default_factory=dict)


_seen: _native.PerBinding[_Seen] = _native.PerBinding()


def check_before_steps(integrator: openmm.Integrator, steps: int) -> None:
    """Refuses what would go wrong, and warns of what may."""
    if _native.is_checked(integrator):
        return
    settings = Settings.of(integrator)
    is_usual = settings.substeps == 1 and step_of(integrator) <= _USUAL_STEP
    if is_usual and not settings.has_model:
        _native.set_checked(integrator)
        return
    context = _native.BoundContext(integrator)
    if (seen := _seen.get(integrator)) is None:
        if settings.has_model:
            warn_of_free_hydrogens(context)
        elif settings.substeps > 1:
            _refuse_cpu_pme(context)
        seen = _seen.keep(
            integrator, _Seen(None if settings.has_model else PreparedRun.of(context))
        )
    seen.was_too_hot = seen.was_too_hot or warn_of_hot_bath(context)
    run = Stepper(context)
    is_settled = settings.substeps == 1 or refuse_resonance(run, steps)
    is_longer = settings.has_model and run.h > seen.longest.get(run.groups, _USUAL_STEP)
    if is_longer and warn_of_long_step(context):
        seen.longest[run.groups] = run.h
    if seen.prepared:
        seen.prepared.watch(context, steps)
    elif is_settled:
        _native.set_checked(integrator)


def refuse_resonance(run: Stepper, steps: int) -> bool:
    """Such a run blows up, but maybe not at once. True if it has seen the present parameters."""
    try:
        # A known mode may come from a strained start, so it is sought again before it refuses.
        if (found := resonance_of(run, steps=steps)).ratio < 1:
            return found.is_current
        if (found := resonance_of(run, anew=True)).ratio < 1:
            return True
    except (openmm.OpenMMException, RuntimeError, np.linalg.LinAlgError):
        return False  # the positions are missing or of no use, which the step itself will say
    step, name = 1000 * run.h, atom_names(run.context)
    diagnosis = Diagnosis(run.context, atoms_of(run.context)[0], name)
    fault = diagnosis.bad_positions(with_restraints=False)
    advice = fault or diagnosis.way_past_resonance(found.mode)
    raise openmm.OpenMMException(
        f"A step of {step:g} fs is too long: from {step / found.ratio:.3g} fs on, "
        f"{run.settings.substeps} inner steps resonate with the vibration at "
        f"{found.mode.wavenumber:.0f} cm⁻¹ of atoms {', '.join(map(name, found.mode.atoms))}. "
        f"{advice}"
    )


def _refuse_cpu_pme(context: _native.BoundContext) -> None:
    """OpenMM then adds the reciprocal forces to those of any groups, even of none."""
    if context.platform_properties().get("UseCpuPme") != "true":
        return
    if forces_of(context.getState(forces=True, groups=0)).any():
        raise openmm.OpenMMException(
            "With the property UseCpuPme, OpenMM gives PME's reciprocal forces to every force "
            "group, so inner steps would count them twice. Leave that property out, or use "
            "LongStepIntegrator, whose inner forces are its own."
        )
