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

inline std::vector<double> downloadMixed(const OpenMM::ComputeArray& array) {
    auto read = [&](auto zero) {
        std::vector<decltype(zero)> values;
        array.download(values);
        return std::vector<double>(values.begin(), values.end());
    };
    return array.getElementSize() == 8 ? read(0.0) : read(0.0f);
}

/** First come this many that are set at each launch. */
inline void addArguments(OpenMM::ComputeKernel& kernel, int numOpen,
                         std::initializer_list<int> counts,
                         std::initializer_list<OpenMM::ArrayInterface*> arrays) {
    for (int i = 0; i < numOpen; i++)
        kernel->addArg();
    for (const int count : counts)
        kernel->addArg(count);
    for (OpenMM::ArrayInterface* array : arrays)
        kernel->addArg(*array);
}

/** Sets an argument that is a double or a float, by its size. */
inline void setReal(OpenMM::ComputeKernel& kernel, int index, double value, int size) {
    if (size == 8)
        kernel->setArg(index, value);
    else
        kernel->setArg(index, float(value));
}

} // namespace Refined
