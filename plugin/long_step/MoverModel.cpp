#include "MoverModel.h"
#include "MoverKernel.h"
#include "long_step/inertia/Inertia.h"
#include "long_step/inertia/MoverTables.h"
#include "system/BondedForces.h"
#include <algorithm>
#include <cmath>
#include <numeric>

using namespace OpenMM;
using std::vector;

namespace Refined {
namespace {

double weightOf(const Mover& mover) {
    return std::accumulate(mover.weights.begin(), mover.weights.end(), 0.0);
}

RigidBodies rigidOnes(const vector<Mover>& movers) {
    RigidBodies bodies;
    for (const Mover& mover : movers)
        if (mover.kind != Mover::Star)
            bodies.push_back({mover});
    return bodies;
}

} // namespace

MoverModel::MoverModel(ContextImpl& context, const Settings& settings,
                       const ThermostatProgram& thermostat, double stepSize)
    : Model(context), maxTemperature(settings.maxTemperature),
      removals(removalIntervals(context.getSystem())),
      handle(createKernel(MoverKernel::Name, "another integrator with rotation=\"constraints\"")) {
    adopt(weighMovers(context.getSystem(), stepSize, maxTemperature), stepSize);
    if (settings.innerSteps > 1 && list.numSoluteMovers > 0)
        inner = std::make_unique<InnerForces>(context, list);
    start(rigidOnes(list.movers), unitsOf(list.movers));
    handle.getAs<MoverKernel>().initialize(list, thermostat, inner.get());
}

void MoverModel::adopt(MoverList found, double stepSize) {
    list = std::move(found);
    modelledStep = std::max(stepSize, ModelStep);
    mass = 0;
    for (const Mover& mover : list.movers)
        mass += weightOf(mover);
}

/** No pass places the copy's frozen atoms, and the user may have moved them without notice. */
void MoverModel::resume(int) {
    if (inner && inner->hasFrozenAtoms())
        inner->fallBehind();
}

void MoverModel::forceWasUpdated() {
    if (inner)
        inner->copyTerms();
}

void MoverModel::forcesStartAnew() {
    if (inner)
        inner->fallBehind();
}

bool MoverModel::followStep(double stepSize) {
    if (std::max(stepSize, ModelStep) == modelledStep)
        return false;
    MoverList found = weighMovers(context.getSystem(), stepSize, maxTemperature);
    auto isSame = [](const Mover& a, const Mover& b) {
        return a.kind == b.kind && a.atoms == b.atoms && a.isSolute == b.isSolute;
    };
    if (!std::equal(found.movers.begin(), found.movers.end(), list.movers.begin(),
                    list.movers.end(), isSame))
        throw OpenMMException("The System's atoms, constraints or bonds have changed since its "
                              "Context was made. Call reinitialize(preserveState=True) first.");
    adopt(std::move(found), stepSize);
    refresh();
    return true;
}

/** Refuses rods that are far from their lengths. */
void MoverModel::checkPositions(const vector<Vec3>& positions) const {
    for (const Mover& mover : list.movers)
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

/** Rods count as rotation. */
Model::Count MoverModel::count(const Shapes& shapes) const {
    int rotation = 0, solute = 0, body = 0;
    double soluteMass = 0;
    for (const Mover& mover : list.movers) {
        const int turns = mover.kind == Mover::Star          ? 2 * int(mover.rodMasses.size())
                          : isLinearShape(shapes.of(body++)) ? 2
                                                             : 3;
        rotation += turns;
        solute += mover.isSolute ? 3 + turns : 0;
        soluteMass += mover.isSolute ? weightOf(mover) : 0;
    }
    const int translation = 3 * list.movers.size();
    const int removed = removals.empty() ? 0 : std::min(translation, 3);
    return {{translation - removed + rotation, rotation},
            soluteMass ? solute - removed * soluteMass / mass : 0};
}

void MoverModel::setTables(const Shapes& shapes) {
    handle.getAs<MoverKernel>().setTables(moverTables(masses, list, shapes));
}

double MoverModel::massToStop(long long step) const {
    auto isDue = [&](int interval) { return step % interval == 0; };
    return std::any_of(removals.begin(), removals.end(), isDue) ? mass : 0;
}

vector<double> MoverModel::weights() const {
    vector<double> all(masses.size());
    for (const Mover& mover : list.movers)
        for (size_t i = 0; i < mover.atoms.size(); i++)
            all[mover.atoms[i]] = mover.weights[i];
    return all;
}

} // namespace Refined
