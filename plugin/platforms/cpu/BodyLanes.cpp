// The build defines LANES, the doubles in a vector, and LANES_NAME.

#include "BodyLanes.h"
#include "mathematics/layout.h"
#if LANES > 2
#include <immintrin.h>
#endif

namespace Refined {
namespace {

#include "lanes.h"

#include "mathematics/algebra.h"
#include "mathematics/rotor.h"

#include "mathematics/noise.h"

#if LANES == 4
// x and y travel together, which saves a third of the loads and stores.
MATH Vector gatherVectors(const double* values, const int* atoms) {
    const double *a = values + 3L * atoms[0], *b = values + 3L * atoms[1];
    const double *c = values + 3L * atoms[2], *d = values + 3L * atoms[3];
    const __m256d even = _mm256_loadu2_m128d(c, a), odd = _mm256_loadu2_m128d(d, b);
    return vec(
        _mm256_unpacklo_pd(even, odd), _mm256_unpackhi_pd(even, odd),
        _mm256_unpackhi_pd(_mm256_loadu2_m128d(c + 1, a + 1), _mm256_loadu2_m128d(d + 1, b + 1)));
}

MATH void scatterVectors(double* values, const int* atoms, Vector v) {
    double *a = values + 3L * atoms[0], *b = values + 3L * atoms[1];
    double *c = values + 3L * atoms[2], *d = values + 3L * atoms[3];
    _mm256_storeu2_m128d(c, a, _mm256_unpacklo_pd(v.x, v.y));
    _mm256_storeu2_m128d(d, b, _mm256_unpackhi_pd(v.x, v.y));
    a[2] = v.z[0], b[2] = v.z[1], c[2] = v.z[2], d[2] = v.z[3];
}
#else
MATH Vector gatherVectors(const double* values, const int* atoms) {
    auto along = [&](int axis) {
        auto ofLane = [&](int lane) { return values[3L * atoms[lane] + axis]; };
        return Scalar EACH_LANE(ofLane);
    };
    return vec(along(0), along(1), along(2));
}

MATH void scatterVectors(double* values, const int* atoms, Vector v) {
    UNROLL
    for (int lane = 0; lane < LANES; lane++) {
        double* value = values + 3L * atoms[lane];
        value[0] = v.x[lane], value[1] = v.y[lane], value[2] = v.z[lane];
    }
}
#endif

struct Body {
    const BodyWork& work;
    const BodyBlock block;
};

MATH Vector gather(Body body, const double* values, int atom) {
    return gatherVectors(values, body.block.atoms + atom * LANES);
}

MATH void scatter(Body body, double* values, int atom, Vector v) {
    scatterVectors(values, body.block.atoms + atom * LANES, v);
}

MATH int atomCount(Body body) { return body.block.numAtoms; }
MATH bool isLinear(Body body) { return body.block.linear; }
MATH Vector atomPosition(Body body, int atom) { return gather(body, body.work.positions, atom); }
MATH Vector atomVelocity(Body body, int atom) { return gather(body, body.work.velocities, atom); }
MATH Vector atomForce(Body body, int atom) { return gather(body, body.work.forces, atom); }
MATH void setAtomPosition(Body body, int i, Vector x) { scatter(body, body.work.positions, i, x); }
MATH void setAtomVelocity(Body body, int i, Vector v) { scatter(body, body.work.velocities, i, v); }

MATH Word wordOf(const int* values) {
    auto ofLane = [&](int lane) { return static_cast<unsigned long long>(values[lane]); };
    return Word EACH_LANE(ofLane);
}

MATH Word firstAtom(Body body) { return wordOf(body.block.atoms); }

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
#include "platforms/passes/body_stages.h"

MATH void prefetch(const double* begin, int count) {
    for (int i = 0; i < count; i += 8)
        __builtin_prefetch(begin + i, 0, 2);
}

/** Stages that compute much ask for what the next chunk will need. Its atoms are likely in a row.
 */
template <int Kind> MATH void prefetchFor(const BodyWork& work, const BodyBlock& block) {
    const long first = 3L * block.atoms[0];
    const int count = 3 * LANES * (block.numAtoms < 4 ? block.numAtoms : 4);
    if (Kind == STAGE_DRIFT || Kind == STAGE_TRACED_DRIFT) {
        prefetch(work.positions + first, count);
        prefetch(work.velocities + first, count);
        prefetch(block.fields, 3 * LANES * BODY_TRAIL);
    } else if (Kind == STAGE_RESUME) {
        prefetch(work.positions + first, count);
        prefetch(block.fields, 3 * LANES * BODY_TRAIL);
    } else if (Kind == STAGE_SUM) {
        prefetch(work.forces + first, count);
        prefetch(work.velocities + first, count);
    }
}

/** Takes one stage through all the blocks, so that the processor can overlap their work. */
template <int Kind>
int runStage(const BodyWork& work, const BodyBlock* blocks, int numBlocks, Motion* motions,
             Stage stage, Sums& total) {
    stage.kind = Kind;
    const Pass pass = work.pass;
    auto number = [](int lane) { return double(lane); };
    const Scalar laneNumber EACH_LANE(number);
    int fault = FAULT_NONE;
    for (int b = 0; b < numBlocks; b++) {
        if (work.blocksEnd - blocks > b + BlocksPerChunk)
            prefetchFor<Kind>(work, blocks[b + BlocksPerChunk]);
        BodyBlock block = blocks[b];
        Sums sums = noSums();
        // Told so, the compiler unrolls the loops over a water's atoms.
        if (block.numAtoms == 3 && !block.linear && block.numBodies == LANES) {
            block.numAtoms = 3, block.linear = false;
            fault |= runBodyStage({work, block}, motions + b, block.isSolute, pass, stage, &total);
            continue;
        }
        fault |= runBodyStage({work, block}, motions + b, block.isSolute, pass, stage, &sums);
        if (Kind == STAGE_SUM || Kind == STAGE_SUM_STENCIL)
            for (int i = 0; i < SUM_COUNT; i++)
                total.of[i] += laneNumber < splat(block.numBodies) ? sums.of[i] : splat(0);
    }
    return fault;
}

int run(const BodyWork& work, const BodyBlock* blocks, int numBlocks, double* out) {
    using Function = decltype(runStage<0>);
    static constexpr Function* ByKind[] = {
        runStage<0>,  runStage<1>,  runStage<2>,  runStage<3>,  runStage<4>,  runStage<5>,
        runStage<6>,  runStage<7>,  runStage<8>,  runStage<9>,  runStage<10>, runStage<11>,
        runStage<12>, runStage<13>, runStage<14>, runStage<15>, runStage<16>, runStage<17>};
    static_assert(sizeof(ByKind) / sizeof(*ByKind) == STAGE_KINDS);
    Motion motions[BlocksPerChunk];
    Sums total = noSums();
    int fault = FAULT_NONE;
    for (const Stage* stage = work.stages; stage < work.stages + work.numStages; stage++)
        if (stage->parts & (blocks[0].isSolute ? ON_SOLUTE : ON_SOLVENT))
            fault |= ByKind[stage->kind](work, blocks, numBlocks, motions, *stage, total);
    for (int i = 0; i < SUM_COUNT; i++) {
        out[i] = 0;
        for (int lane = 0; lane < LANES; lane++)
            out[i] += total.of[i][lane];
    }
    return fault;
}

void drawNormals(const Pass& pass, int draw, const int* atoms, int count, double* out) {
    for (int first = 0; first < count; first += LANES) {
        int some[LANES];
        for (int lane = 0; lane < LANES; lane++)
            some[lane] = atoms[first + lane < count ? first + lane : first];
        const Vector r = normalDeviates(wordOf(some), {pass.key0, pass.key1, unsigned(draw)}).first;
        for (int lane = 0; lane < LANES && first + lane < count; lane++, out += 3)
            out[0] = r.x[lane], out[1] = r.y[lane], out[2] = r.z[lane];
    }
}

} // namespace

#define DEFINE_LANES(name) const BodyLanes name##Lanes = {LANES, run, drawNormals}
#define DEFINE_EXPANDED(name) DEFINE_LANES(name)
DEFINE_EXPANDED(LANES_NAME);

} // namespace Refined
