// The build defines LANES, the doubles in a register, and LANES_NAME.

#include "BodyLanes.h"
#include "mathematics/indices.h"
#if LANES > 2
#include <immintrin.h>
#endif

namespace Refined {
namespace {

#include "lanes.h"

#include "mathematics/algebra.h"
#include "mathematics/rotor.h"

#include "mathematics/noise.h"

#include "block_access.h"

MATH bool isLinear(Body body) { return body.block.kind == MOVER_LINE; }
MATH Word firstAtom(Body body) { return wordOf(body.block.atoms); }

#include "mathematics/body.h"
#include "platforms/passes/body_stages.h"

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
    int fault = FAULT_NONE;
    for (int b = 0; b < numBlocks; b++) {
        if (work.blocksEnd - blocks > b + BlocksPerChunk)
            prefetchFor<Kind>(work, blocks[b + BlocksPerChunk]);
        BodyBlock block = blocks[b];
        Sums sums = noSums();
        // Told so, the compiler unrolls the loops over a water's atoms.
        if (block.numAtoms == 3 && block.kind == MOVER_ROTOR && block.numBodies == Width) {
            block.numAtoms = 3, block.kind = MOVER_ROTOR;
            fault |= runBodyStage({work, block}, motions + b, block.isSolute, pass, stage, &total);
            continue;
        }
        fault |= runBodyStage({work, block}, motions + b, block.isSolute, pass, stage, &sums);
        if (Kind == STAGE_SUM || Kind == STAGE_SUM_STENCIL)
            addSums(total, sums, block.numBodies);
    }
    return fault;
}

#include "run_chunk.h"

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
