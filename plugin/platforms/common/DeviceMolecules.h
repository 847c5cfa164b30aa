#pragma once

#include "DeviceArrays.h"
#include "openmmapi/Probes.h"

namespace Refined {

/** Sorting swaps only identical molecules, so each one's places in the arrays stay a molecule's. */
class DeviceMolecules : public Molecules {
  public:
    DeviceMolecules(OpenMM::ComputeContext& cc, const AtomLists& molecules,
                    const std::vector<double>& factors, OpenMM::ArrayInterface& savedPositions,
                    OpenMM::ArrayInterface& savedCorrections);

    void findNetForces(Source source) override;
    OpenMM::Vec3 netForcesTimesShifts() override;
    void strain(OpenMM::Vec3 parts) override;

  private:
    void createPieces(const AtomLists& molecules);
    void sumPieces(int what, OpenMM::ComputeArray& sums);

    OpenMM::ComputeContext& cc;
    int numPieces = 0;
    OpenMM::ComputeArray atoms, pieceStart, firstPiece, moleculeOfPiece, atomFactors;
    OpenMM::ComputeArray netForces, others, partialSums;
    OpenMM::ComputeKernel sumKernel, multiplyKernel, strainKernel;
};

} // namespace Refined
