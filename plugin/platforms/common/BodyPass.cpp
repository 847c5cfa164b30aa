#include "BodyPass.h"
#include "DeviceSource.h"
#include "kernels/controls.h"
#include "openmm/common/IntegrationUtilities.h"
#include <utility>

using namespace OpenMM;
using std::vector;

namespace Refined {

BodyPass::BodyPass(ComputeContext& cc, const Partition& partition, DeviceLedger& ledger)
    : DevicePass(cc, unitsOf(partition.bodies), mixedSize(cc)), partition(partition) {
    const size_t numBodies = partition.bodies.size();
    createMixed(cc, bodyLoads, 3 * BODY_LOADS * numBodies, "bodyLoads");
    createMixed(cc, bodyFields, 3 * (BODY_FIELDS - BODY_LOADS) * numBodies, "bodyFields");
    createPointArrays();
    program = cc.compileProgram(refinedPassSource());
    createKernel("runRefinedPass", 6);
    addArguments(kernel, 0,
                 {int(numBodies), numSoluteBodies, int(partition.points.size()),
                  partition.numConstrainedPoints, partition.numSolutePoints,
                  cc.getPaddedNumAtoms()},
                 {&cc.getPosq(),
                  &correctionsOf(cc),
                  &cc.getVelm(),
                  &cc.getIntegrationUtilities().getPosDelta(),
                  &cc.getLongForceBuffer(),
                  &cc.getAtomIndexArray(),
                  &ledger.blame,
                  &bodyStart,
                  &bodyAtoms,
                  &shapeStart,
                  &shapeValues,
                  &bodyLoads,
                  &bodyFields,
                  &pointAtoms,
                  &groups,
                  &ends,
                  &lengths,
                  &pointLoads,
                  &pointFields,
                  &ledger.partialSums,
                  &ledger.controls});
    if (partition.numNetworkPoints)
        networks.emplace(cc, partition, program->createKernel("shieldRefinedAtoms"));
}

void BodyPass::createPointArrays() {
    const int numPoints = partition.points.size();
    vector<int> rows, pairs;
    auto cluster = partition.clusters.begin();
    for (int point = 0; point < numPoints; numGroups++) {
        const bool isCluster = cluster != partition.clusters.end() && cluster->firstPoint == point;
        const PointCluster group = isCluster ? *cluster++ : PointCluster{point, 1, 0, 0};
        rows.insert(rows.end(), {group.firstPoint, group.numPoints, group.firstConstraint,
                                 group.numConstraints});
        numSoluteGroups += point < partition.numSolutePoints;
        point += group.numPoints;
    }
    vector<double> distances;
    for (const Constraint& c : partition.pointConstraints) {
        pairs.insert(pairs.end(), {c.first, c.second});
        distances.push_back(c.distance);
    }
    distances.push_back(0);
    createFrom(cc, pointAtoms, partition.points, "pointAtoms");
    createFrom(cc, groups, rows, "pointGroups");
    createFrom(cc, ends, pairs, "constraintEnds");
    createMixed(cc, lengths, distances.size(), "constraintLengths");
    lengths.upload(distances, /*convert=*/true);
    createMixed(cc, pointLoads, 3 * POINT_LOADS * numPoints, "pointLoads");
    createMixed(cc, pointFields, 3 * (POINT_FIELDS - POINT_LOADS) * numPoints, "pointFields");
}

void BodyPass::launchPhases(int begin, int end, bool sums, int bodies, int groups) {
    int index = NumStageArguments + 1;
    for (const int value : {begin, end, int(sums), bodies, groups})
        kernel->setArg(index++, value);
    launch(bodies + groups, sums, GROUP_SIZE);
}

/** One launch, unless OpenMM must solve networks of constraints on the way. */
void BodyPass::run(const vector<Stage>& stages, const Pass& pass, double tolerance) {
    setStages(stages, pass);
    setReal(kernel, NumStageArguments, tolerance, scalarSize);
    const bool hasSolvent = actsOnSolvent(stages);
    const int activeGroups = hasSolvent ? numGroups : numSoluteGroups;
    const int numPhases = stages.size() * PHASES;
    int begin = 0;
    for (int phase = 0; networks && phase < numPhases; phase++) {
        const Stage& stage = stages[phase / PHASES];
        const int solve = SOLVE_AFTER(stage.kind, phase % PHASES);
        if (solve == SOLVE_NOTHING || !(stage.parts & ON_SOLUTE))
            continue;
        launchPhases(std::exchange(begin, phase + 1), phase + 1, false, 0, activeGroups);
        networks->solve(solve == SOLVE_VELOCITIES, tolerance);
    }
    launchPhases(begin, numPhases, takesSums(stages),
                 hasSolvent ? bodyOrder.size() : numSoluteBodies, activeGroups);
}

} // namespace Refined
