// What the host and the kernels agree on. This folder is written in the common subset of C++,
// CUDA and OpenCL C, and the build joins its files into the device source.
#ifndef REFINED_LAYOUT_H
#define REFINED_LAYOUT_H

// What a pass over the atoms is asked to do.
enum PassFlag {
    PASS_STENCIL = 1,   // take the virtual steps
    PASS_NO_SQUISH = 2, // turn about the principal axes in place of the exact rotation
    PASS_GATHER = 4,    // read new forces from the Context
    PASS_KICK = 8,      // finish the step; without it the closing pass only measures
    PASS_SUM = 16,      // record the sums
    PASS_AVERAGE = 32,  // record their mean with the sums already there
    PASS_STRAIGHT = 64  // turn about the first angular velocity, as if it stayed the same
};

// Sums over all atoms. Atoms outside bodies count as translation.
enum SumIndex {
    SUM_TRANSLATION, // Kt
    SUM_ROTATION,    // Kr
    SUM_STENCIL_TRANSLATION,
    SUM_STENCIL_ROTATION,
    SUM_FORCE,  // G's part from translation
    SUM_TORQUE, // and from rotation
    SUM_COUNT
};

// A shape is a header followed by one record for each atom.
enum ShapeField {
    SHAPE_MASS = 0,
    SHAPE_INVERSE_MASS = 1,
    SHAPE_INVERSE_INERTIA = 2, // x, y, z; x is the longest axis, and its entry is 0 if linear
    SHAPE_HEADER = 5,
    ATOM_MASS = 0,
    ATOM_SITE = 1,  // x, y, z in the principal frame
    ATOM_FRAME = 4, // the atom's weights in the x and y axes, as sums over positions
    ATOM_RECORD = 6
};

// Vectors that a body keeps between passes, all in the space frame.
enum BodyField {
    BODY_FORCE,
    BODY_TORQUE,
    BODY_MOMENTUM, // in flight
    BODY_SPIN,     // angular momentum in flight
    BODY_TRAIL,    // the stencil's terms that lie in the past, times 6h
    BODY_TURN_TRAIL,
    BODY_FIELDS,
    BODY_LOADS = 2 // the fields that hold forces
};

// The same for an atom outside bodies.
enum PointField {
    POINT_ACCELERATION, // f/m
    POINT_VELOCITY,     // in flight
    POINT_TRAIL,
    POINT_FIELDS,
    POINT_LOADS = 1
};

// Bodies past these limits are not rotated, so that no step can hang; they add FAILURE to Kr.
#define MAX_TURN 1e6      // rad in one step
#define MAX_KICK_TURN 1e2 // rad in one step, from half a kick alone
#define FAILURE 1e18

#endif
