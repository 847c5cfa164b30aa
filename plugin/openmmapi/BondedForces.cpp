#include "BondedForces.h"
#include "OpenMM.h"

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

void checkInnerGroups(int groups) {
    if (!groups)
        throw OpenMMException(
            "innerSteps needs a force group that holds only bonded forces without global "
            "parameters, and the integrator's groups have none. Call system = "
            "prepareSystem(system) first, or leave innerSteps at 1.");
}

void forEachBondedTerm(const System& system, const std::function<void(const BondedTerm&)>& visit) {
    for (int i = 0; i < system.getNumForces(); i++)
        forEachTerm(system.getForce(i), visit);
}

} // namespace Refined
