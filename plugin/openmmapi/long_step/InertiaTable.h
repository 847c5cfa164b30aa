#pragma once

#include "MotionModel.h"

namespace Refined {

/** Six numbers for each particle, as model/_inertia.py reads them. */
void writeInertia(const OpenMM::System& system, const MotionModel& model, double* out);

} // namespace Refined
