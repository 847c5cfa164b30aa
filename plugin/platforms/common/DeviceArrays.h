#pragma once

#include "openmm/common/ComputeArray.h"
#include "openmm/common/ComputeContext.h"
#include <algorithm>

namespace Refined {

/** The size of the kernels' type `mixed`. */
inline int mixedSize(OpenMM::ComputeContext& cc) {
    return cc.getUseDoublePrecision() || cc.getUseMixedPrecision() ? 8 : 4;
}

/** An array cannot be empty, so it may have an element to spare. */
inline void createZeros(OpenMM::ComputeContext& cc, OpenMM::ComputeArray& array, size_t size,
                        int elementSize, const char* name) {
    array.initialize(cc, std::max<size_t>(size, 1), elementSize, name);
    cc.clearBuffer(array);
}

inline void createMixed(OpenMM::ComputeContext& cc, OpenMM::ComputeArray& array, size_t size,
                        const char* name) {
    createZeros(cc, array, size, mixedSize(cc), name);
}

/** Only mixed precision has them. Otherwise a kernel gets an array that it does not read. */
inline OpenMM::ArrayInterface& correctionsOf(OpenMM::ComputeContext& cc) {
    return cc.getUseMixedPrecision() ? cc.getPosqCorrection() : cc.getPosq();
}

inline void createFrom(OpenMM::ComputeContext& cc, OpenMM::ComputeArray& array,
                       std::vector<int> values, const char* name) {
    values.push_back(0);
    array.initialize<int>(cc, values.size(), name);
    array.upload(values);
}

/** Sets an argument that is a double or a float, by its size. */
inline void setReal(OpenMM::ComputeKernel& kernel, int index, double value, int size) {
    if (size == 8)
        kernel->setArg(index, value);
    else
        kernel->setArg(index, float(value));
}

} // namespace Refined
