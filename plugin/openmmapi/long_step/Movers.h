#pragma once

#include "MotionModel.h"

namespace Refined {

/**
 * Divides the massive atoms by their constraints, and gives only water its weights. The parent of a
 * pair is its heavier atom, for now. Refuses constraints that make neither stars nor rigid bodies.
 */
std::vector<Mover> findMovers(const OpenMM::System& system);

} // namespace Refined
