#include "CommonMoverKernel.h"
#include "openmm/common/ContextSelector.h"

using namespace OpenMM;

namespace Refined {

void CommonMoverKernel::initialize(const MoverList& movers, const ThermostatProgram& thermostat,
                                   InnerForces* inner) {
    start(thermostat, unitsOf(movers.movers));
    createLedger(thermostat);
    ContextSelector selector(cc);
    auto pass = std::make_unique<MoverPass>(cc, movers.movers, *deviceLedger, inner);
    moverPass = pass.get();
    adoptPass(std::move(pass), {}); // no measurement changes the loads of movers
}

double CommonMoverKernel::evaluate(Forces which, int groups, Energy energy) {
    if (which == SLOW)
        return CommonStepKernel::evaluate(which, groups, energy);
    ContextSelector selector(cc);
    moverPass->evaluateInner(groups);
    return 0; // the total has this energy too
}

} // namespace Refined
