#pragma once

#include "openmm/CustomCVForce.h"
#include "openmm/System.h"
#include <memory>
#include <vector>

namespace Refined {

/**
 * A CustomCVForce as compound or centroid bonds, with its variables' expressions in their places.
 * A GPU waits for a CustomCVForce in each evaluation, and for these never.
 */
struct Substitution {
    /** There are none if it has a tabulated function, or a variable that is not a bonded force. */
    Substitution(const OpenMM::CustomCVForce& force, const OpenMM::System& system);

    std::vector<std::unique_ptr<OpenMM::Force>> forces;
    /**
     * Whether they have the same energy, which needs a few variables of one term each. Otherwise
     * each term stands alone, with all others at 0, and only tells how stiff it is.
     */
    bool isExact = false;
};

} // namespace Refined
