"""Compiles a module of CUDA source for the CPU. The driver runs it as `compile.py SOURCE STEM`.

It makes STEM.so, and lists the shared bytes of each kernel in STEM.shared. If STEM ends in
"-counted", the kernels add their double-precision instructions to the driver's `standInDoubles`.
"""

import os
import re
import subprocess
import sys

HERE = os.path.dirname(os.path.abspath(__file__))
REWRITES = [
    (r"extern __shared__ ([\w ]+?) (\w+)\[\];", r"\1* \2 = (\1*) standInNow.dynamicShared;"),
    (r"\b__shared__\b", "static"),  # one block runs at a time
    # OpenMM's inline PTX.
    (
        r'asm volatile\("mov\.b64.*;',
        "lo = standInBits<int2>(var).x; hi = standInBits<int2>(var).y;",
    ),
    (r'asm\("\{cvt\.rp\.f16\.f32.*;', "h.x = standInHalfUp(f);"),
    (r'asm\("\{cvt\.f32\.f16.*;', "f = standInBits<_Float16>(h);"),
    # Where OpenMM counts on a warp's lanes being in step, with no barrier to say so.
    (r"while \((skipTiles\[tbx\+.*?\] < pos)\) \{", r"while (__syncwarp(), \1) { __syncwarp();"),
    (r"(neighborsInBuffer|numCompacted) \+= __popc\(|for \(int block2Base", r"__syncwarp(); \g<0>"),
    (r"newTileStartIndex = tileStartIndex;", r"\g<0> __syncwarp();"),
]
COMPILER = ["g++", "-std=gnu++17", "-w", "-pipe", "-xc++"]
# -O1 is the least at which g++ fuses multiplications and additions, as NVRTC does.
FUSED = ["-O1", "-mfma", "-ffp-contract=fast", "-fexpensive-optimizations"]
AS_A_DEVICE = ["-fno-math-errno", "-fno-strict-aliasing", "-fwrapv", "-fno-exceptions"]
LIBRARY = ["-fPIC", "-fvisibility=hidden", "-shared", "-nostdlib"]
# Scalar arithmetic, comparisons and conversions. -O1 does not vectorise.
ON_DOUBLES = r"^\tv(add|sub|mul|fn?m(?:add|sub)\d+|u?comi|cmp\w*|min|max|div|sqrt|cvt\w*?)sd.*$"
SLOW_WEIGHT = 8  # a GPU makes a division or a root from about this many


def run(*words, text=""):
    return subprocess.run(words, input=text, stdout=subprocess.PIPE, text=True, check=True).stdout


def translate(source):
    """Plain C++, and the names of its kernels."""
    text = run(*COMPILER, "-E", "-P", "-undef", "-include", f"{HERE}/device.h", source)
    for pattern, replacement in REWRITES:
        text = re.sub(pattern, replacement, text)
    kernels = re.findall(r"__global__\s+void\s+(\w+)", text)
    entries = (
        f'extern "C" [[gnu::visibility("default")]] const StandInKernel standInKernel_{name} = '
        f"StandInEntry<{name}>::value;\n"
        for name in kernels
    )
    return text.replace("__global__", "") + "".join(entries), kernels


def with_counters(assembly):
    """These instructions leave the flags alone, and the compiler has left r10 and r11 free."""

    def counted(match):
        weight = SLOW_WEIGHT if match[1] in ("div", "sqrt") else 1
        return (
            "movq standInDoubles@GOTPCREL(%rip), %r10; movq (%r10), %r11\n"
            f"leaq {weight}(%r11), %r11; movq %r11, (%r10)\n{match[0]}"
        )

    return re.sub(ON_DOUBLES, counted, assembly, flags=re.MULTILINE)


def main(source, stem):
    os.replace(source, f"{stem}.cu")
    text, kernels = translate(f"{stem}.cu")
    built = f"{stem}.{os.getpid()}"  # another process may be at the same work
    libraries = ["-xnone", f"{HERE}/libcuda.so.1", "-lgcc"]
    command = [*COMPILER, *FUSED, *AS_A_DEVICE, *LIBRARY]
    if stem.endswith("-counted"):
        assembly = run(*command, "-ffixed-r10", "-ffixed-r11", "-S", "-", "-o", "-", text=text)
        command, text = [*command, "-xassembler"], with_counters(assembly)
    run(*command, "-", *libraries, "-o", built, text=text)
    statics = re.findall(r"^\w+ (\w+) b (\w+)::", run("nm", "-SC", built), re.MULTILINE)
    with open(f"{built}.shared", "w") as sizes:
        for name in kernels:
            print(name, sum(int(size, 16) for size, owner in statics if owner == name), file=sizes)
    os.replace(f"{built}.shared", f"{stem}.shared")
    os.replace(built, f"{stem}.so")


if __name__ == "__main__":
    main(*sys.argv[1:])
