#pragma once

#include "CpuBlocks.h"
#include "CpuThermostat.h"
#include "openmm/reference/ReferencePlatform.h"
#include "platforms/passes/FusingKernel.h"

namespace Refined {

/** What the kernels of Reference and CPU share. Those keep their atoms in the same arrays. */
class CpuStepKernel : public FusingKernel {
  public:
    CpuStepKernel(const std::string& name, const OpenMM::Platform& platform,
                  OpenMM::ContextImpl& context);
    void endStep() override;
    int stepsBetweenChecks() const override { return 1; }
    double computeKineticEnergy() override;
    std::vector<OpenMM::Vec3> readAtoms(const std::vector<int>& atoms) override;
    bool meets(const std::vector<Constraint>& constraints, double tolerance) override;
    std::unique_ptr<Molecules> createMolecules(const std::vector<double>& factors) override;
    std::vector<float> takeBlame() override;
    void keepAtoms(Kept which) override;

  protected:
    /** Takes all atoms through a pass. */
    virtual PassResult passOver(const std::vector<Stage>& stages, BodyWork work) = 0;
    void saveAtoms() override;
    void restoreAtoms() override;

    static OpenMM::ReferencePlatform::PlatformData& dataOf(OpenMM::ContextImpl& context);
    static double* doublesOf(std::vector<OpenMM::Vec3>* vectors);

    OpenMM::ReferencePlatform::PlatformData& data;
    const std::shared_ptr<OpenMM::ThreadPool> threads; // null on Reference
    std::optional<CpuThermostat> interpreter;
    std::optional<CpuBlocks> blocks;
    std::vector<float> blame;

  private:
    void runPass(const std::vector<Stage>& stages, Pass pass) override;
    void runBooking(const Booking& booking) override;
    int book(const Booking& booking);
    void restoreKeptAtoms(Kept which) override;

    const std::vector<double> masses;
    PassResult found; // the last sums, and the first fault since the last booking
    std::vector<OpenMM::Vec3> savedPositions, savedVelocities;
    struct Copy {
        std::vector<OpenMM::Vec3> positions, velocities;
        OpenMM::Vec3 box[3];
    } kept[3]; // by Kept
};

} // namespace Refined
