"""Where a reporter gets its snapshot."""

import openmm

from .._plugin import is_native
from ..mechanics._numpy_snapshot import NumpySnapshot
from ..mechanics._plugin_snapshot import PluginSnapshot
from ..mechanics._scheme import active_integrator
from ..mechanics._snapshot import Snapshot


def snapshot_class(context: openmm.Context) -> type[Snapshot]:
    """The two give the same numbers. The plugin's costs little but its force evaluations."""
    return PluginSnapshot if is_native(active_integrator(context)) else NumpySnapshot
