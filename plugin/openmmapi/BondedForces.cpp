#include "BondedForces.h"
#include "OpenMM.h"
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
    if (isOneOf<CMMotionRemover, MonteCarloBarostat, MonteCarloAnisotropicBarostat,
                MonteCarloMembraneBarostat, MonteCarloFlexibleBarostat>(force))
        return 0;
    unsigned groups = 1u << force.getForceGroup();
    const auto* nonbonded = dynamic_cast<const NonbondedForce*>(&force);
    if (nonbonded && nonbonded->getReciprocalSpaceForceGroup() >= 0)
        groups |= 1u << nonbonded->getReciprocalSpaceForceGroup();
    return groups;
}

void forEachTerm(const Force& force, const std::function<void(const BondedTerm&)>& visit) {
    BondedTerm term{{}, true};
    vector<int>& p = term.particles;
    vector<double> custom;
    double x; // the parameters do not matter here
    int n;
    auto each = [&](int count, int size, auto read) {
        p.resize(size);
        for (int i = 0; i < count; i++) {
            read(i);
            visit(term);
        }
    };
    if (const auto* f = dynamic_cast<const HarmonicBondForce*>(&force))
        each(f->getNumBonds(), 2, [&](int i) { f->getBondParameters(i, p[0], p[1], x, x); });
    if (const auto* f = dynamic_cast<const HarmonicAngleForce*>(&force))
        each(f->getNumAngles(), 3,
             [&](int i) { f->getAngleParameters(i, p[0], p[1], p[2], x, x); });
    if (const auto* f = dynamic_cast<const PeriodicTorsionForce*>(&force))
        each(f->getNumTorsions(), 4,
             [&](int i) { f->getTorsionParameters(i, p[0], p[1], p[2], p[3], n, x, x); });
    if (const auto* f = dynamic_cast<const RBTorsionForce*>(&force))
        each(f->getNumTorsions(), 4,
             [&](int i) { f->getTorsionParameters(i, p[0], p[1], p[2], p[3], x, x, x, x, x, x); });
    if (const auto* f = dynamic_cast<const CMAPTorsionForce*>(&force))
        each(f->getNumTorsions(), 8, [&](int i) {
            f->getTorsionParameters(i, n, p[0], p[1], p[2], p[3], p[4], p[5], p[6], p[7]);
        });
    if (const auto* f = dynamic_cast<const CustomBondForce*>(&force))
        each(f->getNumBonds(), 2, [&](int i) { f->getBondParameters(i, p[0], p[1], custom); });
    if (const auto* f = dynamic_cast<const CustomAngleForce*>(&force))
        each(f->getNumAngles(), 3,
             [&](int i) { f->getAngleParameters(i, p[0], p[1], p[2], custom); });
    if (const auto* f = dynamic_cast<const CustomTorsionForce*>(&force))
        each(f->getNumTorsions(), 4,
             [&](int i) { f->getTorsionParameters(i, p[0], p[1], p[2], p[3], custom); });
    term.isInternal = false; // this kind can read the coordinates themselves
    if (const auto* f = dynamic_cast<const CustomCompoundBondForce*>(&force))
        each(f->getNumBonds(), 0, [&](int i) { f->getBondParameters(i, p, custom); });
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
    for (const RigidBody& body : partition.bodies) {
        double mass = 0;
        for (int atom : body.atoms)
            mass += system.getParticleMass(atom);
        for (int atom : body.atoms) // from H2O to T2O
            isWater[atom] = body.atoms.size() == 3 && mass > 17.9 && mass < 22.1;
    }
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
