#pragma once

// The pair loop of the paper's water, compiled once for each instruction set like BodyLanes.

namespace Refined {

// The Coulomb energy of unit charges is 1/r - g. The smooth part g is a polynomial on each of a few
// intervals of r^2, which are counted inward from the cutoff; the first is the switch's.
constexpr int Intervals = 16, Terms = 8;
constexpr int PairPadding = 16; // the arrays of molecules are padded to a multiple of this

struct PairWork {
    int numMolecules, stride;
    const unsigned* sites; // [site][x, y, z][molecule], in units of the box over 2^32
    float* forces;         // the same layout; added to
    float unit[3];         // nm
    float reach;           // the largest distance between two oxygens whose molecules interact
    float chargeProducts[3][3], sigma2, fourEpsilon, switchStart, cutoff;
    float smooth[Terms][Intervals]; // g, by powers of the place in the interval, -1/2 to 1/2
    float smoothSlope[Terms - 1][Intervals]; // 2 dg/d(r^2)
    bool needsEnergy;
};

/** Each returns the energy, if it is needed. */
double baselinePairs(const PairWork& work);
double avx2Pairs(const PairWork& work);
double avx512Pairs(const PairWork& work);

} // namespace Refined
