#pragma once

#include "CpuBonded.h"
#include "CpuStepKernel.h"
#include "platforms/passes/OfMovers.h"

namespace Refined {

class CpuMoverKernel final : public OfMovers<CpuStepKernel> {
  public:
    using OfMovers::OfMovers;
    void initialize(const MoverList& movers, const ThermostatProgram& thermostat,
                    InnerForces* inner) override;
    void setTables(const Shapes& tables) override;

  private:
    PassResult passOver(const std::vector<Stage>& stages, BodyWork work) override;
    double evaluate(Forces which, int groups, Energy energy) override;
    void evaluateInner(int groups);
    std::optional<std::vector<OpenMM::ForceImpl*>> forcesBeyondKernel() const;

    const MoverList* list = nullptr;
    InnerForces* inner = nullptr;
    std::optional<CpuBonded> bonded;
    std::pair<uint64_t, int> bondedFor; // the digest of the inner terms, and the force groups
};

} // namespace Refined
