#pragma once

#include "DeviceLedger.h"
#include "NetworkSolver.h"
#include "SilentEnergy.h"
#include <memory>

namespace Refined {

/**
 * For CUDA, OpenCL and HIP. OpenMM's sorting swaps whole, identical molecules, so a body's place
 * in the arrays always holds some body of its kind; only the shapes must follow the swaps.
 */
class CommonStepKernel : public FusingKernel {
  public:
    CommonStepKernel(const OpenMM::Platform& platform, OpenMM::ContextImpl& context);
    void initialize(const Partition& partition, const ThermostatProgram& thermostat) override;
    void setShapes(const Shapes& shapes) override;
    void endStep() override;
    int stepsBetweenChecks() const override { return MAX_UNREAD_STEPS; }
    double computeKineticEnergy() override;
    bool takeAtomsWereSorted() override;
    void markPositions() override;
    bool positionsLeftMark() override;

  private:
    /** What sorting has voided. It is shared with a listener that the ComputeContext owns. */
    struct Voided {
        bool loads = false, shapes = false;
    };
    class SortListener;

    void runPass(const std::vector<Stage>& stages, Pass pass) override;
    void runBooking(const Booking& booking) override;
    double evaluate(Forces which, int groups, Energy energy) override;
    void saveAtoms() override;
    void restoreAtoms() override;
    void downloadLedger() override;
    void uploadLedger() override;

    void createBodyArrays();
    void createPointArrays();
    void createKernels();
    void placeShapes();
    void setStages(const std::vector<Stage>& stages, const Pass& pass);
    void launch(int beginPhase, int endPhase, bool sums, int bodies, int groups);

    OpenMM::ComputeContext& cc;
    const std::shared_ptr<Voided> voided = std::make_shared<Voided>();
    std::vector<int> bodyOrder; // the solute's first
    int numSoluteBodies = 0, numGroups = 0, numSoluteGroups = 0;
    int maxBlocks = 0, numPartials = 0, markedForceCount = -1;
    std::vector<int> shapeStartOfAtom, placedShapes;
    OpenMM::ComputeArray bodyStart, bodyAtoms, shapeStart, shapeValues, bodyLoads, bodyFields;
    OpenMM::ComputeArray pointAtoms, groups, ends, lengths, pointLoads, pointFields, mark, differs;
    std::vector<OpenMM::ArrayInterface*> saved;
    OpenMM::ComputeArray copies[5];
    OpenMM::ComputeKernel passKernel, markKernel, compareKernel;
    std::optional<SilentEnergy> silentEnergy; // with one device
    std::optional<DeviceLedger> deviceLedger;
    std::optional<NetworkSolver> networks; // if there are any
};

} // namespace Refined
