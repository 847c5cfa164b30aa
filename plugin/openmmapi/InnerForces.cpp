#include "InnerForces.h"
#include <utility>

using namespace OpenMM;
using std::vector;

namespace Refined {

InnerForces::InnerForces(ContextImpl& outer, const MotionModel& model)
    : outer(outer), copy(outer.getSystem(), model),
      linked(outer.createLinkedContext(copy.system(), integrator)) {
    linked->setPositions(vector<Vec3>(atoms().size()));
}

bool InnerForces::catchUp() {
    if (!isBehind)
        return false;
    if (termsAreBehind)
        copy.update(*linked);
    for (const auto& [name, value] : context().getParameters())
        if (const double wanted = outer.getParameter(name); wanted != value)
            linked->setParameter(name, wanted);
    Vec3 a, b, c;
    outer.getPeriodicBoxVectors(a, b, c);
    linked->setPeriodicBoxVectors(a, b, c);
    isBehind = termsAreBehind = false;
    return true;
}

double InnerForces::evaluateAt(const Vec3* box, int groups, Vec3* positions) {
    fallBehind();
    catchUp();
    fallBehind();
    vector<Vec3> values;
    for (int atom : atoms())
        values.push_back(positions[atom]);
    linked->setPeriodicBoxVectors(box[0], box[1], box[2]);
    linked->setPositions(values);
    const double energy = context().calcForcesAndEnergy(true, true, groups);
    context().getForces(values);
    std::fill_n(positions, outer.getSystem().getNumParticles(), Vec3());
    for (size_t i = 0; i < values.size(); i++)
        positions[atoms()[i]] = values[i];
    return energy;
}

} // namespace Refined
