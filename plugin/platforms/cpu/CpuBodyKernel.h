#pragma once

#include "CpuPoints.h"
#include "CpuStepKernel.h"
#include "bodies/BodyKernel.h"

namespace Refined {

class CpuBodyKernel final : public CpuStepKernel, public BodyKernel {
  public:
    using CpuStepKernel::CpuStepKernel;
    void initialize(const Partition& partition, const ThermostatProgram& thermostat) override;
    void setTables(const Shapes& tables) override;

  private:
    PassResult passOver(const std::vector<Stage>& stages, BodyWork work) override;
    double evaluate(Forces which, int groups, Energy energy) override;
    void saveAtoms() override;
    void restoreAtoms() override;

    std::optional<CpuPoints> points;
    std::vector<int> soluteAtoms;
};

} // namespace Refined
