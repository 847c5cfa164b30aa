#pragma once

#include "stages.h"

namespace Refined {

struct Stage {
    int kind, parts;
    int option;   // which forces, which rotor, or which draw of the step's noise
    double value; // a time or a factor
};

/** What all stages of a pass share. */
struct Pass {
    double scaleTranslation, scaleRotation; // the thermostat's, which the platform fills in
    double ratio;                           // 1/innerSteps^2, or 0 without inner steps
    unsigned int key0, key1;
    double limit;                           // of an atom's or a body's energy
    double momentumX, momentumY, momentumZ; // of the last sums, which the platform fills in
};

} // namespace Refined
