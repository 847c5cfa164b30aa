#pragma once

// The pair loop of the paper's water, compiled once for each instruction set like BodyLanes.

namespace Refined {

constexpr int ErfTerms = 15;
constexpr int PairPadding = 16; // the arrays of molecules are padded to a multiple of this

struct PairWork {
    int numMolecules, stride;
    const unsigned* sites; // [site][x, y, z][molecule], in units of the box over 2^32
    float* forces;         // the same layout; added to
    float unit[3];         // nm
    float reach;           // the largest distance between two oxygens whose molecules interact
    float chargeProducts[3][3], sigma2, fourEpsilon, switchStart, cutoff;
    float erfSeries[ErfTerms]; // erf(alpha r)/r in powers of 2 (r/cutoff)^2 - 1, the highest first
};

/** Each returns the energy. */
double baselinePairs(const PairWork& work);
double avx2Pairs(const PairWork& work);
double avx512Pairs(const PairWork& work);

} // namespace Refined
