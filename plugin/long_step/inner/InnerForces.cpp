#include "InnerForces.h"
#include "OpenMMVersions.h"
#include "system/Digest.h"

using namespace OpenMM;
using std::vector;

namespace Refined {

namespace {

Context* linkTo(ContextImpl& outer, const System& system, Integrator& integrator) {
    if (!canLinkTo(outer))
        throw OpenMMException("Inner steps on several CUDA devices need OpenMM 8.3 or later. Give "
                              "DeviceIndex one device, or update OpenMM.");
    return outer.createLinkedContext(system, integrator);
}

} // namespace

InnerForces::InnerForces(ContextImpl& outer, const MoverList& model)
    : outer(outer), copy(outer.getSystem(), model),
      linked(linkTo(outer, copy.system(), integrator)) {
    linked->setPositions(vector<Vec3>(atoms().size()));
    for (int m = 0; m < model.numSoluteMovers; m++)
        numMoving += model.movers[m].atoms.size();
}

uint64_t InnerForces::digest() {
    Digest digest = Digest().add(copy.digest());
    for (const auto& parameter : context().getParameters())
        digest.add(outer.getParameter(parameter.first));
    return digest.value;
}

bool InnerForces::feelsBox() const {
    for (int i = 0; i < copy.system().getNumForces(); i++) {
        const Force& force = copy.system().getForce(i);
        const ForceTerms* terms = ForceTerms::of(force);
        if (force.usesPeriodicBoundaryConditions() || !terms || !terms->isInternal())
            return true;
    }
    return false;
}

bool InnerForces::catchUp() {
    if (!isBehind)
        return false;
    for (const auto& [name, value] : context().getParameters()) {
        const double wanted =
            outer.getParameter(name) + (name == difference.parameter ? difference.step : 0);
        if (wanted != value)
            linked->setParameter(name, wanted);
    }
    Vec3 box[3];
    outer.getPeriodicBoxVectors(box[0], box[1], box[2]);
    for (int entry = 0; entry < 9; entry++)
        box[entry / 3][entry % 3] *= 1 + difference.strain[entry % 3];
    linked->setPeriodicBoxVectors(box[0], box[1], box[2]);
    isBehind = false;
    return true;
}

vector<Vec3> InnerForces::evaluateAt(const Vec3* box, int groups, const vector<Vec3>& positions) {
    fallBehind();
    catchUp();
    fallBehind();
    vector<Vec3> values;
    for (int atom : atoms())
        values.push_back(positions[atom]);
    linked->setPeriodicBoxVectors(box[0], box[1], box[2]);
    linked->setPositions(values);
    context().calcForcesAndEnergy(true, false, groups);
    context().getForces(values);
    vector<Vec3> forces(positions.size());
    for (size_t i = 0; i < values.size(); i++)
        forces[atoms()[i]] = values[i];
    return forces;
}

} // namespace Refined
