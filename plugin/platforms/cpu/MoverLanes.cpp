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

typedef Vector Anchor;

MATH int moverKind(Body body) { return body.block.kind; }
MATH Word atomWord(Body body, int atom) { return wordOf(atomsAt(body, atom)); }
MATH Anchor anchorOf(Body body) { return atomPosition(body, 0); }
MATH Vector atomOffset(Body b, int atom) { return minus(atomPosition(b, atom), anchorOf(b)); }

MATH Vector innerForce(Body body, int atom) {
    return gather(body.work.innerForces, body.block.innerAtoms + atom * Width);
}

MATH void placeAtom(Body body, int atom, Anchor anchor, Vector offset) {
    const Vector position = plus(anchor, offset);
    setAtomPosition(body, atom, position);
    if (body.block.isSolute && body.work.innerPositions)
        scatter(body.work.innerPositions, body.block.innerAtoms + atom * Width, position);
}

#include "mathematics/mover.h"
#include "mathematics/mover_velocities.h"

// The momenta lie after the slow and the fast loads.
MATH Vector parkedMomentum(Body body, int k) { return bodyField(body, moverField(body, 2, k)); }
MATH void parkMomentum(Body b, int k, Vector q) { setBodyField(b, moverField(b, 2, k), q); }

#include "platforms/passes/mover_stages.h"

/** Takes one stage through all the blocks, so that the processor can overlap their work. */
template <int Kind>
int runStage(const BodyWork& work, const BodyBlock* blocks, int numBlocks, Motion* motions,
             Stage stage, Sums& total) {
    stage.kind = Kind;
    const Pass pass = work.pass;
    int fault = FAULT_NONE;
    for (int b = 0; b < numBlocks; b++) {
        // A force evaluation has emptied the caches, so ask for the next chunk's loads and momenta.
        if (Kind == STAGE_RESUME && work.blocksEnd - blocks > b + BlocksPerChunk)
            prefetch(blocks[b + BlocksPerChunk].fields, 3 * Width * BODY_FIELDS);
        BodyBlock block = blocks[b];
        // Told so, the compiler keeps only what a water needs.
        if (block.kind == MOVER_SPHERE && block.numBodies == Width) {
            block.numAtoms = 3, block.kind = MOVER_SPHERE;
            fault |= runBodyStage({work, block}, motions + b, block.isSolute, pass, stage, &total);
            continue;
        }
        Sums sums = noSums();
        fault |= runBodyStage({work, block}, motions + b, block.isSolute, pass, stage, &sums);
        if (Kind == STAGE_SUM)
            addSums(total, sums, block.numBodies);
    }
    return fault;
}

#include "run_chunk.h"

} // namespace

#define DEFINE_LANES(name) const BodyLanes name##MoverLanes = {Width, run, nullptr}
#define DEFINE_EXPANDED(name) DEFINE_LANES(name)
DEFINE_EXPANDED(LANES_NAME);

} // namespace Refined
