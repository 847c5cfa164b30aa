#include "Model.h"
#include "openmm/OpenMMException.h"
#include "system/SystemChecks.h"
#include <algorithm>

using namespace OpenMM;
using std::vector;

namespace Refined {

Kernel Model::createKernel(const std::string& name, const std::string& otherwise) const {
    Platform& platform = context.getPlatform();
    if (!platform.supportsKernels({name}))
        throw OpenMMException("openmm-refined has no kernel for the " + platform.getName() +
                              " platform; `openmm-refined info` says why. Choose another "
                              "platform, or " +
                              otherwise + ".");
    return platform.createKernel(name, context);
}

void Model::start(RigidBodies rigid, const Units& units) {
    bodies = std::move(rigid);
    for (const Unit* unit : units)
        for (const Constraint& c : unit->constraints)
            constraints.push_back({unit->atoms[c.first], unit->atoms[c.second], c.distance});
    checkForces(context, units);
    needsPositions = !std::all_of(bodies.begin(), bodies.end(),
                                  [](const RigidBody& body) { return body.isFullyConstrained(); });
    auto isSmall = [](const RigidBody& body) { return body.atoms.size() <= 3; };
    hasOnlyPlainShapes = !needsPositions && std::all_of(bodies.begin(), bodies.end(), isSmall);
    if (!needsPositions)
        counted = count(findShapes(context.getSystem(), bodies, {}, nullptr));
}

void Model::takePositions() {
    // A sampler sets such positions at each visit, and they need not leave a device.
    if (hasTables && hasOnlyPlainShapes && kernel().meets(constraints, ShapeTolerance))
        return;
    vector<Vec3> positions;
    context.getPositions(positions);
    checkPositions(positions);
    Vec3 box[3];
    context.getPeriodicBoxVectors(box[0], box[1], box[2]);
    const System& system = context.getSystem();
    Shapes found = findShapes(system, bodies, positions,
                              system.usesPeriodicBoundaryConditions() ? box : nullptr);
    if (!(hasTables && found == present))
        adopt(std::move(found));
}

bool Model::recall(const Shapes& stored) {
    // After reinitialize() the masses, and so the shapes, may be others.
    const bool fit = needsPositions && shapesFit(context.getSystem(), bodies, stored);
    if (fit)
        adopt(stored);
    return fit;
}

void Model::refresh() {
    if (hasTables)
        adopt(present);
}

void Model::adopt(Shapes found) {
    present = std::move(found);
    counted = count(present);
    setTables(present);
    hasTables = true;
}

} // namespace Refined
