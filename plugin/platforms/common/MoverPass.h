#pragma once

#include "DevicePass.h"
#include "long_step/inner/InnerForces.h"

namespace Refined {

/** The pass over movers on a device, and their inner forces. */
class MoverPass : public DevicePass {
  public:
    /** @param inner  may be null */
    MoverPass(OpenMM::ComputeContext& cc, const std::vector<Mover>& movers, DeviceLedger& ledger,
              InnerForces* inner);
    void run(const std::vector<Stage>& stages, const Pass& pass, double tolerance) override;
    void evaluateInner(int groups);

  private:
    InnerForces* const inner;
    OpenMM::ComputeContext& innerDevice; // the outer one, if there are no inner forces
    const bool isOneKernel;
    OpenMM::ComputeArray loads, innerAtoms;
    OpenMM::ComputeKernel shareKernel;
};

} // namespace Refined
