// The handles Body, Point and Cluster, on OpenMM's device arrays.

// A table of vectors for each body or point: [field][x, y, z][row]. The slow loads, which come
// first among the fields, have an array of their own, so that one copy saves them.
typedef struct {
    GLOBAL mixed* loads;
    GLOBAL mixed* others;
    int numRows, row;
} Fields;

typedef struct {
    Atoms atoms;
    Fields fields;
    GLOBAL const int* members;
    GLOBAL const mixed* shape;
    int count;
} Body;

typedef struct {
    Atoms atoms;
    GLOBAL mixed4* posDelta;
    Fields fields;
    int atom;
    bool isConstrained;
} Point;

typedef struct {
    Point first; // any point, for its arrays
    GLOBAL const int* pointAtoms;
    GLOBAL const int* ends; // two rows for each constraint
    GLOBAL const mixed* lengths;
    int count;
} Cluster;

MATH Vector readPosition(Atoms atoms, int i) {
    real4 x = atoms.posq[i];
#ifdef USE_MIXED_PRECISION
    real4 rest = atoms.posqCorrection[i];
    return vec(x.x + (mixed)rest.x, x.y + (mixed)rest.y, x.z + (mixed)rest.z);
#else
    return vec(x.x, x.y, x.z);
#endif
}

MATH void writePosition(Atoms atoms, int i, Vector x) { writeCoordinates(atoms, i, x.x, x.y, x.z); }

MATH GLOBAL mixed* fieldAddress(Fields fields, int field, int numLoads) {
    return field < numLoads ? fields.loads + 3 * field * fields.numRows + fields.row
                            : fields.others + 3 * (field - numLoads) * fields.numRows + fields.row;
}

MATH Vector readField(Fields fields, int field, int numLoads) {
    GLOBAL const mixed* value = fieldAddress(fields, field, numLoads);
    return vec(value[0], value[fields.numRows], value[2 * fields.numRows]);
}

MATH void writeField(Fields fields, int field, int numLoads, Vector v) {
    GLOBAL mixed* value = fieldAddress(fields, field, numLoads);
    value[0] = v.x;
    value[fields.numRows] = v.y;
    value[2 * fields.numRows] = v.z;
}

MATH int atomCount(Body b) { return b.count; }
MATH Word firstAtom(Body b) { return identityOf(b.atoms, b.members[0]); }
MATH Scalar shapeValue(Body b, int field) { return b.shape[field]; }
MATH bool isLinear(Body b) { return b.shape[SHAPE_INVERSE_INERTIA] == 0; }
MATH Vector atomPosition(Body b, int i) { return readPosition(b.atoms, b.members[i]); }
MATH Vector atomVelocity(Body b, int i) { return readVector(b.atoms.velm, b.members[i]); }
MATH Vector atomForce(Body b, int i) { return readForce(b.atoms, b.members[i]); }
MATH void setAtomPosition(Body b, int i, Vector x) { writePosition(b.atoms, b.members[i], x); }
MATH void setAtomVelocity(Body b, int i, Vector v) { writeVector(b.atoms.velm, b.members[i], v); }
MATH Vector bodyField(Body b, int field) { return readField(b.fields, field, BODY_LOADS); }
MATH void setBodyField(Body b, int field, Vector v) { writeField(b.fields, field, BODY_LOADS, v); }

MATH void blameBody(Body b, Scalar energy, Uniform limit) {
    for (int i = 0; i < b.count; i++)
        blameAtom(b.atoms, b.members[i], energy);
}

MATH void blamePoint(Point p, Scalar energy) { blameAtom(p.atoms, p.atom, energy); }
MATH Scalar inverseMassOf(Point p) { return p.atoms.velm[p.atom].w; }
MATH bool isConstrained(Point p) { return p.isConstrained; }
MATH Vector pointDeviates(Point p, Noise noise) {
    return normalDeviates(identityOf(p.atoms, p.atom), noise).first;
}
MATH Vector pointPosition(Point p) { return readPosition(p.atoms, p.atom); }
MATH Vector pointForce(Point p) { return readForce(p.atoms, p.atom); }
MATH Vector pointVelocity(Point p) { return readVector(p.atoms.velm, p.atom); }
MATH void setPointVelocity(Point p, Vector v) { writeVector(p.atoms.velm, p.atom, v); }
MATH Vector pointShift(Point p) { return readVector(p.posDelta, p.atom); }
MATH void setPointShift(Point p, Vector shift) { writeVector(p.posDelta, p.atom, shift); }
MATH Vector pointField(Point p, int field) { return readField(p.fields, field, POINT_LOADS); }
MATH void setPointField(Point p, int f, Vector v) { writeField(p.fields, f, POINT_LOADS, v); }

MATH void movePoint(Point p, Vector shift) {
    writePosition(p.atoms, p.atom, plus(readPosition(p.atoms, p.atom), shift));
}

MATH int constraintCount(Cluster c) { return c.count; }
MATH Scalar constraintLength(Cluster c, int k) { return c.lengths[k]; }
MATH bool isSamePoint(Point a, Point b) { return a.atom == b.atom; }

MATH Point constraintEnd(Cluster c, int k, int end) {
    Point point = c.first;
    point.fields.row = c.ends[2 * k + end];
    point.atom = c.pointAtoms[point.fields.row];
    return point;
}
