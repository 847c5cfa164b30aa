// The build defines LANES, the doubles in a register, and LANES_NAME.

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

struct Body {
    const BodyWork& work;
    const BodyBlock block;
};

MATH Vector gather(Body body, const double* values, int atom) {
    const int* atoms = body.block.atoms + atom * Width;
    const Triple low = gatherTriples(values, atoms), high = gatherTriples(values, atoms + LANES);
    return vec({low.x, high.x}, {low.y, high.y}, {low.z, high.z});
}

MATH void scatter(Body body, double* values, int atom, Vector v) {
    const int* atoms = body.block.atoms + atom * Width;
    scatterTriples(values, atoms, {v.x.low, v.y.low, v.z.low});
    scatterTriples(values, atoms + LANES, {v.x.high, v.y.high, v.z.high});
}

MATH int atomCount(Body body) { return body.block.numAtoms; }
MATH bool isLinear(Body body) { return body.block.linear; }
MATH Vector atomPosition(Body body, int atom) { return gather(body, body.work.positions, atom); }
MATH Vector atomVelocity(Body body, int atom) { return gather(body, body.work.velocities, atom); }
MATH Vector atomForce(Body body, int atom) { return gather(body, body.work.forces, atom); }
MATH void setAtomPosition(Body body, int i, Vector x) { scatter(body, body.work.positions, i, x); }
MATH void setAtomVelocity(Body body, int i, Vector v) { scatter(body, body.work.velocities, i, v); }

MATH Word firstAtom(Body body) { return wordOf(body.block.atoms); }

MATH Scalar shapeValue(Body body, int field) { return load(body.block.shape + field * Width); }

MATH Vector bodyField(Body body, int field) {
    const double* stored = body.block.fields + 3 * Width * field;
    return vec(load(stored), load(stored + Width), load(stored + 2 * Width));
}

MATH void setBodyField(Body body, int field, Vector v) {
    double* stored = body.block.fields + 3 * Width * field;
    store(stored, v.x), store(stored + Width, v.y), store(stored + 2 * Width, v.z);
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
    const int count = 3 * Width * (block.numAtoms < 4 ? block.numAtoms : 4);
    if (Kind == STAGE_DRIFT || Kind == STAGE_TRACED_DRIFT) {
        prefetch(work.positions + first, count);
        prefetch(work.velocities + first, count);
        prefetch(block.fields, 3 * Width * (Kind == STAGE_DRIFT ? BODY_TRAIL : BODY_FIELDS));
    } else if (Kind == STAGE_SUM_STENCIL) {
        prefetch(block.fields + 3 * Width * BODY_TRAIL, 6 * Width);
    } else if (Kind == STAGE_RESUME) {
        prefetch(work.positions + first, count);
        prefetch(block.fields, 3 * Width * BODY_TRAIL);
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
    const Register numbers EACH_LANE(number);
    const Scalar laneNumber{numbers, numbers + LANES};
    int fault = FAULT_NONE;
    for (int b = 0; b < numBlocks; b++) {
        if (work.blocksEnd - blocks > b + BlocksPerChunk)
            prefetchFor<Kind>(work, blocks[b + BlocksPerChunk]);
        BodyBlock block = blocks[b];
        Sums sums = noSums();
        // Told so, the compiler unrolls the loops over a water's atoms.
        if (block.numAtoms == 3 && !block.linear && block.numBodies == Width) {
            block.numAtoms = 3, block.linear = false;
            fault |= runBodyStage({work, block}, motions + b, block.isSolute, pass, stage, &total);
            continue;
        }
        fault |= runBodyStage({work, block}, motions + b, block.isSolute, pass, stage, &sums);
        if (Kind == STAGE_SUM || Kind == STAGE_SUM_STENCIL)
            for (int i = 0; i < SUM_COUNT; i++)
                total.of[i] += ifBelow(laneNumber, splat(block.numBodies), sums.of[i]);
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
        for (int lane = 0; lane < Width; lane++)
            out[i] += laneOf(total.of[i], lane);
    }
    return fault;
}

void drawNormals(const Pass& pass, int draw, const int* atoms, int count, double* out) {
    for (int first = 0; first < count; first += Width) {
        int some[Width];
        for (int lane = 0; lane < Width; lane++)
            some[lane] = atoms[first + lane < count ? first + lane : first];
        const Vector r = normalDeviates(wordOf(some), {pass.key0, pass.key1, unsigned(draw)}).first;
        for (int lane = 0; lane < Width && first + lane < count; lane++, out += 3)
            out[0] = laneOf(r.x, lane), out[1] = laneOf(r.y, lane), out[2] = laneOf(r.z, lane);
    }
}

} // namespace

#define DEFINE_LANES(name) const BodyLanes name##Lanes = {Width, run, drawNormals}
#define DEFINE_EXPANDED(name) DEFINE_LANES(name)
DEFINE_EXPANDED(LANES_NAME);

} // namespace Refined
