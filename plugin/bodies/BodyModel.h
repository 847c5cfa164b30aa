#pragma once

#include "openmmapi/ThermostatProgram.h"
#include "stepping/Model.h"

namespace Refined {

/** Rigid bodies and points, with the System's masses. Inner steps take whole force groups. */
class BodyModel final : public Model {
  public:
    BodyModel(OpenMM::ContextImpl& context, const Settings& settings,
              const ThermostatProgram& thermostat);

    StepKernel& kernel() override { return handle.getAs<StepKernel>(); }
    void resume(int groups) override;
    std::array<int, 2> divide(int groups) const override;
    bool takesTotalForces() const override { return !hasInnerSteps; }
    bool hasStencil() const override { return !hasInnerSteps; }
    std::vector<double> weights() const override { return masses; }

  private:
    Count count(const Shapes& shapes) const override;
    void setTables(const Shapes& shapes) override;

    const Partition partition;
    const bool hasInnerSteps;
    const int bondedGroups; // those that inner steps may take
    OpenMM::Kernel handle;
};

} // namespace Refined
