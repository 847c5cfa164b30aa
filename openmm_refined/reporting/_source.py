"""Where a reporter gets its snapshot."""

import warnings

import openmm

from .._plugin import is_native
from ..mechanics._measured import expect_interval, expect_report
from ..mechanics._numpy_snapshot import NumpySnapshot
from ..mechanics._plugin_snapshot import PluginSnapshot
from ..mechanics._scheme import Scheme, active_integrator
from ..mechanics._snapshot import Snapshot


def announce_row(context: openmm.Context, step: int, interval: int) -> None:
    """Has the plugin find U along with the forces of that step, and gather the row's means."""
    if is_native(integrator := active_integrator(context)):
        expect_report(integrator, step)
        if Scheme.of(integrator).has_weights:
            expect_interval(integrator, step, interval)


def take_snapshot(context: openmm.Context, is_brief: bool = False) -> Snapshot:
    """The plugin's, where it drives the run: it gives NumPy's numbers at less cost.

    The State that a Simulation hands out would not do. An earlier reporter may have outdated it.
    """
    if is_native(active_integrator(context)):
        return PluginSnapshot(context, is_brief)
    snapshot = NumpySnapshot(context)
    if is_brief and snapshot.scheme.has_shadow:
        warnings.warn(
            "extraEvaluations=False needs one of the plugin's integrators, so whole rows are "
            "written.",
            stacklevel=2,
        )
    return snapshot
