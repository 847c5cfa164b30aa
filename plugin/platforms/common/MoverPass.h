#pragma once

#include "DevicePass.h"
#include "openmmapi/long_step/InnerForces.h"

namespace Refined {

/** The pass over LongStepIntegrator's movers on a device, and their inner forces. */
class MoverPass : public DevicePass {
  public:
    /** @param inner  may be null */
    MoverPass(OpenMM::ComputeContext& cc, const Partition& partition, DeviceLedger& ledger,
              InnerForces* inner);
    void setShapes(const Shapes& shapes) override {
        setTables(shapes.distinct, shapes.indexOfBody);
    }
    void run(const std::vector<Stage>& stages, const Pass& pass, double tolerance) override;
    void evaluateInner(int groups);

  private:
    InnerForces* const inner;
    OpenMM::ComputeContext& innerDevice; // the outer one, if there are no inner forces
    OpenMM::ComputeArray loads, innerAtoms;
    OpenMM::ComputeKernel shareKernel;
};

} // namespace Refined
