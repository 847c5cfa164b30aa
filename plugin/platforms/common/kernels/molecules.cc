// The kernels that go over molecules. A molecule is cut into pieces, so that no thread has to add
// up a whole protein. Sums are [piece][x, y, z].

MATH mixed coordinate(GLOBAL const real4* posq, GLOBAL const real4* corrections, int atom,
                      int axis) {
    mixed value = ((GLOBAL const real*)(posq + atom))[axis];
#ifdef USE_MIXED_PRECISION
    value += ((GLOBAL const real*)(corrections + atom))[axis];
#endif
    return value;
}

MATH mixed sumOfPieces(GLOBAL const mixed* sums, int first, int end, int axis) {
    mixed total = 0;
    for (int piece = first; piece < end; piece++)
        total += sums[3 * piece + axis];
    return total;
}

KERNEL void sumRefinedPieces(int what, GLOBAL mixed* sums, int numPieces, int paddedNumAtoms,
                             GLOBAL const int* pieceStart, GLOBAL const int* atoms,
                             GLOBAL const mixed* factors, GLOBAL const real4* posq,
                             GLOBAL const real4* corrections, GLOBAL const real4* savedPosq,
                             GLOBAL const real4* savedCorrections, GLOBAL const mm_long* force) {
    for (int item = GLOBAL_ID; item < 3 * numPieces; item += GLOBAL_SIZE) {
        int piece = item / 3, axis = item % 3;
        mixed total = 0;
        for (int i = pieceStart[piece]; i < pieceStart[piece + 1]; i++) {
            int atom = atoms[i];
            mixed value = coordinate(posq, corrections, atom, axis);
            if (what == PIECE_FORCES)
                value = force[atom + axis * paddedNumAtoms] / (mixed)0x100000000;
            else if (what != PIECE_POSITIONS)
                value -= coordinate(savedPosq, savedCorrections, atom, axis);
            total += what == PIECE_FORCES || what == PIECE_WEIGHED_SHIFTS ? factors[atom] * value
                                                                          : value;
        }
        sums[item] = total;
    }
}

// Leaves x, y and z for each group of threads.
KERNEL void multiplyRefinedMolecules(int numMolecules, GLOBAL const int* firstPiece,
                                     GLOBAL const int* pieceStart, GLOBAL const mixed* forces,
                                     GLOBAL const mixed* shifts, GLOBAL mixed* partialSums) {
    LOCAL mixed scratch[3 * GROUP_SIZE];
    for (int axis = 0; axis < 3; axis++) {
        mixed total = 0;
        for (int m = GLOBAL_ID; m < numMolecules; m += GLOBAL_SIZE) {
            int first = firstPiece[m], end = firstPiece[m + 1];
            total += sumOfPieces(forces, first, end, axis) * sumOfPieces(shifts, first, end, axis) /
                     (pieceStart[end] - pieceStart[first]);
        }
        scratch[axis * GROUP_SIZE + LOCAL_ID] = total;
    }
    SYNC_THREADS
    if (LOCAL_ID < 3) {
        mixed total = 0;
        for (int thread = 0; thread < GROUP_SIZE; thread++)
            total += scratch[LOCAL_ID * GROUP_SIZE + thread];
        partialSums[3 * GROUP_ID + LOCAL_ID] = total;
    }
}

// The atoms are restored afterwards, and bonded forces read no corrections.
KERNEL void strainRefinedMolecules(mixed x, mixed y, mixed z, int numPieces,
                                   GLOBAL const int* moleculeOfPiece, GLOBAL const int* firstPiece,
                                   GLOBAL const int* pieceStart, GLOBAL const int* atoms,
                                   GLOBAL const mixed* positions, GLOBAL real4* posq) {
    for (int item = GLOBAL_ID; item < 3 * numPieces; item += GLOBAL_SIZE) {
        int piece = item / 3, axis = item % 3;
        int first = firstPiece[moleculeOfPiece[piece]],
            end = firstPiece[moleculeOfPiece[piece] + 1];
        mixed shift = (axis == 0   ? x
                       : axis == 1 ? y
                                   : z) *
                      sumOfPieces(positions, first, end, axis) /
                      (pieceStart[end] - pieceStart[first]);
        for (int i = pieceStart[piece]; i < pieceStart[piece + 1]; i++)
            ((GLOBAL real*)(posq + atoms[i]))[axis] += (real)shift;
    }
}
