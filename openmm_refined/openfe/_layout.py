"""Refuses an OpenFE whose private classes and methods are not those that ours rest on."""

import inspect
from importlib import import_module
from typing import Any

import openfe

_Methods = dict[str, tuple[str, ...]]  # the arguments of each one that we override
_TESTED = "1.9.1"
_MOVE: _Methods = {"_get_integrator": ("integrator_settings", "simulation_settings", "system")}
_ANALYSIS: _Methods = {
    "_analyze_multistate_energies": (
        *("trajectory", "checkpoint", "sampler_method", "output_directory", "dry"),
    )
}
_SET_UP: _Methods = {
    "_pre_equilibrate": ("self", "system", "topology", "positions", "settings", "dry")
}
_LAYOUT: dict[str, dict[str, _Methods]] = {  # by module and class
    "openmm_rfe.hybridtop_units": {
        "HybridTopologySetupUnit": {},
        "HybridTopologyMultiStateSimulationUnit": _MOVE,
        "HybridTopologyMultiStateAnalysisUnit": _ANALYSIS,
    },
    "openmm_afe.ahfe_units": {
        f"AHFE{leg}{kind}Unit": methods
        for leg in ("Solvent", "Vacuum")
        for kind, methods in (("Setup", _SET_UP), ("Sim", _MOVE), ("Analysis", _ANALYSIS))
    },
}


def unknown(detail: str) -> str:
    """The one sentence of a refusal."""
    return (
        f"openmm_refined.openfe does not know the layout of OpenFE {openfe.__version__}, since "
        f"{detail}; install OpenFE {_TESTED}, with which it has been tested."
    )


def _known_module(name: str) -> Any:
    """One of OpenFE's modules of units, once it is seen to be as we expect."""
    try:
        module = import_module(f"openfe.protocols.{name}")
    except ModuleNotFoundError as error:
        if not str(error.name).startswith("openfe.protocols."):
            raise
        raise ImportError(unknown(f"it has no module {error.name}")) from None
    for unit, methods in _LAYOUT[name].items():
        if not hasattr(module, unit):
            raise ImportError(unknown(f"it has no {unit}"))
        for method, arguments in methods.items():
            found = getattr(getattr(module, unit), method, None)
            if found is None or tuple(inspect.signature(found).parameters) != arguments:
                raise ImportError(unknown(f"{unit}.{method} has changed"))
    return module


hybridtop_units, ahfe_units = map(_known_module, _LAYOUT)
