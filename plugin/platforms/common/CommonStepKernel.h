#pragma once

#include "BodyPass.h"
#include "KeptAtoms.h"
#include "MoverPass.h"
#include "SilentEnergy.h"
#include <memory>

namespace Refined {

/** For CUDA, OpenCL and HIP. */
class CommonStepKernel : public FusingKernel {
  public:
    CommonStepKernel(const OpenMM::Platform& platform, OpenMM::ContextImpl& context, bool ofMovers);
    void initialize(const Partition& partition, const ThermostatProgram& thermostat,
                    InnerForces* inner) override;
    void setShapes(const Shapes& shapes) override;
    void endStep() override;
    int stepsBetweenChecks() const override { return MAX_UNREAD_STEPS; }
    double computeKineticEnergy() override;
    std::vector<OpenMM::Vec3> readAtoms(const std::vector<int>& atoms) override;
    std::unique_ptr<Molecules> createMolecules(const std::vector<double>& factors) override;
    std::vector<float> takeBlame() override;
    void keepAtoms(Kept which) override;
    bool takeAtomsWereSorted() override;
    void markPositions() override;
    bool positionsLeftMark() override;

  private:
    /** What sorting has voided. It is shared with a listener that the ComputeContext owns. */
    struct Voided {
        bool loads = false, shapes = false, keptOrder = false;
    };
    class SortListener;

    void runPass(const std::vector<Stage>& stages, Pass pass) override;
    void runBooking(const Booking& booking) override;
    double evaluate(Forces which, int groups, Energy energy) override;
    void saveAtoms() override;
    void restoreAtoms() override;
    void restoreKeptAtoms(Kept which) override;
    void downloadLedger() override;
    void uploadLedger() override;
    void createMarkKernels();

    OpenMM::ComputeContext& cc;
    const std::shared_ptr<Voided> voided = std::make_shared<Voided>();
    int markedForceCount = -1;
    OpenMM::ComputeArray mark, differs, fewAtoms;
    OpenMM::ComputeKernel markKernel, compareKernel, readKernel;
    std::vector<OpenMM::ArrayInterface*> saved;
    OpenMM::ComputeArray copies[5];
    std::optional<KeptAtoms> kept[2];         // by Kept, once they are needed
    std::optional<SilentEnergy> silentEnergy; // with one device
    std::optional<DeviceLedger> deviceLedger;
    std::optional<BodyPass> bodyPass;
    std::optional<MoverPass> moverPass;
    DevicePass* devicePass = nullptr; // the one of the two that there is
};

} // namespace Refined
