// The stages that one launch runs. Without constraints outside bodies, one launch runs them all.
#ifndef REFINED_STAGES_H
#define REFINED_STAGES_H

enum Stage {
    STAGE_BACKWARD = 1, // propose the virtual step's shifts
    STAGE_PROPOSE = 2,  // propose the shifts, or kick the points
    STAGE_FINISH = 4    // the rest of the points' pass, and all of the bodies'
};

#define GROUP_SIZE 64

#endif
