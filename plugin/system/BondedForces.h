#pragma once

#include "Partition.h"
#include "openmm/System.h"
#include <functional>
#include <vector>

namespace Refined {

/** Whether it is one of OpenMM's Monte Carlo barostats. */
bool isBarostat(const OpenMM::Force& force);

/** The steps between the turns of each CMMotionRemover. */
std::vector<int> removalIntervals(const OpenMM::System& system);

/** Whether it is bonded and has no global parameter, which would spoil a free energy's correction.
 */
bool mayBeInner(const OpenMM::Force& force);

/** The force groups that hold such forces, and no other. */
int groupsOfBondedForces(const OpenMM::System& system);

/** Refuses inner steps, with the cause, if the integrated groups hold none of `bondedGroups`. */
void checkInnerGroups(const OpenMM::System& system, const Partition& partition, int bondedGroups,
                      int integrated);

/** One bond, angle or torsion. An internal one exerts no net force or torque on its particles. */
struct BondedTerm {
    std::vector<int> particles;
    bool isInternal;
};

/** Of every bonded force, whatever its group and its parameters. */
void forEachBondedTerm(const OpenMM::System& system,
                       const std::function<void(const BondedTerm&)>& visit);

} // namespace Refined
