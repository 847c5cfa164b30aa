"""What is checked before the plugin takes steps. Each check is dear only the first time."""

import weakref

import numpy as np
import openmm
from openmm import unit

from .._plugin import call, is_checked
from ..model._owners import context_of
from ..model._settings import Settings, active_integrator
from ._cautions import PreparedRun, warn_of_free_hydrogens
from ._resonance import refuse_resonance

_USUAL_STEP = 4.5 * unit.femtosecond  # up to this, and without inner steps, nothing is checked

_bindings: "weakref.WeakKeyDictionary[openmm.Context, dict[int, tuple[float, PreparedRun | None]]]"
_bindings = weakref.WeakKeyDictionary()


def check_before_steps(integrator: openmm.Integrator, steps: int) -> None:
    """Refuses what would go wrong, and warns of what may."""
    if is_checked(integrator):
        return
    settings = Settings.of(integrator)
    is_usual = settings.substeps == 1 and integrator.getStepSize() <= _USUAL_STEP
    if is_usual and not settings.has_model:
        call("refinedSetChecked", integrator)
        return
    if (context := context_of(integrator)) is None:
        return
    if int(active_integrator(context).this) != int(integrator.this):
        return
    known, binding = _bindings.setdefault(context, {}), call("refinedBindingNumber", integrator, 1)
    if (found := known.get(int(integrator.this))) is None or found[0] != binding[0]:
        if settings.has_model:
            warn_of_free_hydrogens(context)
        elif settings.substeps > 1:
            _refuse_cpu_pme(context)
        run = None if settings.has_model else PreparedRun.of(context)
        found = known[int(integrator.this)] = binding[0], run
    is_settled = settings.substeps == 1 or refuse_resonance(context, steps)
    if found[1]:
        found[1].watch(context, steps)
    elif is_settled:
        call("refinedSetChecked", integrator)


def _refuse_cpu_pme(context: openmm.Context) -> None:
    """OpenMM then adds the reciprocal forces to those of any groups, even of none."""
    platform = context.getPlatform()
    if "UseCpuPme" not in platform.getPropertyNames():
        return
    if platform.getPropertyValue(context, "UseCpuPme") != "true":
        return
    forces = context.getState(forces=True, groups=0).getForces(asNumpy=True)
    if np.any(forces.value_in_unit_system(unit.md_unit_system)):
        raise openmm.OpenMMException(
            "With the property UseCpuPme, OpenMM gives PME's reciprocal forces to every force "
            "group, so inner steps would count them twice. Leave that property out, or use "
            "LongStepIntegrator, whose inner forces are its own."
        )
