#pragma once

#include "DevicePass.h"
#include "NetworkSolver.h"

namespace Refined {

/** The pass over bodies and points, on a device. */
class BodyPass : public DevicePass {
  public:
    BodyPass(OpenMM::ComputeContext& cc, const Partition& partition, DeviceLedger& ledger);
    void run(const std::vector<Stage>& stages, const Pass& pass, double tolerance) override;

    OpenMM::ComputeArray bodyLoads, pointLoads; // the slow ones

  private:
    void createPointArrays();
    void launchPhases(int begin, int end, bool sums, int bodies, int groups);

    const Partition& partition;
    int numGroups = 0, numSoluteGroups = 0;
    OpenMM::ComputeArray bodyFields, pointAtoms, groups, ends, lengths, pointFields;
    std::optional<NetworkSolver> networks; // if there are any
};

} // namespace Refined
