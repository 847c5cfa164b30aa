#include "DrawnVelocities.h"
#include "system/PrincipalAxes.h"
#include "system/Shapes.h"
#include <utility>

using namespace OpenMM;
using std::vector;

namespace Refined {

void DrawnVelocities::projectOntoBodies(vector<Vec3>& velocities) {
    vector<Vec3> positions;
    context.getPositions(positions);
    const Shapes found = findShapes(context.getSystem(), bodies, positions, nullptr);
    rodVelocities.clear();
    areAwaited = true;
    for (size_t b = 0; b < bodies.size(); b++) {
        const RigidBody& body = bodies[b];
        const vector<Vec3> rigid =
            rigidVelocities(massesOf(context.getSystem(), body), valuesOf(positions, body),
                            valuesOf(velocities, body));
        for (size_t i = 0; i < rigid.size(); i++) {
            velocities[body.atoms[i]] = rigid[i];
            if (isLinearShape(found.of(b)) && body.constraints.size() >= rigid.size())
                rodVelocities.emplace_back(body.atoms[i], rigid[i]);
        }
    }
}

void DrawnVelocities::velocitiesWereSet() {
    if (!std::exchange(areAwaited, false))
        rodVelocities.clear();
}

void DrawnVelocities::mendRods() {
    if (rodVelocities.empty())
        return;
    vector<Vec3> velocities;
    context.getVelocities(velocities);
    for (const auto& [atom, velocity] : std::exchange(rodVelocities, {}))
        velocities[atom] = velocity;
    context.setVelocities(velocities);
}

} // namespace Refined
