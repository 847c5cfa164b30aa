"""What the stand-in driver cannot show: the vendors' compilers take the source and spill no
registers, HIP's glue links, and single precision needs no doubles.

These need clang-15, and OpenMM's CUDA and HIP packages, NVRTC and ROCm's headers, unpacked in the
folder that OPENMM_REFINED_GPU_PACKAGES names. `.ci/run` shows how.
"""

import ctypes
import re
import shutil
import subprocess
from pathlib import Path

import openmm
import pytest

from openmm_refined._native import device_source, library_folder
from support.native_tools import gpu_package_files, needed
from support.systems import THERMOSTATS, Target, make, zoo

PRECISIONS = ("single", "mixed", "double")
ON_ATOMS = {
    "markRefinedPositions",
    "compareRefinedMark",
    "compareRefinedLengths",
    "keepRefinedAtoms",
    "readRefinedAtoms",
}
KERNELS = {
    "Pass": {"runRefinedPass", "shieldRefinedAtoms", *ON_ATOMS},
    "Mover": {"runRefinedMovers", "shareRefinedPositions", *ON_ATOMS},
    "Molecule": {
        "sumRefinedPieces",
        "multiplyRefinedMolecules",
        "strainRefinedMolecules",
    },
}


def find(pattern):
    return needed(gpu_package_files(pattern), pattern)


def tool(*command):
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout


def symbols(library, kind):
    return {line.split()[-1] for line in tool("nm", "-D", kind, library).splitlines()}


@pytest.mark.parametrize("platform", ["CUDA", "HIP"])
def test_openmm_exports_every_symbol_that_the_glue_needs(platform):
    libraries = find(f"libOpenMM{platform}.so")
    glue = library_folder() / f"libOpenMMRefined{platform}.so"
    wanted = {name for name in symbols(glue, "--undefined-only") if "OpenMM" in name}
    core = Path(openmm.version.openmm_library_path) / "libOpenMM.so"
    wanted -= symbols(core, "--defined-only")
    wanted -= symbols(library_folder() / "libOpenMMRefined.so", "--defined-only")
    assert any("ComputeContext" in name for name in wanted)
    for library in libraries:
        assert wanted <= symbols(library, "--defined-only")
        soname = re.search(r"SONAME\s+(\S+)", tool("objdump", "-p", library))[1]
        assert re.search(rf"NEEDED\s+{re.escape(soname)}\n", tool("objdump", "-p", glue))


def preamble_part(library, *marks):
    """One of OpenMM's embedded sources. The library cannot load without a driver, so it is read."""
    (text,) = (
        part for part in library.read_bytes().split(b"\0") if all(mark in part for mark in marks)
    )
    return text.decode()


def with_preamble(library, precision, source):
    """What OpenMM hands to CUDA's or HIP's compiler, less the macros that we do not use."""
    real = "double" if precision == "double" else "float"
    mixed = "float" if precision == "single" else "double"
    lines = [] if precision == "single" else [f"#define USE_{precision.upper()}_PRECISION 1"]
    for name, kind in (("real", real), ("mixed", mixed)):
        lines += [f"#define make_{name}{size} make_{kind}{size}" for size in "234"]
        lines += [f"typedef {kind}{size} {name}{size};" for size in ("", *"234")]
    common = preamble_part(library, b'#define KERNEL extern "C" __global__')
    vector_ops = preamble_part(library, b"defines vector operations", b"float3 trimTo3")
    return "\n".join([*lines, common, vector_ops, source])


def real_nvrtc():
    ctypes.CDLL(str(find("libnvrtc-builtins.so.*")[0]))
    return ctypes.CDLL(str(find("libnvrtc.so.*")[0]))


