"""What the stand-in driver cannot show: NVIDIA's compiler takes the source, and HIP's glue links.

These need OpenMM's CUDA and HIP packages and NVRTC, unpacked in the folder that
OPENMM_REFINED_GPU_PACKAGES names; `.ci/run` shows how.
"""

import ctypes
import os
import re
import subprocess
from pathlib import Path

import openmm
import pytest
from native_tools import gpu_package_files
from systems import THERMOSTATS, Target, make, zoo

from openmm_refined._plugin import library_folder, text_of


def find(pattern):
    found = gpu_package_files(pattern)
    if not found:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"needs {pattern}")
    return found


def tool(*command):
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout


def symbols(library, kind):
    return {line.split()[-1] for line in tool("nm", "-D", kind, library).splitlines()}


@pytest.mark.parametrize("platform", ["CUDA", "HIP"])
def test_openmm_exports_every_symbol_that_the_glue_needs(platform):
    glue = library_folder() / f"libOpenMMRefined{platform}.so"
    needed = {name for name in symbols(glue, "--undefined-only") if "OpenMM" in name}
    core = Path(openmm.version.openmm_library_path) / "libOpenMM.so"
    needed -= symbols(core, "--defined-only")
    needed -= symbols(library_folder() / "libOpenMMRefined.so", "--defined-only")
    assert any("ComputeContext" in name for name in needed)
    for library in find(f"libOpenMM{platform}.so"):
        assert needed <= symbols(library, "--defined-only")
        soname = re.search(r"SONAME\s+(\S+)", tool("objdump", "-p", library))[1]
        assert re.search(rf"NEEDED\s+{re.escape(soname)}\n", tool("objdump", "-p", glue))


def preamble_part(library, *marks):
    """One of OpenMM's embedded sources. The library cannot load without a driver, so it is read."""
    (text,) = (
        part for part in library.read_bytes().split(b"\0") if all(mark in part for mark in marks)
    )
    return text.decode()


def cuda_source(library, precision, source):
    """What CudaContext::compileProgram hands to NVRTC, less the macros that we do not use."""
    real = "double" if precision == "double" else "float"
    mixed = "float" if precision == "single" else "double"
    lines = [] if precision == "single" else [f"#define USE_{precision.upper()}_PRECISION 1"]
    for name, kind in (("real", real), ("mixed", mixed)):
        lines += [f"#define make_{name}{size} make_{kind}{size}" for size in "234"]
        lines += [f"typedef {kind}{size} {name}{size};" for size in ("", *"234")]
    common = preamble_part(library, b'#define KERNEL extern "C" __global__')
    vector_ops = preamble_part(library, b"inline __device__ float4 operator+(", b"trimTo3")
    return "\n".join([*lines, common, vector_ops, source])


def real_nvrtc():
    ctypes.CDLL(str(find("libnvrtc-builtins.so.*")[0]))
    return ctypes.CDLL(str(find("libnvrtc.so.*")[0]))


def compile_with_nvrtc(nvrtc, source):
    program, size = ctypes.c_void_p(), ctypes.c_size_t()
    assert (
        nvrtc.nvrtcCreateProgram(ctypes.byref(program), source.encode(), None, 0, None, None) == 0
    )
    # NVRTC's cache would call parts of the driver that the stand-in does not have.
    options = (ctypes.c_char_p * 3)(b"-arch=compute_75", b"--use_fast_math", b"--no-cache")
    part = "ProgramLog" if nvrtc.nvrtcCompileProgram(program, 3, options) else "PTX"
    getattr(nvrtc, f"nvrtcGet{part}Size")(program, ctypes.byref(size))
    text = ctypes.create_string_buffer(size.value)
    getattr(nvrtc, f"nvrtcGet{part}")(program, text)
    return text.value.decode()


@pytest.mark.parametrize("precision", ["single", "mixed", "double"])
@pytest.mark.parametrize(
    ("name", "kernels"),
    [
        ("refinedPassSource", {"runRefinedPass", "shieldRefinedAtoms"}),
        ("refinedMoverSource", {"runRefinedMovers", "shareRefinedPositions"}),
    ],
)
def test_the_device_source_compiles_under_nvrtc(precision, name, kernels):
    (library,) = find("libOpenMMCUDA.so")
    nvrtc = real_nvrtc()
    source = "#define HAS_OTHER_BODIES 1\n" + text_of(name)
    ptx = compile_with_nvrtc(nvrtc, cuda_source(library, precision, source))
    kernels = kernels | {"markRefinedPositions", "compareRefinedMark", "keepRefinedAtoms"}
    assert set(re.findall(r"\.entry (\w+)", ptx)) == kernels, ptx
    assert (".f64" in ptx) == (precision != "single")  # doubles are slow on most GPUs
    assert "error" in compile_with_nvrtc(nvrtc, cuda_source(library, precision, source + "}"))


@pytest.mark.parametrize("precision", ["single", "mixed"])
def test_each_thermostat_compiles_under_nvrtc(precision, quirks, tmp_path, monkeypatch):
    """OpenMM caches what the stand-in calls PTX, which is the whole source of a program."""
    monkeypatch.setenv("OPENMM_CACHE_DIR", str(tmp_path))
    compound = openmm.CompoundIntegrator()
    for kind in THERMOSTATS:
        compound.addIntegrator(make(kind))
    zoo().context(compound, Target("CUDA", precision))
    sources = [path.read_text().rstrip("\0") for path in tmp_path.iterdir()]
    sources = [source for source in sources if "bookRefinedLedger" in source]
    assert len(sources) == len(THERMOSTATS)
    for source in sources:
        ptx = compile_with_nvrtc(real_nvrtc(), source)
        assert ".entry bookRefinedLedger" in ptx, ptx
