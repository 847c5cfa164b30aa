"""Builds the tests' own C++ libraries, once for each version, and finds the tools they need."""

import fcntl
import hashlib
import os
import shutil
import subprocess
from pathlib import Path

import pytest

CACHE = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "openmm-refined-tests"
FLAGS = ["-std=gnu++17", "-O1", "-Wall", "-Wextra", "-fPIC", "-shared", "-Wl,-Bsymbolic-functions"]


def needed(found, name):
    """Skips a test on a machine that lacks something. CI must have it, so there the test fails."""
    if not found:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"needs {name}")
    return found


def built(sources, libraries):
    """A folder with copies of the sources, and a library for each list of arguments to g++."""
    digest = hashlib.sha1(repr((FLAGS, libraries)).encode())
    for source in sorted(sources):
        digest.update(source.read_bytes())
    folder = CACHE / digest.hexdigest()[:16]
    folder.mkdir(parents=True, exist_ok=True)
    with open(folder / "lock", "w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not (folder / "done").exists():
            for source in sources:
                shutil.copyfile(source, folder / source.name)
            for name, arguments in libraries.items():
                command = ["g++", *FLAGS, f"-Wl,-soname,{name}", "-o", name, *arguments]
                subprocess.run(command, cwd=folder, check=True)
            (folder / "done").touch()
    return folder


def gpu_package_files(pattern):
    """Files of OpenMM's GPU packages, which are unpacked in OPENMM_REFINED_GPU_PACKAGES."""
    folder = os.environ.get("OPENMM_REFINED_GPU_PACKAGES")
    return sorted(Path(folder).rglob(pattern)) if folder else []