def compile_with_nvrtc(nvrtc, source, options=("-arch=compute_75",), part="PTX"):
    """The part that is asked for, or the log if there is an error."""
    program, size = ctypes.c_void_p(), ctypes.c_size_t()
    assert (
        nvrtc.nvrtcCreateProgram(ctypes.byref(program), source.encode(), None, 0, None, None) == 0
    )
    # NVRTC's cache would call parts of the driver that the stand-in does not have.
    words = [word.encode() for word in (*options, "--use_fast_math", "--no-cache")]
    if nvrtc.nvrtcCompileProgram(program, len(words), (ctypes.c_char_p * len(words))(*words)):
        part = "ProgramLog"
    getattr(nvrtc, f"nvrtcGet{part}Size")(program, ctypes.byref(size))
    text = ctypes.create_string_buffer(size.value)
    getattr(nvrtc, f"nvrtcGet{part}")(program, text)
    return text.value.decode()


@pytest.mark.parametrize("precision", PRECISIONS)
@pytest.mark.parametrize("name", KERNELS)
def test_the_device_source_compiles_under_nvrtc(precision, name):
    (library,) = find("libOpenMMCUDA.so")
    nvrtc = real_nvrtc()
    source = "#define HAS_OTHER_BODIES 1\n" + device_source(name)
    ptx = compile_with_nvrtc(nvrtc, with_preamble(library, precision, source))
    assert set(re.findall(r"\.entry (\w+)", ptx)) == KERNELS[name], ptx
    assert (".f64" in ptx) == (precision != "single")  # doubles are slow on most GPUs
    assert "error" in compile_with_nvrtc(nvrtc, with_preamble(library, precision, source + "}"))


def ledger_sources(precision, folder, monkeypatch):
    """OpenMM caches what the stand-in calls PTX, which is the whole source of a program."""
    monkeypatch.setenv("OPENMM_CACHE_DIR", str(folder))
    compound = openmm.CompoundIntegrator()
    for kind in THERMOSTATS:
        compound.addIntegrator(make(kind))
    zoo().context(compound, Target("CUDA", precision))
    sources = [path.read_text().rstrip("\0") for path in folder.iterdir()]
    sources = [source for source in sources if "bookRefinedLedger" in source]
    assert len(sources) == len(THERMOSTATS)
    return sources


@pytest.mark.parametrize("precision", ["single", "mixed"])
def test_each_thermostat_compiles_under_nvrtc(precision, quirks, tmp_path, monkeypatch):
    for source in ledger_sources(precision, tmp_path, monkeypatch):
        ptx = compile_with_nvrtc(real_nvrtc(), source)
        assert ".entry bookRefinedLedger" in ptx, ptx


def errors_without_doubles(source: str) -> str:
    """What a compiler for an OpenCL device with no double precision says against a program."""
    clang = needed(shutil.which("clang-15"), "clang-15")
    library = Path(openmm.version.openmm_library_path) / "plugins" / "libOpenMMOpenCL.so"
    needed(library.exists(), library.name)
    lines = []
    for name in ("real", "mixed"):
        lines += [f"#define make_{name}{size} make_float{size}" for size in "234"]
        lines += [f"typedef float{size} {name}{size};" for size in ("", *"234")]
    common = preamble_part(library, b"#define KERNEL __kernel")
    options = "-x cl -cl-std=CL1.2 -target spir64 -Xclang -cl-ext=-cl_khr_fp64 -fsyntax-only -w -"
    text = "\n".join([*lines, common, source])
    done = subprocess.run([clang, *options.split()], input=text, capture_output=True, text=True)
    assert (done.returncode == 0) == (done.stderr == "")
    return done.stderr


@pytest.mark.parametrize("name", [*KERNELS, "Ledger"])
def test_single_precision_compiles_for_a_device_without_doubles_and_a_stray_one_would_not(name):
    """The ledger has no thermostat here. test_device_costs.py runs some on such a device."""
    macros = "HAS_OTHER_BODIES 1", "Wide float", "Unsigned mm_ulong"
    macros += "THERMOSTAT_STEPS", "THERMOSTAT_PORTS {0}"
    source = "".join(f"#define {macro}\n" for macro in macros) + device_source(name)
    assert errors_without_doubles(source) == ""
    stray, count = re.subn(r"(KERNEL void[^{]*\{)", r"\1 double stray = 1;", source)
    assert errors_without_doubles(stray).count("'double' requires cl_khr_fp64") == count > 0


