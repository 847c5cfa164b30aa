#pragma once

// The usual bonded forces, compiled once for each instruction set. As in BodyLanes.h, nothing here
// may use an inline function of the standard library.

namespace Refined {

/** Each has two atoms more than its number. */
enum BondedKind { BONDS, ANGLES, TORSIONS, BONDED_KINDS };

/**
 * As many terms of one kind as two SIMD registers have lanes. The constants are:
 *   a bond     k and its length
 *   an angle   k, and the cosine and the sine of its size
 *   a torsion  a and b for each n from 1 on, where dU/dφ is the sum of a cos nφ + b sin nφ
 * A torsion's energy is counted from its mean over φ.
 */
struct BondedBlock {
    int kind, numConstants;
    int firstAtom, firstConstant; // in the lists of a BondedWork
};

struct BondedWork {
    const BondedBlock *begin, *end;
    const int* atoms;        // [block][place][lane]
    const double* constants; // [block][constant][lane]; all 0 in a lane that is left over
    const double* positions;
    double* forces; // which are added to
};

struct BondedLanes {
    int width;
    double (*run)(const BondedWork& work); // returns the energy
};

extern const BondedLanes baselineBondedLanes, avx2BondedLanes, avx512BondedLanes;

} // namespace Refined
