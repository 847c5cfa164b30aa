#pragma once

#include "DevicePass.h"
#include "KeptAtoms.h"
#include "SilentEnergy.h"
#include <memory>

namespace Refined {

/** What the kernels of CUDA, OpenCL and HIP share. */
class CommonStepKernel : public FusingKernel {
  public:
    CommonStepKernel(const std::string& name, const OpenMM::Platform& platform,
                     OpenMM::ContextImpl& context);
    void endStep() override;
    int stepsBetweenChecks() const override { return MAX_UNREAD_STEPS; }
    double computeKineticEnergy() override;
    std::vector<OpenMM::Vec3> readAtoms(const std::vector<int>& atoms) override;
    bool meets(const std::vector<Constraint>& constraints, double tolerance) override;
    std::unique_ptr<Molecules> createMolecules(const std::vector<double>& factors) override;
    std::vector<float> takeBlame() override;
    void keepAtoms(Kept which) override;
    bool takeAtomsWereSorted() override;
    void markPositions() override;
    bool positionsLeftMark() override;

  protected:
    /** Set-up calls these two in turn. A virtual step saves the loads that it is given. */
    void createLedger(const ThermostatProgram& thermostat);
    void adoptPass(std::unique_ptr<DevicePass> pass, std::vector<OpenMM::ArrayInterface*> loads);
    void uploadTables(const Shapes& tables);
    double evaluate(Forces which, int groups, Energy energy) override;

    OpenMM::ComputeContext& cc;
    std::optional<DeviceLedger> deviceLedger;

  private:
    /** What sorting has voided. It is shared with a listener that the ComputeContext owns. */
    struct Voided {
        bool loads = false, shapes = false;
        std::array<bool, 3> keptOrders{}; // by Kept
    };
    class SortListener;

    void runPass(const std::vector<Stage>& stages, Pass pass) override;
    void runBooking(const Booking& booking) override;
    void saveAtoms() override;
    void restoreAtoms() override;
    void restoreKeptAtoms(Kept which) override;
    void downloadLedger() override;
    void uploadLedger() override;
    void createMarkKernels();
    bool findsDifference(const OpenMM::ComputeKernel& comparison, int count);

    const std::shared_ptr<Voided> voided = std::make_shared<Voided>();
    int markedForceCount = -1;
    OpenMM::ComputeArray mark, differs, fewAtoms, ends, squares;
    OpenMM::ComputeKernel markKernel, compareKernel, readKernel, lengthKernel;
    std::vector<OpenMM::ArrayInterface*> saved;
    OpenMM::ComputeArray copies[5];
    std::optional<KeptAtoms> kept[3];         // by Kept, once they are needed
    std::optional<SilentEnergy> silentEnergy; // with one device
    std::unique_ptr<DevicePass> devicePass;
};

} // namespace Refined
