#pragma once

// The body passes, compiled once for each instruction set. Nothing here may use an inline function
// of the standard library: the linker could keep the copy that needs the newest processor.

#include "platforms/passes/Pass.h"

namespace Refined {

constexpr int BlocksPerChunk = 4; // few enough to stay in the first cache through a pass

/** As many bodies as two SIMD registers have lanes, all of one kind and size. */
struct BodyBlock {
    const int* atoms;      // [atom][lane]; a lane past numBodies repeats the first
    const int* innerAtoms; // the same atoms of solute movers, among those of the inner forces
    const double* shape;   // [ShapeField][lane]
    double* fields;        // [BodyField][x, y, z][lane]
    int numAtoms, numBodies;
    int kind; // a MoverKind; any other body is a line or a rotor
    bool isSolute;
};

struct BodyWork {
    double *positions, *velocities;
    const double* forces;
    const Stage* stages;
    int numStages;
    Pass pass;
    float* blame;
    double* innerPositions = nullptr; // if movers have inner forces
    const double* innerForces = nullptr;
    const BodyBlock* blocksEnd = nullptr; // of all chunks
};

struct BodyLanes {
    int width;
    /** Takes a chunk of blocks, all solute or all solvent. Writes its sums, and returns a Fault. */
    int (*run)(const BodyWork& work, const BodyBlock* blocks, int numBlocks, double* sums);
    /** Writes three normal deviates for each of these atoms. */
    void (*drawNormals)(const Pass& pass, int draw, const int* atoms, int count, double* out);
};

extern const BodyLanes baselineLanes, avx2Lanes, avx512Lanes;
extern const BodyLanes baselineMoverLanes, avx2MoverLanes, avx512MoverLanes; // they draw no normals

} // namespace Refined
