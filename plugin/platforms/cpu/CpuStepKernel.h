#pragma once

#include "CpuBodies.h"
#include "CpuBonded.h"
#include "CpuPoints.h"
#include "CpuThermostat.h"
#include "platforms/passes/FusingKernel.h"

namespace Refined {

/** For the Reference and CPU platforms, which keep their atoms in the same arrays. */
class CpuStepKernel : public FusingKernel {
  public:
    CpuStepKernel(const OpenMM::Platform& platform, OpenMM::ContextImpl& context, bool ofMovers);
    void initialize(const Partition& partition, const ThermostatProgram& thermostat,
                    InnerForces* inner) override;
    void setShapes(const Shapes& shapes) override;
    void endStep() override;
    int stepsBetweenChecks() const override { return 1; }
    double computeKineticEnergy() override;
    std::vector<OpenMM::Vec3> readAtoms(const std::vector<int>& atoms) override;
    std::unique_ptr<Molecules> createMolecules(const std::vector<double>& factors) override;
    std::vector<float> takeBlame() override;
    void keepAtoms(Kept which) override;

  private:
    void runPass(const std::vector<Stage>& stages, Pass pass) override;
    void runBooking(const Booking& booking) override;
    int book(const Booking& booking);
    void saveAtoms() override;
    void restoreAtoms() override;
    void restoreKeptAtoms(Kept which) override;
    double evaluate(Forces which, int groups, Energy energy) override;
    void evaluateInner(int groups);

    OpenMM::ReferencePlatform::PlatformData& data;
    const std::shared_ptr<OpenMM::ThreadPool> threads; // null on Reference
    const bool isReference;
    std::optional<CpuBodies> bodies;
    std::optional<CpuBonded> bonded;
    std::pair<uint64_t, int> bondedFor; // the digest of the inner terms, and the force groups
    std::optional<CpuPoints> points;
    std::optional<CpuThermostat> interpreter;
    PassResult found; // the last sums, and the first fault since the last booking
    std::vector<double> masses;
    std::vector<int> soluteAtoms;
    std::vector<OpenMM::Vec3> savedPositions, savedVelocities;
    struct Copy {
        std::vector<OpenMM::Vec3> positions, velocities;
        OpenMM::Vec3 box[3];
    } kept[2]; // by Kept
    std::vector<float> blame;
};

} // namespace Refined
