#pragma once

#include "openmm/common/ComputeArray.h"
#include "openmm/common/ComputeContext.h"
#include "openmmapi/RefinedKernels.h"
#include <memory>

namespace Refined {

/**
 * For CUDA, OpenCL and HIP. OpenMM's sorting swaps whole, identical molecules, so a body's place
 * in the arrays always holds some body of its kind; only the shapes must follow the swaps.
 */
class CommonStepKernel : public IntegrateRefinedStepKernel {
  public:
    CommonStepKernel(const OpenMM::Platform& platform, OpenMM::ContextImpl& context);
    void initialize(const Partition& partition) override;
    void setShapes(const Shapes& shapes) override;
    void openStep(const PassPlan& plan, double tolerance) override;
    void closeStep(const PassPlan& plan, double tolerance) override;
    EnergySums readSums() override;
    void scaleVelocities(double scale) override;
    double computeKineticEnergy() override;
    void saveAtoms() override;
    void restoreAtoms() override;
    void sortAtoms() override;
    bool takeAtomsWereSorted() override;
    void markPositions() override;
    bool positionsLeftMark() override;

  private:
    /** What sorting has voided. It is shared with a listener that the ComputeContext owns. */
    struct Voided {
        bool loads = false, shapes = false;
    };
    class SortListener;

    void createArrays();
    void setArguments(OpenMM::ComputeKernel& kernel);
    void setMixed(OpenMM::ComputeKernel& kernel, int index, double value);
    void placeShapes();
    void launch(OpenMM::ComputeKernel& kernel, const PassPlan& plan, int stages);

    OpenMM::ComputeContext& cc;
    const Partition* partition = nullptr;
    const std::shared_ptr<Voided> voided = std::make_shared<Voided>();
    const bool usesDoubles;
    int numGroups = 0, markedForceCount = -1;
    bool isMarked = false;
    std::vector<int> shapeStartOfAtom, placedShapes;
    std::vector<char> downloadedSums;
    OpenMM::ComputeArray bodyStart, bodyAtoms, shapeStart, shapeValues, bodyLoads, bodyFields;
    OpenMM::ComputeArray pointAtoms, pointLoads, pointFields, groupSums, mark, differs;
    std::vector<OpenMM::ArrayInterface*> saved;
    OpenMM::ComputeArray copies[5];
    OpenMM::ComputeKernel openKernel, closeKernel, pauseKernel, compareKernel;
};

} // namespace Refined
