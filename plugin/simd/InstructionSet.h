#pragma once

// Do not include this in a file that is compiled for one instruction set: the linker could keep the
// copy of an inline function that needs the newest processor.

#include "openmm/OpenMMException.h"
#include <cstdlib>
#include <string>
#include <vector>

namespace Refined {

struct InstructionSet {
    const char* name;
    int width; // the doubles in a vector
};

/** The widest that this processor has, unless OPENMM_REFINED_SIMD names another. */
inline InstructionSet chooseInstructionSet() {
    std::vector<InstructionSet> usable{{"baseline", 2}};
#ifdef __x86_64__
    if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"))
        usable.push_back({"avx2", 4});
    if (__builtin_cpu_supports("avx512f"))
        usable.push_back({"avx512", 8});
#endif
    const char* wanted = std::getenv("OPENMM_REFINED_SIMD");
    if (!wanted || !*wanted)
        return usable.back();
    std::string names;
    for (const InstructionSet& set : usable) {
        if (std::string(wanted) == set.name)
            return set;
        names += std::string(" ") + set.name;
    }
    throw OpenMM::OpenMMException("OPENMM_REFINED_SIMD is '" + std::string(wanted) +
                                  "', but this processor has:" + names);
}

} // namespace Refined
