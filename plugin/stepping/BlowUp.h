#pragma once

#include "mathematics/indices.h"
#include "openmm/OpenMMException.h"

namespace Refined {

/** The motion has left all bounds. Python raises it as BlowUpError. */
struct BlowUp : OpenMM::OpenMMException {
    BlowUp(Fault fault, long long step)
        : OpenMMException(describe(fault)), fault(fault), step(step) {}
    const Fault fault;
    const long long step;

  private:
    static std::string describe(Fault fault) {
        if (fault == FAULT_LOOP)
            return "a loop in the thermostat does not end.";
        return symptom(fault) + ". Take a smaller step, or minimize the energy first.";
    }

    static std::string symptom(Fault fault) {
        switch (fault) {
        case FAULT_TURN:
            return "a body turns by over 1e6 rad in one step, or by 100 rad from its torque alone";
        case FAULT_CONSTRAINTS:
            return "atoms have moved so far that their constraints cannot be met";
        case FAULT_FORCES:
            return "the forces have exploded";
        case FAULT_VIOLENT:
            return "atoms gain too much energy, or gain it too often, for a rescue";
        case FAULT_SCALE:
            return "the thermostat's scale factor is not finite";
        default:
            return "an energy, a force or a position is not finite";
        }
    }
};

} // namespace Refined
