"""scikit-build-core's backend, which asks for an OpenMM only if the user has none."""

import platform
import sys
from collections.abc import Mapping
from typing import Any

from find_openmm import REQUIREMENT, chosen_openmm, users_openmm
from scikit_build_core import build
from scikit_build_core.build import *  # noqa: F403

Settings = dict[str, Any] | None
# What the least demanding of OpenMM's wheels needs. On aarch64 they start at 8.5.0.
_OLDEST_GLIBC = {"x86_64": (2, 27), "aarch64": (2, 34)}


def get_requires_for_build_wheel(config_settings: Settings = None) -> list[str]:
    """What the installer has to bring for the build."""
    return _openmm_to_bring() + build.get_requires_for_build_wheel(config_settings)


def get_requires_for_build_editable(config_settings: Settings = None) -> list[str]:
    """The same, for `pip install -e`."""
    return _openmm_to_bring() + build.get_requires_for_build_editable(config_settings)


def _openmm_to_bring() -> list[str]:
    """The installer takes the newest version in the range that has a wheel for this machine."""
    if sys.platform == "win32":
        sys.exit("openmm-refined does not run on Windows itself. Install it under WSL.")
    if users_openmm():
        return []
    if not _has_wheels():
        sys.exit(
            "This environment has no OpenMM, and pip has none for this machine. Run "
            f'`conda install -c conda-forge "{REQUIREMENT}"`, and then try again.'
        )
    return [REQUIREMENT]


def _has_wheels() -> bool:
    if sys.platform != "linux":
        return sys.platform == "darwin"
    (library, version), oldest = platform.libc_ver(), _OLDEST_GLIBC.get(platform.machine())
    if library != "glibc" or oldest is None:
        return False
    return tuple(map(int, version.split(".")[:2])) >= oldest


def dynamic_metadata(settings: Mapping[str, Any], project: Mapping[str, Any]) -> dict[str, Any]:
    """Requires exactly the OpenMM of the build, since its C++ interface holds for one version."""
    openmm = chosen_openmm()
    if openmm is None:  # a source distribution
        return {"dependencies": [REQUIREMENT]}
    # This also stops pip from replacing it for another package's sake. But if pip cannot see it,
    # pip would answer a requirement with a second copy.
    return {"dependencies": [f"openmm=={openmm.release}"] if openmm.release else []}


def dynamic_wheel(settings: Mapping[str, Any]) -> dict[str, bool]:
    """A wheel built from the source distribution may meet another OpenMM."""
    return {"dependencies": True}
