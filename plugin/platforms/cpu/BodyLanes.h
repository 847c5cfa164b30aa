#pragma once

// The body passes, compiled once for each instruction set. Nothing here may use an inline function
// of the standard library: the linker could keep the copy that needs the newest processor.

namespace Refined {

/** As many bodies as a SIMD vector has lanes, all with the same number of atoms. */
struct BodyBlock {
    const int* atoms;    // [atom][lane]; a lane past numBodies repeats the first
    const double* shape; // [ShapeField][lane]
    double* fields;      // [BodyField][x, y, z][lane]
    int numAtoms, numBodies;
    bool linear;
};

struct BodyWork {
    double *positions, *velocities;
    const double* forces;
    bool opens; // the step, or else closes it
    double h, scale, scaleTranslation, scaleRotation;
    int flags;
};

struct BodyLanes {
    const char* name;
    int width;
    /** Writes the blocks' sums, by SumIndex. */
    void (*run)(const BodyWork& work, const BodyBlock* blocks, int numBlocks, double* sums);
};

extern const BodyLanes baselineLanes, avx2Lanes, avx512Lanes;

/** The widest that this processor has, unless OPENMM_REFINED_SIMD names another. */
const BodyLanes& chooseLanes();

} // namespace Refined
