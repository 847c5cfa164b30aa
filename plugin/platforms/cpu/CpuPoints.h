#pragma once

#include "openmm/reference/ReferenceConstraints.h"
#include "openmm/reference/ReferencePlatform.h"
#include "openmmapi/RefinedKernels.h"
#include <memory>

namespace Refined {

/** The atoms outside bodies, with a solver of OpenMM's that knows only their constraints. */
class CpuPoints {
  public:
    CpuPoints(const OpenMM::System& system, const Partition& partition,
              OpenMM::ReferencePlatform::PlatformData& data);

    /** These add to the sums. */
    void openStep(const PassPlan& plan, double tolerance, EnergySums& sums);
    void closeStep(const PassPlan& plan, double tolerance, EnergySums& sums);
    void saveLoads() { savedLoads = fields[POINT_ACCELERATION]; }
    void restoreLoads() { fields[POINT_ACCELERATION] = savedLoads; }

    // For the accessors that mathematics/point.h asks for.
    OpenMM::ReferencePlatform::PlatformData& data;
    const std::vector<int>& atoms;
    std::vector<double> masses;
    std::vector<OpenMM::Vec3> shifts, fields[POINT_FIELDS];

  private:
    void constrainShifts(double tolerance);
    void constrainVelocities(double tolerance);

    const size_t numConstrained;
    std::unique_ptr<OpenMM::ReferenceConstraints> solver;
    std::vector<double> inverseMasses;
    std::vector<OpenMM::Vec3> positions, trial, savedLoads;
};

} // namespace Refined
