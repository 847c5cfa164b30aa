#include "LongStep.h"
#include "openmm/CMMotionRemover.h"
#include "openmm/OpenMMException.h"
#include <algorithm>
#include <cmath>
#include <numeric>

using namespace OpenMM;
using std::vector;

namespace Refined {
namespace {

RigidBody asBody(const Mover& mover) {
    return {mover.atoms, mover.constraints, mover.isSolute, mover.kind == Mover::Rigid};
}

double massOf(const Mover& mover) {
    return std::accumulate(mover.weights.begin(), mover.weights.end(), 0.0);
}

} // namespace

LongStep::LongStep(ContextImpl& context, double stepSize, const Settings& settings)
    : context(context), maxTemperature(settings.maxTemperature) {
    const System& system = context.getSystem();
    adopt(modelMotion(system, stepSize, maxTemperature), stepSize);
    for (int atom = 0; atom < system.getNumParticles(); atom++)
        masses.push_back(system.getParticleMass(atom));
    for (const Mover& mover : motion.movers)
        allMovers.bodies.push_back(asBody(mover));
    for (int i = 0; i < system.getNumForces(); i++)
        if (const auto* remover = dynamic_cast<const CMMotionRemover*>(&system.getForce(i)))
            removalIntervals.push_back(std::max(remover->getFrequency(), 1));
    if (settings.innerSteps > 1 && motion.numSoluteMovers > 0)
        inner = std::make_unique<InnerForces>(context, motion);
}

void LongStep::adopt(MotionModel found, double stepSize) {
    motion = std::move(found);
    modelledStep = std::max(stepSize, ModelStep);
    mass = 0;
    for (const Mover& mover : motion.movers)
        mass += massOf(mover);
}

Partition LongStep::rigidBodies() const {
    Partition partition;
    for (const Mover& mover : motion.movers)
        if (mover.kind != Mover::Star)
            partition.bodies.push_back(asBody(mover));
    return partition;
}

bool LongStep::followStep(double stepSize) {
    if (std::max(stepSize, ModelStep) == modelledStep)
        return false;
    MotionModel found = modelMotion(context.getSystem(), stepSize, maxTemperature);
    auto isSame = [](const Mover& a, const Mover& b) {
        return a.kind == b.kind && a.atoms == b.atoms && a.isSolute == b.isSolute;
    };
    if (!std::equal(found.movers.begin(), found.movers.end(), motion.movers.begin(),
                    motion.movers.end(), isSame))
        throw OpenMMException("The System's atoms, constraints or bonds have changed since its "
                              "Context was made. Call reinitialize(preserveState=True) first.");
    adopt(std::move(found), stepSize);
    return true;
}

void LongStep::checkRods(const vector<Vec3>& positions) const {
    for (const Mover& mover : motion.movers)
        for (size_t k = 0; mover.kind == Mover::Star && k < mover.constraints.size(); k++) {
            const int parent = mover.atoms[0], end = mover.atoms[k + 1];
            const Vec3 rod = positions[end] - positions[parent];
            const double length = std::sqrt(rod.dot(rod)), wanted = mover.constraints[k].distance;
            if (std::abs(length / wanted - 1) <= 0.5)
                continue;
            throw OpenMMException(
                "The constraint between " + describeAtoms({parent, end}) +
                (!std::isfinite(length) ? " has a position that is not finite."
                 : length == 0 ? " has both atoms at one point. Have the positions been set?"
                               : " is far from its length. If the molecule is split across the "
                                 "periodic box, make it whole."));
        }
}

/** Of the first movers. */
LongStep::Share LongStep::shareOf(int numMovers, const Shapes& shapes) const {
    Share share{};
    for (int m = 0, body = 0; m < numMovers; m++) {
        const Mover& mover = motion.movers[m];
        share.mass += massOf(mover);
        share.translation += 3;
        share.rotation += mover.kind == Mover::Star          ? 2 * int(mover.rodMasses.size())
                          : isLinearShape(shapes.of(body++)) ? 2
                                                             : 3;
    }
    return share;
}

DegreesOfFreedom LongStep::degreesOfFreedom(const Shapes& shapes) const {
    const Share all = shareOf(motion.movers.size(), shapes);
    const int removed = removalIntervals.empty() ? 0 : std::min(all.translation, 3);
    return {all.translation - removed + all.rotation, all.rotation};
}

double LongStep::soluteDegreesOfFreedom(const Shapes& shapes) const {
    const Share solute = shareOf(motion.numSoluteMovers, shapes);
    const double removed = removalIntervals.empty() || !solute.mass ? 0 : 3 * solute.mass / mass;
    return solute.translation + solute.rotation - removed;
}

double LongStep::massToStop(long long step) const {
    auto isDue = [&](int interval) { return step % interval == 0; };
    return std::any_of(removalIntervals.begin(), removalIntervals.end(), isDue) ? mass : 0;
}

} // namespace Refined
