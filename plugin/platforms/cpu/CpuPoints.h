#pragma once

#include "BodyLanes.h"
#include "PassResult.h"
#include "openmm/reference/ReferenceConstraints.h"
#include "openmm/reference/ReferencePlatform.h"
#include "system/Partition.h"
#include <memory>

namespace Refined {

/** The atoms outside bodies. Networks go to a solver of OpenMM's that knows only them. */
class CpuPoints {
  public:
    CpuPoints(const OpenMM::System& system, const Partition& partition,
              OpenMM::ReferencePlatform::PlatformData& data, std::vector<float>& blame);

    PassResult run(const std::vector<Stage>& stages, const Pass& pass, double tolerance);
    void saveLoads() { savedLoads = fields[POINT_ACCELERATION]; }
    void restoreLoads() { fields[POINT_ACCELERATION] = savedLoads; }

    // For the accessors that mathematics/point.h asks for.
    OpenMM::ReferencePlatform::PlatformData& data;
    const Partition& partition;
    std::vector<float>& blame;
    std::vector<double> inverseMasses;
    std::vector<OpenMM::Vec3> shifts, fields[POINT_FIELDS];

  private:
    int solveShifts(double tolerance);
    void solveVelocities(double tolerance);

    const BodyLanes& lanes;
    std::unique_ptr<OpenMM::ReferenceConstraints> solver; // if there are networks
    std::vector<OpenMM::Vec3> positions, trial, savedLoads;
};

} // namespace Refined
