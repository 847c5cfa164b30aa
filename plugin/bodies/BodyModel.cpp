#include "BodyModel.h"
#include "BodyKernel.h"
#include "system/BondedForces.h"
#include <algorithm>
#include <cmath>

using namespace OpenMM;

namespace Refined {

BodyModel::BodyModel(ContextImpl& context, const Settings& settings,
                     const ThermostatProgram& thermostat)
    : Model(context),
      partition(partitionAtoms(context.getSystem(), settings.bodies ? &*settings.bodies : nullptr)),
      hasInnerSteps(settings.innerSteps > 1),
      bondedGroups(groupsOfBondedForces(context.getSystem())),
      handle(createKernel(BodyKernel::Name,
                          "pass rotation=\"constraints\" and system= to the integrator")) {
    start(partition.bodies, unitsOf(partition.bodies));
    resume(/*groups=*/-1);
    handle.getAs<BodyKernel>().initialize(partition, thermostat);
}

void BodyModel::resume(int groups) {
    if (hasInnerSteps)
        checkInnerGroups(context.getSystem(), partition, bondedGroups, groups);
}

std::array<int, 2> BodyModel::divide(int groups) const {
    const int fast = hasInnerSteps ? groups & bondedGroups : 0;
    return {groups & ~fast, fast};
}

Model::Count BodyModel::count(const Shapes& shapes) const {
    const System& system = context.getSystem();
    const int numConstraints = partition.pointConstraints.size();
    double mass[2] = {}; // by isSolute
    int rotation = 0, solute = -numConstraints;
    for (size_t b = 0; b < partition.bodies.size(); b++) {
        const int turns = isLinearShape(shapes.of(b)) ? 2 : 3;
        mass[partition.bodies[b].isSolute] += shapes.of(b)[SHAPE_MASS];
        rotation += turns;
        solute += partition.bodies[b].isSolute ? 3 + turns : 0;
    }
    for (int i = 0; i < int(partition.points.size()); i++)
        mass[i < partition.numSolutePoints] += system.getParticleMass(partition.points[i]);
    solute += 3 * partition.numSolutePoints;
    const int translation = 3 * (partition.bodies.size() + partition.points.size());
    const int removed = removalIntervals(system).empty() ? 0 : std::min(translation, 3);
    return {{translation - removed + rotation - numConstraints, rotation},
            mass[1] > 0 ? solute - removed * (mass[1] / (mass[0] + mass[1])) : 0};
}

void BodyModel::setTables(const Shapes& shapes) {
    Shapes tables = shapes;
    for (Shape& table : tables.distinct) {
        table.push_back(std::sqrt(table[SHAPE_MASS]));
        for (int axis = 0; axis < 3; axis++) {
            const double inverse = table[SHAPE_INVERSE_INERTIA + axis];
            table.push_back(inverse > 0 ? 1 / std::sqrt(inverse) : 0);
        }
    }
    handle.getAs<BodyKernel>().setTables(tables);
}

} // namespace Refined
