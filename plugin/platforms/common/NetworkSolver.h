#pragma once

#include "DeviceArrays.h"
#include "system/Partition.h"

namespace Refined {

/** OpenMM's CCMA on the networks of constraints, and on nothing that a pass constrains itself. */
class NetworkSolver {
  public:
    NetworkSolver(OpenMM::ComputeContext& cc, const Partition& partition,
                  OpenMM::ComputeKernel shieldKernel);
    void solve(bool velocities, double tolerance);

  private:
    void shield(bool hides, OpenMM::ArrayInterface& values);

    OpenMM::ComputeContext& cc;
    OpenMM::ComputeKernel shieldKernel, idle;
    OpenMM::ComputeArray shielded, hidden;
    int numShielded = 0;
};

} // namespace Refined
