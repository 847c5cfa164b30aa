#pragma once

#include "long_step/inner/InnerForces.h"
#include "openmmapi/ThermostatProgram.h"
#include "system/Shapes.h"

namespace Refined {

/** How a MoverModel sets up its StepKernel. */
class MoverKernel {
  public:
    static constexpr const char* Name = "IntegrateLongStep";
    virtual ~MoverKernel() = default;
    /**
     * Called before CustomIntegrator::initialize. The arguments outlive the kernel, and the movers
     * keep their kinds and their atoms.
     *
     * @param inner  null if there are no inner steps to take
     */
    virtual void initialize(const MoverList& movers, const ThermostatProgram& thermostat,
                            InnerForces* inner) = 0;
    /** For each mover, laid out by MoverField. */
    virtual void setTables(const Shapes& tables) = 0;
};

} // namespace Refined
