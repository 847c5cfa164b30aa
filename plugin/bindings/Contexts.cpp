// An integrator's Context, for Python's checks. OpenMM's own wrappers keep no link to it.

#include "Calls.h"
#include "Loan.h"
#include "openmm/Context.h"
#include <cstdint>
#include <utility>

using namespace OpenMM;

namespace Refined {
namespace {

thread_local void* laidOut = nullptr;

Context& contextOf(RefinedIntegrator& integrator) { return integrator.bound().context.getOwner(); }

} // namespace

void LoanProxy::serialize(const void*, SerializationNode&) const {
    throw OpenMMException("A RefinedLoan cannot be written.");
}

void* LoanProxy::deserialize(const SerializationNode&) const {
    if (!laidOut)
        throw OpenMMException("This XML holds no object: only openmm-refined reads a RefinedLoan.");
    return std::exchange(laidOut, nullptr);
}

/** Nothing, or the number of its Binding and the address of its Context. */
OF_INTEGRATOR(refinedBinding) {
    if (it.isBound())
        out << it.bound().number << reinterpret_cast<uintptr_t>(&contextOf(it));
}

OF_LIBRARY(refinedLiveBindings) { out.all(Binding::liveNumbers()); }

/** The step count, the time, the box, and each parameter, whose names are the texts. */
OF_INTEGRATOR(refinedMoment) {
    ContextImpl& context = it.bound().context;
    Vec3 box[3];
    context.getPeriodicBoxVectors(box[0], box[1], box[2]);
    (out << context.getStepCount() << context.getTime()).all(box);
    for (const auto& [name, value] : context.getParameters())
        (out << value).addText(name);
}

/** Python must not own it. */
OF_INTEGRATOR(refinedLayOutSystem) { laidOut = const_cast<System*>(&contextOf(it).getSystem()); }

/** Takes the kinds of data and the force groups. Python will own it. */
OF_INTEGRATOR(refinedLayOutState) {
    const int types = in.whole(), groups = in.whole();
    laidOut = new State(contextOf(it).getState(types, /*enforcePeriodicBox=*/false, groups));
}

OF_INTEGRATOR(refinedSetPositions) {
    contextOf(it).setPositions(in.vectors(it.bound().model->masses.size()));
}

OF_INTEGRATOR(refinedPlaceSites) { contextOf(it).computeVirtualSites(); }

/** For each molecule, its size and its particles. */
OF_INTEGRATOR(refinedMolecules) {
    for (const std::vector<int>& molecule : contextOf(it).getMolecules())
        (out << molecule.size()).all(molecule);
}

/** A line for its name, and then one for each property's name and one for its value. */
OF_INTEGRATOR(refinedPlatform) {
    const Platform& platform = contextOf(it).getPlatform();
    out.text = platform.getName();
    for (const std::string& name : platform.getPropertyNames())
        out.text += "\n" + name + "\n" + platform.getPropertyValue(contextOf(it), name);
}

/** Takes whether it is lent from now on: see RefinedIntegrator::setLent. */
OF_INTEGRATOR(refinedSetLent) { it.setLent(in.whole()); }

} // namespace Refined
