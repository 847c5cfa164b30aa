#pragma once

#include "openmmapi/ThermostatProgram.h"
#include "system/Shapes.h"

namespace Refined {

/** How a BodyModel sets up its StepKernel. */
class BodyKernel {
  public:
    static constexpr const char* Name = "IntegrateRefinedStep";
    virtual ~BodyKernel() = default;
    /** Called before CustomIntegrator::initialize. The arguments outlive the kernel. */
    virtual void initialize(const Partition& partition, const ThermostatProgram& thermostat) = 0;
    /** The shape of each body, followed by the roots of its mass and of its three moments. */
    virtual void setTables(const Shapes& tables) = 0;
};

} // namespace Refined
