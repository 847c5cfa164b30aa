#pragma once

#include "Partition.h"
#include "openmm/internal/ContextImpl.h"

namespace Refined {

/** Refuses, by name, the forces under which this System would be integrated wrongly. */
void checkForces(const OpenMM::ContextImpl& context, const Units& units);

} // namespace Refined
