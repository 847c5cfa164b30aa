#pragma once

#include "Partition.h"
#include "openmm/Vec3.h"

namespace Refined {

/**
 * What a platform works out for whole molecules, where the atoms are. A shift is from the atoms
 * that Operators::save has saved, and the kernel must have settled.
 */
class Molecules {
  public:
    virtual ~Molecules() = default;

    enum Source { Shifts, ContextForces };
    /** Keeps each molecule's net force, as the sum of these vectors times the atoms' factors. */
    virtual void findNetForces(Source source) = 0;
    /** The sum of those, each times the mean shift of its molecule's particles, axis by axis. */
    virtual OpenMM::Vec3 netForcesTimesShifts() = 0;
    /** Moves each molecule by these parts of its particles' mean position, as a barostat does. */
    virtual void strain(OpenMM::Vec3 parts) = 0;
};

} // namespace Refined
