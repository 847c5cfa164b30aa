#pragma once

// Do not include this in a file that is compiled for one instruction set: the linker could keep the
// copy of an inline function that needs the newest processor.

#include "openmm/OpenMMException.h"
#include <cstdlib>
#include <string>
#include <string_view>
#include <vector>

namespace Refined {

/** The name of the widest that this processor has, unless OPENMM_REFINED_SIMD names another. */
inline const char* chooseInstructionSet() {
    std::vector<const char*> usable{"baseline"};
#ifdef __x86_64__
    if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"))
        usable.push_back("avx2");
    if (__builtin_cpu_supports("avx512f"))
        usable.push_back("avx512");
#endif
    const char* wanted = std::getenv("OPENMM_REFINED_SIMD");
    if (!wanted || !*wanted)
        return usable.back();
    std::string names;
    for (const char* set : usable) {
        if (std::string(wanted) == set)
            return set;
        names += std::string(" ") + set;
    }
    throw OpenMM::OpenMMException("OPENMM_REFINED_SIMD is '" + std::string(wanted) +
                                  "', but this processor has:" + names);
}

} // namespace Refined

/** Of the objects baselineX, avx2X and avx512X, the one for chooseInstructionSet(). */
#ifdef __x86_64__
#define CHOSEN_LANES(X)                                                                            \
    (std::string_view(chooseInstructionSet()) == "avx512" ? avx512##X                              \
     : std::string_view(chooseInstructionSet()) == "avx2" ? avx2##X                                \
                                                          : baseline##X)
#else
#define CHOSEN_LANES(X) (chooseInstructionSet(), baseline##X)
#endif
