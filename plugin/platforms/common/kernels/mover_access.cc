// The handle Body for a mover, on OpenMM's device arrays.

typedef struct {
    Atoms atoms;
    GLOBAL real4* innerPosq; // at this mover's first atom, as is the force
    GLOBAL mm_long* innerForce;
    int innerStride;      // 0 if it has no inner forces
    GLOBAL Scalar* loads; // [momentum][x, y, z][mover], at this mover
    int numMovers;
    GLOBAL const int* members;
    GLOBAL const Scalar* shape;
    int count, kind;
} Body;

typedef struct {
    mixed x, y, z;
} Anchor;

MATH int atomCount(Body b) { return b.count; }
MATH Word atomWord(Body b, int i) { return identityOf(b.atoms, b.members[i]); }
MATH Scalar shapeValue(Body b, int field) { return b.shape[field]; }
MATH Vector atomVelocity(Body b, int i) { return readVector(b.atoms.velm, b.members[i]); }
MATH Vector atomForce(Body b, int i) { return readForce(b.atoms, b.members[i]); }
MATH Vector innerForce(Body b, int i) { return fromFixedPoint(b.innerForce + i, b.innerStride); }
MATH void setAtomVelocity(Body b, int i, Vector v) { writeVector(b.atoms.velm, b.members[i], v); }

MATH int moverKind(Body b) {
    return HAS_OTHER_BODIES ? b.kind : b.kind == MOVER_STAR ? MOVER_STAR : MOVER_SPHERE;
}

// Momenta wait in the place of the velocities, where they follow OpenMM's sorting.
MATH Vector parkedMomentum(Body b, int k) { return atomVelocity(b, k); }
MATH void parkMomentum(Body b, int k, Vector q) { setAtomVelocity(b, k, q); }

MATH Vector difference(real4 a, real4 b) { return vec(a.x - b.x, a.y - b.y, a.z - b.z); }

// The difference of two nearby numbers loses nothing, so it needs no double precision.
MATH Vector atomOffset(Body b, int i) {
    int atom = b.members[i], first = b.members[0];
    Vector offset = difference(b.atoms.posq[atom], b.atoms.posq[first]);
#ifdef USE_MIXED_PRECISION
    offset = plus(offset, difference(b.atoms.posqCorrection[atom], b.atoms.posqCorrection[first]));
#endif
    return offset;
}

MATH Anchor anchorOf(Body b) {
    real4 x = b.atoms.posq[b.members[0]];
    Anchor anchor = {x.x, x.y, x.z};
#ifdef USE_MIXED_PRECISION
    real4 rest = b.atoms.posqCorrection[b.members[0]];
    anchor.x += rest.x;
    anchor.y += rest.y;
    anchor.z += rest.z;
#endif
    return anchor;
}

// An atom that moves leaves its inner forces cleared for the next evaluation.
MATH void placeAtom(Body b, int i, Anchor anchor, Vector offset) {
    real4 rounded = writeCoordinates(b.atoms, b.members[i], anchor.x + offset.x,
                                     anchor.y + offset.y, anchor.z + offset.z);
    if (!b.innerStride)
        return;
    b.innerPosq[i] = rounded;
    b.innerForce[i] = b.innerForce[i + b.innerStride] = b.innerForce[i + 2 * b.innerStride] = 0;
}

MATH Vector bodyField(Body b, int field) {
    GLOBAL const Scalar* value = b.loads + 3 * field * b.numMovers;
    return vec(value[0], value[b.numMovers], value[2 * b.numMovers]);
}

MATH void setBodyField(Body b, int field, Vector v) {
    GLOBAL Scalar* value = b.loads + 3 * field * b.numMovers;
    value[0] = v.x;
    value[b.numMovers] = v.y;
    value[2 * b.numMovers] = v.z;
}

MATH void blameBody(Body b, Scalar energy, Uniform limit) {
    for (int i = 0; i < b.count; i++)
        blameAtom(b.atoms, b.members[i], energy);
}
