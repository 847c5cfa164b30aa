#pragma once

#include "openmm/Kernel.h"
#include "openmm/common/ComputeContext.h"
#include "openmm/internal/ContextImpl.h"

namespace Refined {

/**
 * Evaluates the forces and the energy on one device, but leaves the energy in the device's buffer.
 * The Context's own evaluation would download it, and so wait.
 */
class SilentEnergy {
  public:
    SilentEnergy(OpenMM::ContextImpl& context, OpenMM::ComputeContext& cc);
    /** Returns the part of the energy that the host works out, such as a dispersion correction. */
    double evaluate(int groups);

  private:
    OpenMM::ContextImpl& context;
    OpenMM::ComputeContext& cc;
    OpenMM::Kernel frame; // begins and finishes an evaluation; on one device it has no state
};

} // namespace Refined
