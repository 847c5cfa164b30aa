// OpenMM's arrays of atoms, and the kernels that only copy or compare them.

typedef struct {
    GLOBAL real4* posq;
    GLOBAL real4* posqCorrection;
    GLOBAL mixed4* velm;
    GLOBAL const mm_long* force;
    int paddedNumAtoms;
    GLOBAL const int* atomIndex; // in the System, of the atom at each place
    GLOBAL float* blame;         // by that index
} Atoms;

MATH real4 writeCoordinates(Atoms atoms, int i, mixed x, mixed y, mixed z) {
    real4 rounded = make_real4((real)x, (real)y, (real)z, atoms.posq[i].w);
    atoms.posq[i] = rounded;
#ifdef USE_MIXED_PRECISION
    atoms.posqCorrection[i] =
        make_real4((real)(x - rounded.x), (real)(y - rounded.y), (real)(z - rounded.z), (real)0);
#endif
    return rounded;
}

MATH Vector readVector(GLOBAL const mixed4* values, int i) {
    mixed4 v = values[i];
    return vec((Scalar)v.x, (Scalar)v.y, (Scalar)v.z);
}

MATH void writeVector(GLOBAL mixed4* values, int i, Vector v) {
    values[i] = make_mixed4((mixed)v.x, (mixed)v.y, (mixed)v.z, values[i].w);
}

MATH Vector fromFixedPoint(GLOBAL const mm_long* f, int stride) {
    return scaled(1 / NUM(0x100000000),
                  vec((Scalar)f[0], (Scalar)f[stride], (Scalar)f[2 * stride]));
}

MATH Vector readForce(Atoms atoms, int i) {
    return fromFixedPoint(atoms.force + i, atoms.paddedNumAtoms);
}

// Noise goes by this and not by the place, so that no sorting can change a run's path.
MATH int identityOf(Atoms atoms, int i) { return atoms.atomIndex[i]; }

MATH void blameAtom(Atoms atoms, int i, Scalar energy) {
    atoms.blame[identityOf(atoms, i)] = (float)energy;
}

KERNEL void compareRefinedMark(int numAtoms, GLOBAL const real4* posq, GLOBAL const real4* mark,
                               GLOBAL int* differs) {
    for (int i = GLOBAL_ID; i < numAtoms; i += GLOBAL_SIZE)
        if (posq[i].x != mark[i].x || posq[i].y != mark[i].y || posq[i].z != mark[i].z)
            *differs = 1;
}

KERNEL void markRefinedPositions(int numAtoms, GLOBAL const real4* posq, GLOBAL real4* mark) {
    for (int i = GLOBAL_ID; i < numAtoms; i += GLOBAL_SIZE)
        mark[i] = posq[i];
}

// Sorting only exchanges like molecules, so the System's indices serve as places.
KERNEL void compareRefinedLengths(float tolerance, int numConstraints, GLOBAL const int* ends,
                                  GLOBAL const float* squares, GLOBAL const real4* posq,
                                  GLOBAL int* differs) {
    for (int i = GLOBAL_ID; i < numConstraints; i += GLOBAL_SIZE) {
        real4 a = posq[ends[2 * i]], b = posq[ends[2 * i + 1]];
        real x = a.x - b.x, y = a.y - b.y, z = a.z - b.z;
        real excess = (x * x + y * y + z * z) / squares[i] - 1;
        if (!(excess < tolerance && excess > -tolerance))
            *differs = 1;
    }
}

// Keeps the atoms, or goes back to them. The charges in posq may have changed since.
KERNEL void keepRefinedAtoms(int keeps, int numAtoms, GLOBAL real4* posq, GLOBAL real4* keptPosq,
                             GLOBAL real4* correction, GLOBAL real4* keptCorrection,
                             GLOBAL mixed4* velm, GLOBAL mixed4* keptVelm) {
    for (int i = GLOBAL_ID; i < numAtoms; i += GLOBAL_SIZE) {
        if (keeps) {
            keptPosq[i] = posq[i];
            keptVelm[i] = velm[i];
        } else {
            posq[i] = make_real4(keptPosq[i].x, keptPosq[i].y, keptPosq[i].z, posq[i].w);
            velm[i] = keptVelm[i];
        }
#ifdef USE_MIXED_PRECISION
        if (keeps)
            keptCorrection[i] = correction[i];
        else
            correction[i] = keptCorrection[i];
#endif
    }
}

// Finds the atoms with these indices in the System, and gives the position and the place of each.
KERNEL void readRefinedAtoms(int4 first, int4 second, int numAtoms, GLOBAL const int* atomIndex,
                             GLOBAL const real4* posq, GLOBAL const real4* correction,
                             GLOBAL mixed4* found) {
    int wanted[MAX_READ_ATOMS] = {first.x,  first.y,  first.z,  first.w,
                                  second.x, second.y, second.z, second.w};
    for (int i = GLOBAL_ID; i < numAtoms; i += GLOBAL_SIZE)
        for (int k = 0; k < MAX_READ_ATOMS; k++)
            if (atomIndex[i] == wanted[k]) {
                mixed4 x =
                    make_mixed4((mixed)posq[i].x, (mixed)posq[i].y, (mixed)posq[i].z, (mixed)i);
#ifdef USE_MIXED_PRECISION
                x.x += correction[i].x;
                x.y += correction[i].y;
                x.z += correction[i].z;
#endif
                found[k] = x;
            }
}
