#pragma once

#include "FusingKernel.h"
#include "long_step/MoverKernel.h"

namespace Refined {

/** How the passes over movers are fused, on any platform. `Base` is that one's FusingKernel. */
template <class Base> class OfMovers : public Base, public MoverKernel {
  public:
    using Base::Base;

  private:
    /** Movers keep their momenta from step to step, and what comes after the sums waits. */
    void finishStep() override {
        if (!this->booking.isEmpty())
            this->flushStages(/*writesVelocities=*/false);
    }

    /** Their velocities may be many steps behind. */
    void dropParkedMomenta() override {}

    /** The inner forces have arrays of their own, so their last gathering can share a later pass.
     */
    bool precedesSlowForces(const Stage& stage) const override {
        const bool isKick = stage.kind == STAGE_KICK || stage.kind == STAGE_CONSTRAINED_KICK;
        return !((stage.kind == STAGE_GATHER || isKick) && stage.option == FAST);
    }
};

} // namespace Refined
