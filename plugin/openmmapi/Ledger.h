#pragma once

#include "mathematics/indices.h"
#include <cmath>
#include <cstdint>
#include <vector>

namespace Refined {

#define MATH inline
#define GLOBAL
typedef double Wide;
typedef uint64_t Unsigned;
using std::cos, std::fabs, std::log, std::sqrt;
#include "mathematics/ledger.h"
#undef MATH
#undef GLOBAL

/** The host's copy of the numbers that belong to a run as a whole. They live with the atoms. */
struct Ledger {
    std::vector<double> values; // by LedgerIndex
    uint64_t random = 0;        // the state of the thermostat's stream
    int64_t failedStep = 0;     // if there is a fault

    Fault fault() const { return Fault(values[LEDGER_FAULT]); }
};

} // namespace Refined
