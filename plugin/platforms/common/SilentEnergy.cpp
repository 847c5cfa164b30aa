#include "SilentEnergy.h"
#include "openmm/internal/ForceImpl.h"
#include "openmm/kernels.h"

using namespace OpenMM;

namespace Refined {
namespace {

/** Takes OpenMM's last computations out of the context while it lives, so that none runs twice. */
struct LastComputations {
    explicit LastComputations(ComputeContext& cc) : cc(cc) { list.swap(cc.getPostComputations()); }
    ~LastComputations() { list.swap(cc.getPostComputations()); }
    ComputeContext& cc;
    std::vector<ComputeContext::ForcePostComputation*> list;
};

} // namespace

SilentEnergy::SilentEnergy(ContextImpl& context, ComputeContext& cc)
    : context(context), cc(cc),
      frame(context.getPlatform().createKernel(CalcForcesAndEnergyKernel::Name(), context)) {
    frame.getAs<CalcForcesAndEnergyKernel>().initialize(context.getSystem());
}

double SilentEnergy::evaluate(int groups) {
    auto& kernel = frame.getAs<CalcForcesAndEnergyKernel>();
    context.getLastForceGroups() = groups;
    while (true) {
        double energy = 0;
        kernel.beginComputation(context, true, true, groups);
        for (ForceImpl* force : context.getForceImpls())
            energy += force->calcForcesAndEnergy(context, true, true, groups);
        cc.getBondedUtilities().computeInteractions(groups);
        cc.getNonbondedUtilities().computeInteractions(groups, true, true);
        const LastComputations last(cc);
        for (ComputeContext::ForcePostComputation* computation : last.list)
            energy += computation->computeForceAndEnergy(true, true, groups);
        // With no group and no energy, this only gathers the forces that are there.
        bool isValid = true; // false if the neighbour list had to grow
        kernel.finishComputation(context, true, false, /*groups=*/0, isValid);
        if (isValid)
            return energy;
    }
}

} // namespace Refined
