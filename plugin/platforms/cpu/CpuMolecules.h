#pragma once

#include "openmm/reference/ReferencePlatform.h"
#include "openmmapi/Probes.h"

namespace Refined {

class CpuMolecules : public Molecules {
  public:
    /** All but the factors outlive this. */
    CpuMolecules(const AtomLists& molecules, std::vector<double> factors,
                 OpenMM::ReferencePlatform::PlatformData& data,
                 const std::vector<OpenMM::Vec3>& savedPositions)
        : molecules(molecules), factors(std::move(factors)), data(data), saved(savedPositions),
          netForces(molecules.size()) {}

    void findNetForces(Source source) override;
    OpenMM::Vec3 netForcesTimesShifts() override;
    void strain(OpenMM::Vec3 parts) override;

  private:
    const AtomLists& molecules;
    const std::vector<double> factors;
    OpenMM::ReferencePlatform::PlatformData& data;
    const std::vector<OpenMM::Vec3>& saved;
    std::vector<OpenMM::Vec3> netForces;
};

} // namespace Refined
