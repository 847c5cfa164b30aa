#pragma once

#include "openmm/internal/ContextImpl.h"
#include "system/Partition.h"

namespace Refined {

/**
 * Sees setVelocitiesToTemperature through. It ends by calling OpenMM's solvers, which divide by
 * zero on three constrained atoms in a line, so the velocities of such rods are set again later.
 */
class DrawnVelocities {
  public:
    DrawnVelocities(OpenMM::ContextImpl& context, const RigidBodies& bodies)
        : context(context), bodies(bodies) {}

    /** Makes velocities rigid, before the Context sets and constrains them. */
    void projectOntoBodies(std::vector<OpenMM::Vec3>& velocities);
    /** Call whenever the Context's velocities are set. */
    void velocitiesWereSet();
    /** Call before the velocities are used. */
    void mendRods();

  private:
    OpenMM::ContextImpl& context;
    const RigidBodies& bodies;
    std::vector<std::pair<int, OpenMM::Vec3>> rodVelocities;
    bool areAwaited = false;
};

} // namespace Refined
