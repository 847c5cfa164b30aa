#pragma once

#include "CommonStepKernel.h"
#include "MoverPass.h"
#include "platforms/passes/OfMovers.h"

namespace Refined {

class CommonMoverKernel final : public OfMovers<CommonStepKernel> {
  public:
    using OfMovers::OfMovers;
    void initialize(const MoverList& movers, const ThermostatProgram& thermostat,
                    InnerForces* inner) override;
    void setTables(const Shapes& tables) override { uploadTables(tables); }

  private:
    double evaluate(Forces which, int groups, Energy energy) override;

    MoverPass* moverPass = nullptr;
};

} // namespace Refined