# The tests below are slow. They name a Target that is not among the usual, and so they run only
# under `--devices rest`.
HIP = [Target("HIP", precision) for precision in PRECISIONS]


def largest_mover_source():
    """With the general rotor, which takes the most registers, and the usual room for rods."""
    return "#define HAS_OTHER_BODIES 1\n#define MAX_RODS 4\n" + device_source("Mover")


@pytest.mark.parametrize("slow", [Target("CUDA", "mixed")], ids=["sm_89"])
@pytest.mark.parametrize("precision", PRECISIONS)
def test_nvidias_compiler_keeps_a_mover_in_registers(slow, precision):
    (library,) = find("libOpenMMCUDA.so")
    source = with_preamble(library, precision, largest_mover_source())
    options = ("-arch=sm_89", "--ptxas-options=-v")
    log = compile_with_nvrtc(real_nvrtc(), source, options, "ProgramLog")
    wanted = " 0 bytes stack frame, 0 bytes spill stores, 0 bytes spill loads"
    assert re.search(rf"properties for runRefinedMovers\n.*{wanted}", log), log


def compile_for_hip(precision, source):
    """With OpenMM's options for gfx90a. Gives the numbers that the assembly has for each kernel."""
    clang = needed(shutil.which("clang-15"), "clang-15")
    (library,), (header,), (bitcode,) = map(find, ["libOpenMMHIP.so", "hip_version.h", "ocml.bc"])
    options = "-O3 -ffast-math -munsafe-fp-atomics -fno-slp-vectorize --offload-arch=gfx90a"
    options += " --gpu-max-threads-per-block=256 -x hip --cuda-device-only --hip-version=5.2.0"
    paths = [f"--rocm-path={header.parents[2]}", f"--hip-device-lib-path={bitcode.parent}"]
    done = subprocess.run(
        [clang, *options.split(), *paths, f"-I{header.parents[1]}", "-DUSE_HIP", "-S", "-o-", "-"],
        input="#include <hip/hip_runtime.h>\n" + with_preamble(library, precision, source),
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    entries = done.stdout.split("amdhsa.kernels:")[1].split("amdhsa.target:")[0].split("\n  - ")[1:]
    return {
        re.search(r"\.symbol: +(\w+)", entry)[1]: {
            name: int(value) for name, value in re.findall(r"\.(\w+): +(\d+)\n", entry)
        }
        for entry in entries
    }


@pytest.mark.parametrize("hip", HIP, ids=str)
def test_amds_compiler_keeps_a_mover_in_registers(hip):
    """What overflows one kind of register goes to another kind, and never to memory."""
    kernel = compile_for_hip(hip.precision, largest_mover_source())["runRefinedMovers"]
    assert kernel["private_segment_fixed_size"] == 0  # bytes of memory for a thread
    assert kernel["vgpr_spill_count"] == 0 or hip.precision == "double"


@pytest.mark.parametrize("hip", HIP, ids=str)
def test_the_pass_over_bodies_compiles_for_hip(hip):
    kernel = compile_for_hip(hip.precision, device_source("Pass"))["runRefinedPass"]
    assert kernel["private_segment_fixed_size"] == 0


@pytest.mark.parametrize("hip", HIP, ids=str)
def test_the_sums_over_molecules_compile_for_hip(hip):
    assert "sumRefinedPieces" in compile_for_hip(hip.precision, device_source("Molecule"))


@pytest.mark.parametrize("hip", [Target("HIP", "mixed")], ids=str)
def test_each_thermostat_compiles_for_hip(hip, quirks, tmp_path, monkeypatch):
    for source in ledger_sources(hip.precision, tmp_path, monkeypatch):
        own = source[source.index(device_source("Ledger")[:200]) :]
        types = "#define Wide double\n#define Unsigned mm_ulong\n"
        assert "bookRefinedLedger" in compile_for_hip(hip.precision, types + own)
