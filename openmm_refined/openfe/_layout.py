"""Refuses an OpenFE whose private classes and methods are not those that ours rest on."""

import inspect
from importlib import import_module
from importlib.util import find_spec
from typing import Any

import openfe

_Methods = dict[str, tuple[str, ...]]  # the arguments of each one that we override
_TESTED = "1.9.1 or 1.13.0"
_MOVE: _Methods = {"_get_integrator": ("integrator_settings", "simulation_settings", "system")}
_ANALYSIS: _Methods = {
    "_analyze_multistate_energies": (
        *("trajectory", "checkpoint", "sampler_method", "output_directory", "dry"),
    )
}
_SET_UP: _Methods = {"_get_settings": ("self",)}
_ABSOLUTE = {"Setup": _SET_UP, "Sim": _MOVE, "Analysis": _ANALYSIS}
_SEPTOP = {"Setup": _SET_UP, "Run": _SET_UP | _MOVE, "Analysis": _ANALYSIS}
_OLD_SET_UP: _Methods = {"_handle_settings": ("self",)}
_OLD_RUN: _Methods = {
    "_get_integrator": ("integrator_settings", "simulation_settings"),
    "_run_simulation": ("self", "sampler", "reporter", "settings", "dry"),
}
_OLD_SEPTOP = {"Setup": _OLD_SET_UP, "Run": _OLD_SET_UP | _OLD_RUN}

# Before 1.11, the units of separated topologies lay beside their protocol, and none only analyzed.
HAS_OLD_SEPTOP = find_spec("openfe.protocols.openmm_septop.septop_units") is None


def unknown(detail: str) -> str:
    """The one sentence of a refusal."""
    return (
        f"openmm_refined.openfe does not know the layout of OpenFE {openfe.__version__}, since "
        f"{detail}; install OpenFE {_TESTED}, with which it has been tested."
    )


def _known_module(name: str, starts: tuple[str, ...], kinds: dict[str, _Methods]) -> Any:
    """One of OpenFE's modules of units, once it is seen to be as we expect."""
    try:
        module = import_module(f"openfe.protocols.{name}")
    except ModuleNotFoundError as error:
        if not str(error.name).startswith("openfe.protocols."):
            raise
        raise ImportError(unknown(f"it has no module {error.name}")) from None
    units = {f"{start}{kind}Unit": kinds[kind] for start in starts for kind in kinds}
    for unit, methods in units.items():
        if not hasattr(module, unit):
            raise ImportError(unknown(f"it has no {unit}"))
        for method, arguments in methods.items():
            found = getattr(getattr(module, unit), method, None)
            if found is None or tuple(inspect.signature(found).parameters) != arguments:
                raise ImportError(unknown(f"{unit}.{method} has changed"))
    return module


hybridtop_units = _known_module(
    "openmm_rfe.hybridtop_units",
    ("HybridTopology",),
    {"Setup": {}, "MultiStateSimulation": _MOVE, "MultiStateAnalysis": _ANALYSIS},
)
ahfe_units = _known_module("openmm_afe.ahfe_units", ("AHFESolvent", "AHFEVacuum"), _ABSOLUTE)
abfe_units = _known_module("openmm_afe.abfe_units", ("ABFEComplex", "ABFESolvent"), _ABSOLUTE)
septop_units = _known_module(
    "openmm_septop.equil_septop_method" if HAS_OLD_SEPTOP else "openmm_septop.septop_units",
    ("SepTopComplex", "SepTopSolvent"),
    _OLD_SEPTOP if HAS_OLD_SEPTOP else _SEPTOP,
)
