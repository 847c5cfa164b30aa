// The handle Body, on a block of SIMD lanes. BodyLanes.cpp and MoverLanes.cpp include it.

#include "triples.h"

struct Body {
    const BodyWork& work;
    const BodyBlock block;
};

MATH int atomCount(Body body) { return body.block.numAtoms; }
MATH const int* atomsAt(Body body, int atom) { return body.block.atoms + atom * Width; }
MATH Vector atomPosition(Body b, int i) { return gather(b.work.positions, atomsAt(b, i)); }
MATH Vector atomVelocity(Body b, int i) { return gather(b.work.velocities, atomsAt(b, i)); }
MATH Vector atomForce(Body b, int i) { return gather(b.work.forces, atomsAt(b, i)); }
MATH void setAtomPosition(Body b, int i, Vector x) { scatter(b.work.positions, atomsAt(b, i), x); }
MATH void setAtomVelocity(Body b, int i, Vector v) { scatter(b.work.velocities, atomsAt(b, i), v); }

MATH Scalar shapeValue(Body body, int field) { return load(body.block.shape + field * Width); }

MATH Vector bodyField(Body body, int field) {
    const double* stored = body.block.fields + 3 * Width * field;
    return vec(load(stored), load(stored + Width), load(stored + 2 * Width));
}

MATH void setBodyField(Body body, int field, Vector v) {
    double* stored = body.block.fields + 3 * Width * field;
    store(stored, v.x), store(stored + Width, v.y), store(stored + 2 * Width, v.z);
}

MATH void blameBody(Body body, Scalar energy, Uniform limit) {
    for (int lane = 0; lane < Width; lane++)
        for (int i = 0; i < atomCount(body) && !(laneOf(energy, lane) < limit); i++)
            body.work.blame[atomsAt(body, i)[lane]] = laneOf(energy, lane);
}

MATH void prefetch(const double* begin, int count) {
    for (int i = 0; i < count; i += 8)
        __builtin_prefetch(begin + i, 0, 2);
}

/** Adds a block's sums, without the lanes that only repeat its first body. */
MATH void addSums(Sums& total, const Sums& sums, int numBodies) {
    auto number = [](int lane) { return double(lane); };
    const Register numbers EACH_LANE(number);
    for (int i = 0; i < SUM_COUNT; i++)
        total.of[i] += ifBelow({numbers, numbers + LANES}, splat(numBodies), sums.of[i]);
}
