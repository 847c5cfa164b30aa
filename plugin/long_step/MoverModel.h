#pragma once

#include "long_step/inner/InnerForces.h"
#include "openmmapi/ThermostatProgram.h"
#include "stepping/Model.h"

namespace Refined {

/** Movers, with the inertia for a long step. Inner steps take a private copy of their forces. */
class MoverModel final : public Model {
  public:
    MoverModel(OpenMM::ContextImpl& context, const Settings& settings,
               const ThermostatProgram& thermostat, double stepSize);
    const MoverList& movers() const { return list; }

    StepKernel& kernel() override { return handle.getAs<StepKernel>(); }
    void resume(int groups) override;
    bool followStep(double stepSize) override;
    void forceWasUpdated() override;
    void forcesStartAnew() override;

    /** The slow force is the total less the copy's. */
    std::array<int, 2> divide(int groups) const override { return {groups, groups}; }
    bool takesTotalForces() const override { return true; }
    bool removesMomentum() const override { return true; }
    double massToStop(long long step) const override;

    bool hasStencil() const override { return false; }
    bool hasRefinedStates() const override { return true; }
    std::vector<double> weights() const override;
    InnerForces* innerForces() override { return inner.get(); }

  private:
    Count count(const Shapes& shapes) const override;
    void setTables(const Shapes& shapes) override;
    void checkPositions(const std::vector<OpenMM::Vec3>& positions) const override;
    void adopt(MoverList found, double stepSize);

    const double maxTemperature;
    const std::vector<int> removals; // the intervals of its CMMotionRemovers
    MoverList list;
    double modelledStep = 0, mass = 0;
    std::unique_ptr<InnerForces> inner;
    OpenMM::Kernel handle;
};

} // namespace Refined
