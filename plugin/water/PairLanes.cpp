// The build defines LANES, the doubles in a vector, and LANES_NAME.

#include "PairLanes.h"
#if LANES > 2
#include <immintrin.h>
#endif

namespace Refined {
namespace {

#define UNROLL _Pragma("GCC unroll 16")

constexpr int Width = 2 * LANES;
typedef float Floats __attribute__((vector_size(4 * Width), aligned(4), may_alias));
typedef int Ints __attribute__((vector_size(4 * Width)));
typedef unsigned Sites __attribute__((vector_size(4 * Width), aligned(4), may_alias));

#if LANES == 8
inline Floats inverseRoot(Floats x) {
    const Floats guess = _mm512_maskz_rsqrt14_ps(0xffff, x);
    return guess * (1.5f - 0.5f * x * guess * guess);
}
inline bool anyBelow(Floats x, float bound) {
    return _mm512_cmp_ps_mask(x, _mm512_set1_ps(bound), _CMP_LT_OQ);
}
#elif LANES == 4
inline Floats inverseRoot(Floats x) { return 1 / _mm256_sqrt_ps(x); }
inline bool anyBelow(Floats x, float bound) { return _mm256_movemask_ps(Floats(x < bound)); }
#else
inline Floats inverseRoot(Floats x) {
    for (int lane = 0; lane < Width; lane++)
        x[lane] = __builtin_sqrtf(x[lane]);
    return 1 / x;
}
inline bool anyBelow(Floats x, float bound) {
    return x[0] < bound || x[1] < bound || x[2] < bound || x[3] < bound;
}
#endif

inline float total(Floats x) {
    float sum = 0;
    for (int lane = 0; lane < Width; lane++)
        sum += x[lane];
    return sum;
}

/** Adds a pair's energy, and returns its force over its distance. */
inline Floats interact(const PairWork& work, Floats r2, float charges, bool oxygens,
                       Floats& energy) {
    const float cutoff2 = work.cutoff * work.cutoff, width = work.cutoff - work.switchStart;
    const Ints inRange = r2 < cutoff2;
    r2 = inRange ? r2 : cutoff2 - Floats{};
    const Floats inverse = inverseRoot(r2), inverse2 = inverse * inverse;

    const Floats t = r2 * (2 / cutoff2) - 1;
    Floats series = work.erfSeries[0] - Floats{}, slope{};
    UNROLL
    for (int k = 1; k < ErfTerms; k++) {
        slope = slope * t + series;
        series = series * t + work.erfSeries[k];
    }
    Floats u = charges * (inverse - series);
    Floats f = charges * (inverse * inverse2 + (4 / cutoff2) * slope);
    if (oxygens) {
        const Floats s2 = work.sigma2 * inverse2, s6 = s2 * s2 * s2;
        u += work.fourEpsilon * s6 * (s6 - 1);
        f += work.fourEpsilon * s6 * (12 * s6 - 6) * inverse2;
    }

    // OpenMM's switching function.
    Floats x = (r2 * inverse - work.switchStart) * (1 / width);
    x = x > 0 ? x : Floats{};
    const Floats on = 1 + x * x * x * (-10 + x * (15 - 6 * x)), hump = x - x * x;
    energy += inRange ? u * on : Floats{};
    return inRange ? f * on + (30 / width) * hump * hump * u * inverse : Floats{};
}

double run(const PairWork work) {
    Ints laneNumber;
    for (int lane = 0; lane < Width; lane++)
        laneNumber[lane] = lane;
    double energy = 0;
    for (int i = 0; i < work.numMolecules; i++) {
        Floats pairEnergy{}, onFirst[9] = {};
        for (int j = (i + 1) / Width * Width; j < work.numMolecules; j += Width) {
            const Floats never = ((laneNumber + j > i) & (laneNumber + j < work.numMolecules))
                                     ? Floats{}
                                     : 1e6f - Floats{};
            Floats d[3];
            auto separate = [&](int a, int b) {
                Floats r2 = never;
                UNROLL
                for (int k = 0; k < 3; k++) { // unsigned arithmetic wraps to the nearest image
                    const Sites wrapped =
                        work.sites[(3 * a + k) * work.stride + i] -
                        *reinterpret_cast<const Sites*>(work.sites + (3 * b + k) * work.stride + j);
                    d[k] = __builtin_convertvector(Ints(wrapped), Floats) * work.unit[k];
                    r2 += d[k] * d[k];
                }
                return r2;
            };
            if (!anyBelow(separate(0, 0), work.reach * work.reach))
                continue;
            UNROLL
            for (int b = 0; b < 3; b++) {
                Floats onSecond[3] = {};
                UNROLL
                for (int a = 0; a < 3; a++) {
                    const Floats f = interact(work, separate(a, b), work.chargeProducts[a][b],
                                              a + b == 0, pairEnergy);
                    UNROLL
                    for (int k = 0; k < 3; k++)
                        onFirst[3 * a + k] += f * d[k], onSecond[k] += f * d[k];
                }
                UNROLL
                for (int k = 0; k < 3; k++)
                    *reinterpret_cast<Floats*>(work.forces + (3 * b + k) * work.stride + j) -=
                        onSecond[k];
            }
        }
        for (int k = 0; k < 9; k++)
            work.forces[k * work.stride + i] += total(onFirst[k]);
        energy += total(pairEnergy);
    }
    return energy;
}

} // namespace

#define JOIN(name) name##Pairs
#define PAIRS(name) JOIN(name)
double PAIRS(LANES_NAME)(const PairWork& work) { return run(work); }

} // namespace Refined
