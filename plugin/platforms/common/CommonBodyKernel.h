#pragma once

#include "CommonStepKernel.h"
#include "bodies/BodyKernel.h"

namespace Refined {

class CommonBodyKernel final : public CommonStepKernel, public BodyKernel {
  public:
    using CommonStepKernel::CommonStepKernel;
    void initialize(const Partition& partition, const ThermostatProgram& thermostat) override;
    void setTables(const Shapes& tables) override { uploadTables(tables); }
};

} // namespace Refined
