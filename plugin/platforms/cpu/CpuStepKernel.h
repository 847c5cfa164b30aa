#pragma once

#include "CpuBodies.h"
#include "CpuPoints.h"
#include "openmm/internal/ContextImpl.h"
#include <optional>

namespace Refined {

/** For the Reference and CPU platforms, which keep their atoms in the same arrays. */
class CpuStepKernel : public IntegrateRefinedStepKernel {
  public:
    CpuStepKernel(const OpenMM::Platform& platform, OpenMM::ContextImpl& context);
    void initialize(const Partition& partition) override;
    void setShapes(const Shapes& shapes) override;
    void openStep(const PassPlan& plan, double tolerance) override;
    void closeStep(const PassPlan& plan, double tolerance) override;
    EnergySums readSums() override { return recorded; }
    void scaleVelocities(double scale) override;
    double computeKineticEnergy() override;
    void saveAtoms() override;
    void restoreAtoms() override;

  private:
    void runBodies(const PassPlan& plan, bool opens, EnergySums sums);

    const OpenMM::System& system;
    OpenMM::ReferencePlatform::PlatformData& data;
    const Partition* partition = nullptr;
    std::optional<CpuBodies> bodies;
    std::optional<CpuPoints> points;
    EnergySums recorded{};
    std::vector<double> masses;
    std::vector<OpenMM::Vec3> savedPositions, savedVelocities;
};

} // namespace Refined
