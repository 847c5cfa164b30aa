"""Tells the build about the OpenMM that it compiles against.

scikit-build-core imports this for the wheel's requirements, and CMake runs it for the paths.
"""

import sys
from collections.abc import Mapping
from importlib import metadata
from pathlib import Path
from typing import Any


def dynamic_metadata(settings: Mapping[str, Any], project: Mapping[str, Any]) -> dict[str, Any]:
    """Requires exactly the OpenMM at hand, since the C++ ABI holds for one version only."""
    try:
        return {"dependencies": [f"openmm=={metadata.version('openmm')}"]}
    except metadata.PackageNotFoundError:
        # pip cannot see this OpenMM, and would answer a requirement with a second copy.
        return {"dependencies": []}


def dynamic_wheel(settings: Mapping[str, Any]) -> dict[str, bool]:
    """A wheel built from the source distribution may meet another OpenMM."""
    return {"dependencies": True}


def describe_openmm() -> str:
    """The version, the headers and the library, as a CMake list."""
    try:
        from openmm import version
    except ImportError as error:
        sys.exit(f"OpenMM must be installed to build with --no-build-isolation: {error}")
    prefixes = (Path(version.openmm_library_path).parent, Path(sys.prefix))
    for prefix in prefixes:
        headers, library = prefix / "include", prefix / "lib" / "libOpenMM.so"
        if (headers / "OpenMM.h").exists() and library.exists():
            return f"{version.short_version};{headers};{library}"
    sys.exit(f"Found no include/OpenMM.h and lib/libOpenMM.so in {prefixes[0]} or {prefixes[1]}.")


if __name__ == "__main__":
    print(describe_openmm())
