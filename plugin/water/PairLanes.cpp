// The build defines LANES, the doubles in a vector, and LANES_NAME.

#include "PairLanes.h"
#if LANES > 2
#include <immintrin.h>
#endif

namespace Refined {
namespace {

#define UNROLL _Pragma("GCC unroll 16")
#define EACH_SITE                                                                                  \
    UNROLL                                                                                         \
    for (int a = 0; a < 3; a++)

constexpr int Width = 2 * LANES;
typedef float Floats __attribute__((vector_size(4 * Width), aligned(4), may_alias));
typedef int Ints __attribute__((vector_size(4 * Width)));
typedef unsigned Sites __attribute__((vector_size(4 * Width), aligned(4), may_alias));

// lookUp takes its index modulo the table's length; pairs beyond the cutoff are discarded anyway.
#if LANES == 8
inline Floats lookUp(const float* table, Ints index) {
    return _mm512_maskz_permutexvar_ps(0xffff, __m512i(index), _mm512_loadu_ps(table));
}
inline Floats inverseRoot(Floats x) {
    const Floats guess = _mm512_maskz_rsqrt14_ps(0xffff, x);
    return guess * (1.5f - 0.5f * x * guess * guess);
}
inline bool anyBelow(Floats x, float bound) {
    return _mm512_cmp_ps_mask(x, _mm512_set1_ps(bound), _CMP_LT_OQ);
}
#elif LANES == 4
inline Floats lookUp(const float* table, Ints index) {
    return _mm256_blendv_ps(_mm256_permutevar8x32_ps(_mm256_loadu_ps(table), __m256i(index)),
                            _mm256_permutevar8x32_ps(_mm256_loadu_ps(table + 8), __m256i(index)),
                            __m256(Sites(index) << 28));
}
inline Floats inverseRoot(Floats x) { return 1 / _mm256_sqrt_ps(x); }
inline bool anyBelow(Floats x, float bound) { return _mm256_movemask_ps(Floats(x < bound)); }
#else
inline Floats lookUp(const float* table, Ints index) {
    index &= Intervals - 1;
    return Floats{table[index[0]], table[index[1]], table[index[2]], table[index[3]]};
}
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

/**
 * Site b of each second molecule with the three sites of the first, side by side, since one pair
 * alone is a long chain of dependent operations. Turns each r^2 into the force over the distance.
 */
template <bool NeedsEnergy>
inline __attribute__((always_inline)) void interact(const PairWork& work, int b, Floats* pairs,
                                                    Floats& energy) {
    const float cutoff2 = work.cutoff * work.cutoff, width = work.cutoff - work.switchStart;
    const float perInterval = 1 / (cutoff2 - work.switchStart * work.switchStart);
    Floats inverse[3], place[3], slope[3];
    Ints interval[3];
    EACH_SITE {
        inverse[a] = inverseRoot(pairs[a]);
        place[a] = cutoff2 * perInterval - pairs[a] * perInterval;
        interval[a] = __builtin_convertvector(place[a], Ints);
        place[a] = place[a] - 0.5f - __builtin_convertvector(interval[a], Floats);
        slope[a] = lookUp(work.smoothSlope[Terms - 2], interval[a]);
    }
    UNROLL
    for (int k = Terms - 3; k >= 0; k--) {
        EACH_SITE
            slope[a] = slope[a] * place[a] + lookUp(work.smoothSlope[k], interval[a]);
    }
    EACH_SITE {
        const Floats inverse2 = inverse[a] * inverse[a];
        Floats f = work.chargeProducts[a][b] * (inverse[a] * inverse2 + slope[a]), u{};
        if (NeedsEnergy) {
            UNROLL
            for (int k = Terms - 1; k >= 0; k--)
                u = u * place[a] + lookUp(work.smooth[k], interval[a]);
            u = work.chargeProducts[a][b] * (inverse[a] - u);
        }
        if (a + b == 0) { // Lennard-Jones, under OpenMM's switching function
            const Floats s2 = work.sigma2 * inverse2, s6 = s2 * s2 * s2;
            const Floats plain = work.fourEpsilon * s6 * (s6 - 1);
            Floats x = (pairs[a] * inverse[a] - work.switchStart) * (1 / width);
            x = x > 0 ? x : Floats{};
            const Floats hump = x - x * x, on = 1 + x * x * x * (x * (15 - 6 * x) - 10);
            u += plain * on;
            f += work.fourEpsilon * s6 * (12 * s6 - 6) * inverse2 * on +
                 (30 / width) * hump * hump * plain * inverse[a];
        }
        const Ints inRange = pairs[a] < cutoff2;
        if (NeedsEnergy)
            energy += inRange ? u : Floats{};
        pairs[a] = inRange ? f : Floats{};
    }
}

template <bool NeedsEnergy> double run(const PairWork work) {
    Ints laneNumber;
    for (int lane = 0; lane < Width; lane++)
        laneNumber[lane] = lane;
    double energy = 0;
    for (int i = 0; i < work.numMolecules; i++) {
        Floats pairEnergy{}, onFirst[9] = {};
        for (int j = (i + 1) / Width * Width; j < work.numMolecules; j += Width) {
            const Floats never = ((laneNumber + j > i) & (laneNumber + j < work.numMolecules))
                                     ? Floats{}
                                     : work.reach * work.reach - Floats{};
            Floats d[3][3];
            auto separate = [&](int a, int b) {
                Floats r2 = never;
                UNROLL
                for (int k = 0; k < 3; k++) { // unsigned arithmetic wraps to the nearest image
                    const Sites wrapped =
                        work.sites[(3 * a + k) * work.stride + i] -
                        *reinterpret_cast<const Sites*>(work.sites + (3 * b + k) * work.stride + j);
                    d[a][k] = __builtin_convertvector(Ints(wrapped), Floats) * work.unit[k];
                    r2 += d[a][k] * d[a][k];
                }
                return r2;
            };
            if (!anyBelow(separate(0, 0), work.reach * work.reach))
                continue;
            UNROLL
            for (int b = 0; b < 3; b++) {
                Floats f[] = {separate(0, b), separate(1, b), separate(2, b)}, onSecond[3] = {};
                interact<NeedsEnergy>(work, b, f, pairEnergy);
                EACH_SITE {
                    UNROLL
                    for (int k = 0; k < 3; k++)
                        onFirst[3 * a + k] += f[a] * d[a][k], onSecond[k] += f[a] * d[a][k];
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
double PAIRS(LANES_NAME)(const PairWork& work) {
    return work.needsEnergy ? run<true>(work) : run<false>(work);
}

} // namespace Refined
