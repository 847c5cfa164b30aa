#include "CommonBodyKernel.h"
#include "BodyPass.h"
#include "openmm/common/ContextSelector.h"
#include <cstring>
#include <typeinfo>

using namespace OpenMM;
using std::vector;

namespace Refined {
namespace {

/** Tells OpenMM to keep each body whole when it sorts and wraps molecules. */
class BodyInfo : public ComputeForceInfo {
  public:
    explicit BodyInfo(const Partition& partition) {
        for (const RigidBody& body : partition.bodies)
            bodies.push_back(body.atoms);
    }
    int getNumParticleGroups() override { return bodies.size(); }
    void getParticlesInGroup(int index, vector<int>& atoms) override { atoms = bodies[index]; }
    bool areGroupsIdentical(int a, int b) override { return bodies[a].size() == bodies[b].size(); }

    AtomLists bodies;
};

void describeBodies(ComputeContext& cc, const Partition& partition) {
    const BodyInfo info(partition);
    bool isTooLate = false;
    for (const ComputeForceInfo* other : cc.getForceInfos()) {
        const auto* sibling = dynamic_cast<const BodyInfo*>(other);
        if (sibling && sibling->bodies == info.bodies)
            return;
        // OpenMM adds this one as it fixes the molecules, for the first integrator of a Context.
        isTooLate |= std::strstr(typeid(*other).name(), "VirtualSiteInfo") != nullptr;
    }
    if (!isTooLate)
        for (ComputeContext* each : cc.getAllContexts())
            each->addForce(new BodyInfo(info));
    else if (cc.getNonbondedUtilities().getUseCutoff())
        throw OpenMMException("On a GPU, an integrator with bodies= must be the first in its "
                              "CompoundIntegrator, or name the same bodies as the first.");
}

} // namespace

void CommonBodyKernel::initialize(const Partition& partition, const ThermostatProgram& thermostat) {
    start(thermostat, unitsOf(partition.bodies), partition);
    if (partition.bodiesAreNamed) // constraints hold the others together
        describeBodies(cc, partition);
    createLedger(thermostat);
    ContextSelector selector(cc);
    auto pass = std::make_unique<BodyPass>(cc, partition, *deviceLedger);
    const vector<ArrayInterface*> loads{&pass->bodyLoads, &pass->pointLoads};
    adoptPass(std::move(pass), loads);
}

} // namespace Refined
