#include "BondedForces.h"
#include "ForceTerms.h"
#include "OpenMM.h"
#include "Water.h"
#include <algorithm>

using namespace OpenMM;
using std::vector;

namespace Refined {
namespace {

template <class... Kinds> bool isOneOf(const Force& force) {
    return (dynamic_cast<const Kinds*>(&force) || ...);
}

template <class... Kinds> bool isOneWithoutParameters(const Force& force) {
    return (
        (isOneOf<Kinds>(force) && static_cast<const Kinds&>(force).getNumGlobalParameters() == 0) ||
        ...);
}

unsigned groupsOf(const Force& force) {
    if (isOneOf<CMMotionRemover>(force) || isBarostat(force))
        return 0;
    unsigned groups = 1u << force.getForceGroup();
    const auto* nonbonded = dynamic_cast<const NonbondedForce*>(&force);
    if (nonbonded && nonbonded->getReciprocalSpaceForceGroup() >= 0)
        groups |= 1u << nonbonded->getReciprocalSpaceForceGroup();
    return groups;
}

void forEachTerm(const Force& force, const std::function<void(const BondedTerm&)>& visit) {
    const ForceTerms* terms = ForceTerms::of(force);
    if (!terms || isOneOf<CustomExternalForce, CustomCentroidBondForce>(force))
        return;
    Term read;
    BondedTerm term{{}, terms->isInternal()};
    for (int i = 0, count = terms->count(force); i < count; i++) {
        terms->read(force, i, read);
        term.particles.swap(read.particles);
        visit(term);
    }
}

std::string whyLeftOut(unsigned bondedGroups) {
    std::string groups;
    for (int group = 0; group < 32; group++)
        if (bondedGroups >> group & 1)
            groups += (groups.empty() ? "" : " and ") + std::to_string(group);
    return "The bonded forces are in group " + groups +
           ", which setIntegrationForceGroups leaves out. Add it there.";
}

/** Whether a term holds no rigid water. prepareSystem moves no other force. */
bool actsOnSolute(const Force& force, const vector<bool>& isWater) {
    bool acts = false;
    forEachTerm(force, [&](const BondedTerm& term) {
        acts |= std::none_of(term.particles.begin(), term.particles.end(), [&](size_t particle) {
            return particle < isWater.size() && isWater[particle];
        });
    });
    return acts;
}

std::string whyNoInnerGroup(const System& system, const Partition& partition) {
    vector<bool> isWater(system.getNumParticles());
    for (const RigidBody& body : partition.bodies)
        for (int atom : body.atoms)
            isWater[atom] = oxygenOf(system, body) >= 0;
    const std::string instead = " use LongStepIntegrator, which needs no force groups.";
    std::string cause = "No bonded force acts outside rigid water, so prepareSystem has none to "
                        "set apart. Leave innerSteps at 1.";
    for (int i = 0; i < system.getNumForces(); i++) {
        const Force& force = system.getForce(i);
        if (!actsOnSolute(force, isWater))
            continue;
        if (!mayBeInner(force)) {
            cause =
                force.getName() + " has a global parameter. Leave innerSteps at 1, or" + instead;
            continue;
        }
        if (force.getForceGroup() == 0)
            return "Call system = prepareSystem(system) first, or" + instead;
        for (int j = 0; j < system.getNumForces(); j++) {
            const Force& other = system.getForce(j);
            if (!mayBeInner(other) && groupsOf(other) & groupsOf(force))
                return other.getName() + " shares group " + std::to_string(force.getForceGroup()) +
                       " with " + force.getName() + ". Give it another group, or" + instead;
        }
    }
    return cause;
}

} // namespace

bool isBarostat(const Force& force) {
    return isOneOf<MonteCarloBarostat, MonteCarloAnisotropicBarostat, MonteCarloMembraneBarostat,
                   MonteCarloFlexibleBarostat>(force);
}

vector<int> removalIntervals(const System& system) {
    vector<int> intervals;
    for (int i = 0; i < system.getNumForces(); i++)
        if (const auto* remover = dynamic_cast<const CMMotionRemover*>(&system.getForce(i)))
            intervals.push_back(std::max(remover->getFrequency(), 1));
    return intervals;
}

bool mayBeInner(const Force& force) {
    return isOneOf<HarmonicBondForce, HarmonicAngleForce, PeriodicTorsionForce, RBTorsionForce,
                   CMAPTorsionForce>(force) ||
           isOneWithoutParameters<CustomBondForce, CustomAngleForce, CustomTorsionForce,
                                  CustomCompoundBondForce>(force);
}

int groupsOfBondedForces(const System& system) {
    unsigned inner = 0, outer = 0;
    for (int i = 0; i < system.getNumForces(); i++)
        (mayBeInner(system.getForce(i)) ? inner : outer) |= groupsOf(system.getForce(i));
    return inner & ~outer;
}

void checkInnerGroups(const System& system, const Partition& partition, int bondedGroups,
                      int integrated) {
    if (!(bondedGroups & integrated))
        throw OpenMMException(
            "innerSteps needs a force group that holds only bonded forces without global "
            "parameters, and the integrator's groups have none. " +
            (bondedGroups ? whyLeftOut(bondedGroups) : whyNoInnerGroup(system, partition)));
}

void forEachBondedTerm(const System& system, const std::function<void(const BondedTerm&)>& visit) {
    for (int i = 0; i < system.getNumForces(); i++)
        forEachTerm(system.getForce(i), visit);
}

} // namespace Refined
