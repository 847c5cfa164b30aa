#pragma once

#include "mathematics/indices.h"

namespace Refined {

/** What a pass over some of the atoms has found. */
struct PassResult {
    double sums[SUM_COUNT] = {};
    int fault = FAULT_NONE;

    void add(const PassResult& other) {
        for (int i = 0; i < SUM_COUNT; i++)
            sums[i] += other.sums[i];
        fault = fault ? fault : other.fault;
    }
};

} // namespace Refined
