"""Finds the OpenMM to compile against: the user's if there is one, or else the build's own copy.

The build backend imports this, and CMake runs it for the paths.
"""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

OLDEST, NEWEST = 2, 6  # the minor versions of OpenMM 8 that are supported
REQUIREMENT = f"openmm>=8.{OLDEST},<8.{NEWEST + 1}"

# It does not import OpenMM, which would load every platform.
_PROBE = """
import importlib.metadata, importlib.util, json, os, runpy
spec = importlib.util.find_spec("openmm")
found = None
if spec and spec.origin:
    version = runpy.run_path(os.path.join(os.path.dirname(spec.origin), "version.py"))
    releases = [each.version for each in importlib.metadata.distributions(name="openmm")]
    found = [version["short_version"], version["openmm_library_path"], "".join(releases[:1])]
print(json.dumps([found, bool(importlib.util.find_spec("pip"))]))
"""


class OpenMM(NamedTuple):
    """One installation."""

    version: str
    libraries: str
    release: str  # the version as pip knows it, such as 8.4.0.post2; empty if pip does not

    @property
    def is_wheel(self) -> bool:
        """Whether pip installed it, rather than conda or a build from source."""
        return bool(self.release) and Path(self.libraries).parent.name == "OpenMM.libs"


def _probe(python: str, environment: dict[str, str]) -> tuple[OpenMM | None, bool]:
    """The OpenMM that a Python would import, and whether that Python has pip."""
    command = [python, "-c", _PROBE]
    done = subprocess.run(command, env=environment, capture_output=True, text=True, check=False)
    if done.returncode:
        sys.exit(f"{python} could not say which OpenMM it has:\n{done.stderr}")
    found, has_pip = json.loads(done.stdout.splitlines()[-1])
    if found is None:
        return None, has_pip
    openmm = OpenMM(*found)
    major, minor = (int(part) for part in openmm.version.split(".")[:2])
    if major != 8 or not OLDEST <= minor <= NEWEST:
        command_line = f'{"pip" if openmm.is_wheel else "conda"} install "{REQUIREMENT}"'
        sys.exit(
            f"openmm-refined needs OpenMM 8.{OLDEST} to 8.{NEWEST}, but this environment has "
            f"{openmm.version}: use a new environment, or run `{command_line}` first."
        )
    return openmm, has_pip


def users_openmm() -> OpenMM | None:
    """The OpenMM of the environment that we are being installed into, which a build cannot see."""
    environment = dict(os.environ)
    if "pip-build-env-" in environment.get("PYTHONPATH", ""):
        # pip runs the user's own Python, and hides its packages through these two.
        del environment["PYTHONPATH"]
        environment.pop("PYTHONNOUSERSITE", None)
        return _probe(sys.executable, environment)[0]
    openmm, has_pip = _probe(sys.executable, environment)
    if openmm or has_pip or sys.prefix == sys.base_prefix:
        return openmm
    # Other installers build in a bare virtual environment. The user's is then the next on the PATH.
    others = [
        f for f in os.get_exec_path() if Path(f).resolve() != Path(sys.prefix, "bin").resolve()
    ]
    python = shutil.which("python3", path=os.pathsep.join(others))
    return _probe(python, environment)[0] if python else None


def chosen_openmm() -> OpenMM | None:
    """The user's, or else the one that the installer has brought for the build."""
    return users_openmm() or _probe(sys.executable, dict(os.environ))[0]


def describe(openmm: OpenMM) -> str:
    """The version, the headers, the library and its `_GLIBCXX_USE_CXX11_ABI`, as a CMake list."""
    headers = Path(openmm.libraries).parent / "include"
    library = Path(
        openmm.libraries, "libOpenMM.dylib" if sys.platform == "darwin" else "libOpenMM.so"
    )
    for needed in (headers / "OpenMM.h", library):
        if not needed.exists():
            sys.exit(
                f"This OpenMM has no {needed}, which the plugin needs. Install OpenMM with its "
                "headers, or leave the plugin out with `pip install . -Cwheel.cmake=false`."
            )
    # The wheels of 8.2 and 8.3 have the std::string of before C++11, and conda's have the new one.
    has_new_strings = b"__cxx1112basic_string" in library.read_bytes()
    return f"{openmm.version};{headers};{library};{int(has_new_strings)}"


if __name__ == "__main__":
    if chosen := chosen_openmm():
        print(describe(chosen))
    else:
        sys.exit(f'The build found no OpenMM. Run `pip install "{REQUIREMENT}"` first.')
