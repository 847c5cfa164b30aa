"""Where a reporter gets its snapshot."""

import openmm

from .._plugin import is_native
from ..mechanics._measured import expect_report
from ..mechanics._numpy_snapshot import NumpySnapshot
from ..mechanics._plugin_snapshot import PluginSnapshot
from ..mechanics._scheme import active_integrator
from ..mechanics._snapshot import Snapshot


def announce_snapshot(context: openmm.Context, step: int) -> None:
    """Makes the plugin's snapshot of that step cheaper, by one force evaluation."""
    if is_native(integrator := active_integrator(context)):
        expect_report(integrator, step)


def take_snapshot(context: openmm.Context) -> Snapshot:
    """The plugin's, where it drives the run: it gives NumPy's numbers at less cost.

    The State that a Simulation hands out would not do. An earlier reporter may have outdated it.
    """
    return (PluginSnapshot if is_native(active_integrator(context)) else NumpySnapshot)(context)
