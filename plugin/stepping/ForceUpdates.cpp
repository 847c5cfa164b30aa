#include "ForceUpdates.h"
#include "openmm/CMMotionRemover.h"
#include "openmm/internal/ForceImpl.h"
#include "system/BondedForces.h"

using namespace OpenMM;

namespace Refined {

ForceUpdates::ForceUpdates(ContextImpl& context, bool removesMomentum, bool takesForces)
    : context(context), takesForces(takesForces) {
    for (ForceImpl* impl : context.getForceImpls()) {
        const Force& force = impl->getOwner();
        const bool isRemover = dynamic_cast<const CMMotionRemover*>(&force) != nullptr;
        if (!(isRemover && removesMomentum))
            turns.push_back({impl, isRemover, isBarostat(force)});
    }
}

ForceUpdates::Outcome ForceUpdates::run(bool isReplay) {
    Outcome outcome = Unchanged;
    for (const Turn& turn : turns) {
        if (isReplay && !turn.isRemover)
            continue;
        bool hasChanged = false;
        numEnergies = 0;
        turn.force->updateContextState(context, hasChanged);
        if (hasChanged)
            outcome =
                turn.isBarostat && numEnergies == 2 && takesForces ? ChangedWithForces : Changed;
        else if (numEnergies && outcome == ChangedWithForces) // a later move was tried and undone
            outcome = Changed;
    }
    numEnergies = 2;
    return outcome;
}

} // namespace Refined
