// A pass over the atoms is a list of stages. The headers here with lower-case names are in the
// common subset of C++, CUDA and OpenCL C. Nothing outside platforms/ sees them.
#ifndef REFINED_STAGES_H
#define REFINED_STAGES_H

enum StageKind {
    // These take a body's Motion from its atoms and back. Points have no use for them.
    STAGE_READ,
    STAGE_RESUME, // the same, with the momenta that were parked
    STAGE_PLACE,
    STAGE_PARK, // keeps the momenta through a force evaluation, which needs no velocities
    STAGE_WRITE,
    // These are the operators.
    STAGE_GATHER,
    STAGE_KICK,
    STAGE_CONSTRAINED_KICK,
    STAGE_CONSTRAIN,
    STAGE_LOOK_BACK,
    STAGE_AT_REST,
    STAGE_DRIFT,
    STAGE_TRACED_DRIFT,
    STAGE_DAMP,
    STAGE_NOISE,
    STAGE_SCALE,
    STAGE_REMOVE_MOMENTUM,
    STAGE_SUM, // its option says whether it watches for violence
    STAGE_SUM_STENCIL,
    STAGE_KINDS
};

// The atoms that a stage acts on, as bits.
enum StageParts { ON_SOLUTE = 1, ON_SOLVENT = 2 };

// A point's stage has up to this many phases, with a solve of its constraints between them.
#define PHASES 3
enum Solve { SOLVE_NOTHING, SOLVE_SHIFTS, SOLVE_VELOCITIES };
#define SOLVE_AFTER(kind, phase)                                                                   \
    ((phase) == 0 && ((kind) == STAGE_CONSTRAINED_KICK || (kind) == STAGE_CONSTRAIN ||             \
                      (kind) == STAGE_AT_REST)                                                     \
         ? SOLVE_VELOCITIES                                                                        \
     : ((phase) == 0 && ((kind) == STAGE_LOOK_BACK || (kind) == STAGE_DRIFT)) ||                   \
             ((phase) < 2 && (kind) == STAGE_TRACED_DRIFT)                                         \
         ? SOLVE_SHIFTS                                                                            \
         : SOLVE_NOTHING)

#define MAX_STAGES 16

#endif
