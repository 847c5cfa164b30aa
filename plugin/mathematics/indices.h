// What the host and the kernels agree on. This folder is written in the common subset of C++,
// CUDA and OpenCL C, and the build joins its files into the device source.
#ifndef REFINED_INDICES_H
#define REFINED_INDICES_H

// The inner steps take the fast forces. Without inner steps, all forces are slow.
enum Forces { SLOW, FAST };

enum Rotor {
    ROTOR_EXACT,
    ROTOR_NO_SQUISH, // turns about the principal axes
    ROTOR_STRAIGHT   // turns about the first angular velocity, as if it stayed the same
};

enum ThermometerKind { THERMOMETER_STENCIL, THERMOMETER_FORCE, THERMOMETER_PLAIN };

// Sums over atoms. Atoms outside bodies count as translation. With the slow and the fast
// accelerations s and f, <a, b> = sum of m a.b, and r = 1/innerSteps^2:
//   G = <s + r f, s + f>, so that the force thermometer is K + h^2 G/12
//   W = <s, s> + 2r <s, f> + r <f, f>, so that the processed log weight is h^2 W/24kT
enum SumIndex {
    SUM_TRANSLATION, // Kt
    SUM_ROTATION,    // Kr
    SUM_STENCIL_TRANSLATION,
    SUM_STENCIL_ROTATION,
    SUM_FORCE,    // G's part from translation
    SUM_TORQUE,   // and from rotation
    SUM_WEIGHT,   // W
    SUM_VIOLENT,  // how many atoms or bodies have more energy than the limit, if there is one
    SUM_MOMENTUM, // x, y, z; only movers have it
    SUM_COUNT = SUM_MOMENTUM + 3
};

// A device's ledger is read this often at least: as often as OpenMM waits to sort its atoms.
#define MAX_UNREAD_STEPS 250

#define MAX_READ_ATOMS 8 // at once, without reading them all

// What is noted, every few steps, for the means over a reporter's interval.
#define STEPS_PER_SAMPLE 5
enum SampleIndex {
    SAMPLE_ENERGY, // the part of U that the host has not been told
    SAMPLE_G,      // for the accelerations at rest
    SAMPLE_W,
    SAMPLE_SIZE
};

// The ledger is the few numbers that belong to a run as a whole. It begins with the last sums.
enum LedgerIndex {
    LEDGER_READING = SUM_COUNT, // the kinetic energy that the thermostat will see
    LEDGER_SCALE,               // of translation, and then of rotation
    LEDGER_FAULT = LEDGER_SCALE + 2,
    LEDGER_SAMPLES,
    // The thermostat's.
    LEDGER_VARIABLES = LEDGER_SAMPLES + SAMPLE_SIZE * (MAX_UNREAD_STEPS / STEPS_PER_SAMPLE)
};

// Why a run cannot go on.
enum Fault {
    FAULT_NONE,
    FAULT_TURN,
    FAULT_CONSTRAINTS,
    FAULT_NOT_FINITE,
    FAULT_FORCES,
    FAULT_SCALE,
    FAULT_LOOP,
    FAULT_VIOLENT
};

// A shape is a header followed by one record for each atom. A kernel's copy ends with the roots of
// the mass and of the three moments.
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

// Vectors that a body keeps between passes, all in the space frame. They come in pairs.
enum BodyField {
    BODY_LOAD = 0,               // the slow force and torque
    BODY_MOMENTA = 2,            // while the forces are evaluated
    BODY_TRAIL = 4,              // the stencil's terms that lie in the past, times 6h
    BODY_FAST_LOAD = BODY_TRAIL, // a run with inner steps has no stencil
    BODY_FIELDS = 6,
    BODY_LOADS = 2 // the fields that hold slow forces
};

// The same for an atom outside bodies.
enum PointField {
    POINT_ACCELERATION = 0, // f/m, slow and then fast
    POINT_FELT = 2,         // the same with the constraint forces
    POINT_TRAIL = 4,
    POINT_FIELDS = 5,
    POINT_LOADS = 1
};

// LongStepIntegrator's movers have a table in place of a shape: a header, and a record for each
// atom. What is called plain belongs to the System's own masses.
enum MoverKind { MOVER_STAR, MOVER_SPHERE, MOVER_LINE, MOVER_ROTOR };
enum MoverField {
    MOVER_KIND = 0,
    MOVER_ROOT_MASS = 1,
    MOVER_SPEED = 2, // its inverse
    // The rest of the header is a body's. A line lies along x.
    MOVER_ROOT_MOMENT = 3, // x, y, z
    MOVER_SPIN = 6,        // their inverses
    MOVER_PLAIN_SPEED = 9,
    MOVER_PLAIN_SPIN = 10, // a symmetric matrix
    MOVER_HEADER = 19,
    PART_MASS = 0, // the System's
    // An atom of a body.
    PART_SHARE = 1, // of the mover's mass
    PART_SITE = 2,
    PART_PLAIN_SITE = 5,
    PART_FRAME = 8,
    PART_RECORD = 10,
    // The end of a rod.
    ROD_LENGTH = 1,
    ROD_SPEED = 2, // the inverse root of the rod's mass
    ROD_SPIN = 3,  // the same over the length
    ROD_PLAIN_SPEED = 4
};
// A hybrid topology may give one atom the hydrogens of both ends. A device compiles for its System.
#ifndef MAX_RODS
#define MAX_RODS 8
#endif

// Constraints among so few atoms are solved within a pass. That takes in CH2, CH3 and NH3.
#define MAX_CLUSTER_CONSTRAINTS 3

// Bodies past these limits are not rotated, so that no step can hang.
#define MAX_TURN 1e6      // rad in one step
#define MAX_KICK_TURN 1e2 // rad in one step, from half a kick alone
// The energy, in kJ/mol for each degree of freedom, that half a kick may give to atoms at rest.
// A run that explodes need not overflow, so this is what ends it.
#define MAX_KICK_ENERGY 1e6
#define MAX_THERMOSTAT_LOOPS 1000000

#endif
