// The build defines LANES, the doubles in a vector, and LANES_NAME.

#include "BodyLanes.h"
#include "mathematics/layout.h"
#if LANES > 2
#include <immintrin.h>
#endif

namespace Refined {
namespace {

#define MATH inline __attribute__((always_inline))
#define ROTOR __attribute__((noinline))
#define UNROLL _Pragma("GCC unroll 32")

typedef double Uniform;
typedef double Scalar __attribute__((vector_size(8 * LANES)));
typedef double StoredScalar __attribute__((vector_size(8 * LANES), aligned(8), may_alias));

#if LANES == 8
#define EACH_LANE(f) {f(0), f(1), f(2), f(3), f(4), f(5), f(6), f(7)}
MATH Scalar inverseRoot(Scalar x) { // 14 bits, and a correction of fourth order
    const Scalar y = _mm512_maskz_rsqrt14_pd(0xff, x), e = 1 - x * y * y;
    return y + y * e * (0.5 + e * (0.375 + 0.3125 * e));
}
MATH Scalar root(Scalar x) { return x * inverseRoot(x); }
MATH bool allBelow(Scalar x, double bound) {
    return _mm512_cmp_pd_mask(x, _mm512_set1_pd(bound), _CMP_LT_OQ) == 0xff;
}
#elif LANES == 4
#define EACH_LANE(f) {f(0), f(1), f(2), f(3)}
MATH Scalar root(Scalar x) { return _mm256_sqrt_pd(x); }
MATH Scalar inverseRoot(Scalar x) { return 1 / root(x); }
MATH bool allBelow(Scalar x, double bound) {
    return _mm256_movemask_pd(_mm256_cmp_pd(x, _mm256_set1_pd(bound), _CMP_LT_OQ)) == 0xf;
}
#else
#define EACH_LANE(f) {f(0), f(1)}
MATH Scalar root(Scalar x) { return Scalar{__builtin_sqrt(x[0]), __builtin_sqrt(x[1])}; }
MATH Scalar inverseRoot(Scalar x) { return 1 / root(x); }
MATH bool allBelow(Scalar x, double bound) { return x[0] < bound && x[1] < bound; }
#endif

MATH Scalar splat(double x) { return x - Scalar{}; }

MATH double largest(Scalar x) {
    double most = x[0];
    for (int lane = 1; lane < LANES; lane++)
        most = x[lane] > most ? x[lane] : most;
    return most;
}

#include "mathematics/algebra.h"
#include "mathematics/rotor.h"

struct Body {
    const BodyWork& work;
    const BodyBlock& block;
};

MATH Scalar gather(const double* values, const int* atoms) {
    auto ofLane = [&](int lane) { return values[3L * atoms[lane]]; };
    return Scalar EACH_LANE(ofLane);
}

MATH Vector gather(Body body, const double* values, int atom) {
    const int* atoms = body.block.atoms + atom * LANES;
    return vec(gather(values, atoms), gather(values + 1, atoms), gather(values + 2, atoms));
}

MATH void scatter(Body body, double* values, int atom, Vector v) {
    const int* atoms = body.block.atoms + atom * LANES;
    UNROLL
    for (int lane = 0; lane < LANES; lane++) {
        double* value = values + 3L * atoms[lane];
        value[0] = v.x[lane], value[1] = v.y[lane], value[2] = v.z[lane];
    }
}

MATH int atomCount(Body body) { return body.block.numAtoms; }
MATH bool isLinear(Body body) { return body.block.linear; }
MATH Vector atomPosition(Body body, int atom) { return gather(body, body.work.positions, atom); }
MATH Vector atomVelocity(Body body, int atom) { return gather(body, body.work.velocities, atom); }
MATH Vector atomForce(Body body, int atom) { return gather(body, body.work.forces, atom); }
MATH void setAtomPosition(Body body, int i, Vector x) { scatter(body, body.work.positions, i, x); }
MATH void setAtomVelocity(Body body, int i, Vector v) { scatter(body, body.work.velocities, i, v); }

MATH Scalar shapeValue(Body body, int field) {
    return reinterpret_cast<const StoredScalar*>(body.block.shape)[field];
}

MATH Vector bodyField(Body body, int field) {
    const StoredScalar* stored = reinterpret_cast<StoredScalar*>(body.block.fields) + 3 * field;
    return vec(stored[0], stored[1], stored[2]);
}

MATH void setBodyField(Body body, int field, Vector v) {
    StoredScalar* stored = reinterpret_cast<StoredScalar*>(body.block.fields) + 3 * field;
    stored[0] = v.x, stored[1] = v.y, stored[2] = v.z;
}

#include "mathematics/body.h"

void run(const BodyWork& work, const BodyBlock* blocks, int numBlocks, double* out) {
    const Pass pass{work.h, work.scale, work.scaleTranslation, work.scaleRotation, work.flags};
    auto number = [](int lane) { return double(lane); };
    const Scalar laneNumber EACH_LANE(number);
    Sums total = noSums();
    for (int b = 0; b < numBlocks; b++) {
        Sums sums = noSums();
        if (work.opens)
            openBodyStep({work, blocks[b]}, pass, &sums);
        else
            closeBodyStep({work, blocks[b]}, pass, &sums);
        for (int i = 0; i < SUM_COUNT; i++)
            total.of[i] += laneNumber < splat(blocks[b].numBodies) ? sums.of[i] : splat(0);
    }
    for (int i = 0; i < SUM_COUNT; i++) {
        out[i] = 0;
        for (int lane = 0; lane < LANES; lane++)
            out[i] += total.of[i][lane];
    }
}

} // namespace

#define QUOTED(name) #name
#define DEFINE_LANES(name) const BodyLanes name##Lanes = {QUOTED(name), LANES, run}
#define DEFINE_EXPANDED(name) DEFINE_LANES(name)
DEFINE_EXPANDED(LANES_NAME);

} // namespace Refined
