#pragma once

#include <cmath>
#include <cstdint>

namespace Refined {

/** SplitMix64 (Steele, Lea and Flood, 2014). Its whole state is one word, for checkpoints. */
struct RandomStream {
    uint64_t state = 0;

    uint64_t bits() {
        uint64_t z = state += 0x9e3779b97f4a7c15;
        z = (z ^ (z >> 30)) * 0xbf58476d1ce4e5b9;
        z = (z ^ (z >> 27)) * 0x94d049bb133111eb;
        return z ^ (z >> 31);
    }

    void seed(uint64_t value) {
        state = value;
        state = bits();
    }

    /** Never 0 or 1. */
    double uniform() { return ((bits() >> 12) + 0.5) * 0x1p-52; }

    double gaussian() {
        const double radius = std::sqrt(-2 * std::log(uniform()));
        return radius * std::cos(2 * M_PI * uniform());
    }
};

} // namespace Refined
