"""Which snapshot serves a Context."""

import openmm

from .._errors import warn
from .._native import is_native
from ..model._settings import active_integrator
from ._numpy_snapshot import NumpySnapshot
from ._plugin_snapshot import PluginSnapshot
from ._snapshot import Snapshot


def take_snapshot(context: openmm.Context, is_brief: bool = False) -> Snapshot:
    """The plugin's, where it drives the run: it gives NumPy's numbers at less cost.

    The State that a Simulation hands out would not do. An earlier reporter may have outdated it.
    """
    if is_native(active_integrator(context)):
        return PluginSnapshot(context, is_brief)
    snapshot = NumpySnapshot(context)
    if is_brief and snapshot.settings.has_shadow:
        warn(
            "extraEvaluations=False needs one of the plugin's integrators, so whole rows are "
            "written."
        )
    return snapshot
