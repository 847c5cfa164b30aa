#pragma once

#include "Springs.h"

namespace Refined {

/**
 * A custom force's stiffness is its greatest curvature within kT of a minimum. That is sought at
 * the global parameters' defaults, and at 0 and 1 for those whose defaults lie from 0 to 1.
 */
std::unique_ptr<Springs> customSprings(const OpenMM::Force& force);

} // namespace Refined
