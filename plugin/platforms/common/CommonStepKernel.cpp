#include "CommonStepKernel.h"
#include "DeviceSource.h"
#include "OpenMMVersions.h"
#include "kernels/controls.h"
#include "openmm/OpenMMException.h"
#include "openmm/common/ContextSelector.h"
#include "platforms/passes/ShapeTable.h"
#include <cstring>
#include <numeric>
#include <typeinfo>
#include <utility>

using namespace OpenMM;
using std::vector;

namespace Refined {
namespace {

constexpr int MaxBlocks = 1024; // bounds the partial sums

// The places of runRefinedPass's arguments that are set at each launch.
enum Argument {
    Codes = 0,
    Values = 4,
    NumStages = 8,
    Extent,
    Key = 14,
    Ratio = 16,
    Tolerance,
    Fixed
};

/**
 * The three platforms' PlatformData all begin like this, and their contexts derive from
 * ComputeContext alone. Reading them so needs no vendor's headers.
 */
struct PlatformDataHead {
    ContextImpl* context;
    vector<ComputeContext*> contexts;
};

ComputeContext& computeContextOf(ContextImpl& context) {
    const auto* data = static_cast<const PlatformDataHead*>(context.getPlatformData());
    if (data->contexts.empty() || !belongsTo(*data->contexts[0], context))
        throw OpenMMException("This OpenMM lays out its " + context.getPlatform().getName() +
                              " platform in a way that openmm-refined does not know. Pass "
                              "rotation=\"constraints\" and system= to the integrator.");
    return *data->contexts[0];
}

/** Tells OpenMM to keep each body whole when it sorts and wraps molecules. */
class BodyInfo : public ComputeForceInfo {
  public:
    explicit BodyInfo(const Partition& partition) {
        for (const RigidBody& body : partition.bodies)
            bodies.push_back(body.atoms);
    }
    int getNumParticleGroups() override { return bodies.size(); }
    void getParticlesInGroup(int index, vector<int>& atoms) override { atoms = bodies[index]; }
    bool areGroupsIdentical(int a, int b) override { return bodies[a].size() == bodies[b].size(); }

    AtomLists bodies;
};

void describeBodies(ComputeContext& cc, const Partition& partition) {
    const BodyInfo info(partition);
    bool isTooLate = false;
    for (const ComputeForceInfo* other : cc.getForceInfos()) {
        const auto* sibling = dynamic_cast<const BodyInfo*>(other);
        if (sibling && sibling->bodies == info.bodies)
            return;
        // OpenMM adds this one as it fixes the molecules, for the first integrator of a Context.
        isTooLate |= std::strstr(typeid(*other).name(), "VirtualSiteInfo") != nullptr;
    }
    if (!isTooLate)
        for (ComputeContext* each : cc.getAllContexts())
            each->addForce(new BodyInfo(info));
    else if (cc.getNonbondedUtilities().getUseCutoff())
        throw OpenMMException("On a GPU, an integrator with bodies= must be the first in its "
                              "CompoundIntegrator, or name the same bodies as the first.");
}

} // namespace

class CommonStepKernel::SortListener : public ComputeContext::ReorderListener {
  public:
    explicit SortListener(std::shared_ptr<Voided> voided) : voided(std::move(voided)) {}
    void execute() override { *voided = {true, true}; }

  private:
    std::shared_ptr<Voided> voided;
};

CommonStepKernel::CommonStepKernel(const Platform& platform, ContextImpl& context)
    : FusingKernel(platform, context), cc(computeContextOf(context)) {}

void CommonStepKernel::initialize(const Partition& newPartition,
                                  const ThermostatProgram& thermostat) {
    FusingKernel::initialize(newPartition, thermostat);
    if (partition->bodiesAreNamed) // constraints hold the others together
        describeBodies(cc, *partition);
    cc.initializeContexts();
    cc.addReorderListener(new SortListener(voided));

    ContextSelector selector(cc);
    maxBlocks = std::min(MaxBlocks, cc.getNumThreadBlocks());
    deviceLedger.emplace(cc, thermostat, maxBlocks);
    if (cc.getNumContexts() == 1)
        silentEnergy.emplace(context, cc);
    createBodyArrays();
    createPointArrays();
    createFrom(cc, differs, {}, "differs");
    mark.initialize(cc, cc.getPosq().getSize(), cc.getPosq().getElementSize(), "mark");
    saved = {&cc.getPosq(), &cc.getVelm(), &bodyLoads, &pointLoads};
    if (cc.getUseMixedPrecision())
        saved.push_back(&cc.getPosqCorrection());
    for (size_t i = 0; i < saved.size(); i++)
        copies[i].initialize(cc, saved[i]->getSize(), saved[i]->getElementSize(), "savedAtoms");
    createKernels();
}

void CommonStepKernel::createBodyArrays() {
    const vector<RigidBody>& bodies = partition->bodies;
    bodyOrder.resize(bodies.size());
    std::iota(bodyOrder.begin(), bodyOrder.end(), 0);
    numSoluteBodies = std::stable_partition(bodyOrder.begin(), bodyOrder.end(),
                                            [&](int b) { return bodies[b].isSolute; }) -
                      bodyOrder.begin();
    vector<int> starts{0}, members;
    for (int b : bodyOrder) {
        members.insert(members.end(), bodies[b].atoms.begin(), bodies[b].atoms.end());
        starts.push_back(members.size());
    }
    createFrom(cc, bodyStart, starts, "bodyStart");
    createFrom(cc, bodyAtoms, members, "bodyAtoms");
    createFrom(cc, shapeStart, vector<int>(bodies.size()), "shapeStart");
    createMixed(cc, shapeValues, 1, "shapeValues");
    createMixed(cc, bodyLoads, 3 * BODY_LOADS * bodies.size(), "bodyLoads");
    createMixed(cc, bodyFields, 3 * (BODY_FIELDS - BODY_LOADS) * bodies.size(), "bodyFields");
}

void CommonStepKernel::createPointArrays() {
    const int numPoints = partition->points.size();
    vector<int> rows, pairs;
    auto cluster = partition->clusters.begin();
    for (int point = 0; point < numPoints; numGroups++) {
        const bool isCluster = cluster != partition->clusters.end() && cluster->firstPoint == point;
        const PointCluster group = isCluster ? *cluster++ : PointCluster{point, 1, 0, 0};
        rows.insert(rows.end(), {group.firstPoint, group.numPoints, group.firstConstraint,
                                 group.numConstraints});
        numSoluteGroups += point < partition->numSolutePoints;
        point += group.numPoints;
    }
    vector<double> distances;
    for (const Constraint& c : partition->pointConstraints) {
        pairs.insert(pairs.end(), {c.first, c.second});
        distances.push_back(c.distance);
    }
    distances.push_back(0);
    createFrom(cc, pointAtoms, partition->points, "pointAtoms");
    createFrom(cc, groups, rows, "pointGroups");
    createFrom(cc, ends, pairs, "constraintEnds");
    createMixed(cc, lengths, distances.size(), "constraintLengths");
    lengths.upload(distances, /*convert=*/true);
    createMixed(cc, pointLoads, 3 * POINT_LOADS * numPoints, "pointLoads");
    createMixed(cc, pointFields, 3 * (POINT_FIELDS - POINT_LOADS) * numPoints, "pointFields");
}

void CommonStepKernel::createKernels() {
    const ComputeProgram program = cc.compileProgram(refinedPassSource());
    passKernel = program->createKernel("runRefinedPass");
    for (int i = 0; i < Fixed; i++)
        passKernel->addArg();
    for (const int count :
         {int(bodyOrder.size()), numSoluteBodies, int(partition->points.size()),
          partition->numConstrainedPoints, partition->numSolutePoints, cc.getPaddedNumAtoms()})
        passKernel->addArg(count);
    for (ArrayInterface* array : std::initializer_list<ArrayInterface*>{
             &cc.getPosq(), cc.getUseMixedPrecision() ? &cc.getPosqCorrection() : &cc.getPosq(),
             &cc.getVelm(), &cc.getIntegrationUtilities().getPosDelta(), &cc.getLongForceBuffer(),
             &bodyStart, &bodyAtoms, &shapeStart, &shapeValues, &bodyLoads, &bodyFields,
             &pointAtoms, &groups, &ends, &lengths, &pointLoads, &pointFields,
             &deviceLedger->partialSums, &deviceLedger->controls})
        passKernel->addArg(*array);

    markKernel = program->createKernel("markRefinedPositions");
    compareKernel = program->createKernel("compareRefinedMark");
    for (const ComputeKernel& kernel : {markKernel, compareKernel}) {
        kernel->addArg(cc.getNumAtoms());
        kernel->addArg(cc.getPosq());
        kernel->addArg(mark);
    }
    compareKernel->addArg(differs);
    if (partition->numNetworkPoints)
        networks.emplace(cc, *partition, program->createKernel("shieldRefinedAtoms"));
}

void CommonStepKernel::setShapes(const Shapes& shapes) {
    ContextSelector selector(cc);
    vector<double> values{0};
    vector<int> starts;
    for (const Shape& shape : shapes.distinct) {
        const vector<double> table = shapeTable(shape);
        starts.push_back(values.size());
        values.insert(values.end(), table.begin(), table.end());
    }
    if (shapeValues.getSize() != values.size())
        shapeValues.resize(values.size());
    shapeValues.upload(values, /*convert=*/true);
    shapeStartOfAtom.assign(cc.getNumAtoms(), -1);
    for (size_t b = 0; b < partition->bodies.size(); b++)
        shapeStartOfAtom[partition->bodies[b].atoms[0]] = starts[shapes.indexOfBody[b]];
    placeShapes();
}

void CommonStepKernel::placeShapes() {
    vector<int> starts;
    for (int b : bodyOrder)
        starts.push_back(shapeStartOfAtom[cc.getAtomIndex()[partition->bodies[b].atoms[0]]]);
    starts.push_back(0);
    if (starts != placedShapes)
        shapeStart.upload(placedShapes = starts);
    voided->shapes = false;
}

/** They travel as arguments, four to a vector, so that no pass needs a transfer. */
void CommonStepKernel::setStages(const vector<Stage>& stages, const Pass& pass) {
    int c[MAX_STAGES] = {};
    double v[MAX_STAGES] = {};
    for (size_t i = 0; i < stages.size(); i++) {
        c[i] = stages[i].kind | stages[i].parts << 8 | stages[i].option << 16;
        v[i] = stages[i].value;
    }
    for (int i = 0; i < MAX_STAGES; i += 4) {
        passKernel->setArg(Codes + i / 4, mm_int4(c[i], c[i + 1], c[i + 2], c[i + 3]));
        if (mixedSize(cc) == 8)
            passKernel->setArg(Values + i / 4, mm_double4(v[i], v[i + 1], v[i + 2], v[i + 3]));
        else
            passKernel->setArg(Values + i / 4, mm_float4(v[i], v[i + 1], v[i + 2], v[i + 3]));
    }
    passKernel->setArg(NumStages, int(stages.size()));
    passKernel->setArg(Key, int(pass.key0));
    passKernel->setArg(Key + 1, int(pass.key1));
    setReal(passKernel, Ratio, pass.ratio, mixedSize(cc));
    setReal(passKernel, Tolerance, now.tolerance, mixedSize(cc));
}

void CommonStepKernel::launch(int beginPhase, int endPhase, bool sums, int bodies, int groups) {
    int index = Extent;
    for (const int value : {beginPhase, endPhase, int(sums), bodies, groups})
        passKernel->setArg(index++, value);
    const int blocks = std::clamp((bodies + groups + GROUP_SIZE - 1) / GROUP_SIZE, 1, maxBlocks);
    passKernel->execute(blocks * GROUP_SIZE, GROUP_SIZE);
    if (sums)
        numPartials = blocks;
}

/** One launch, unless OpenMM must solve networks of constraints on the way. */
void CommonStepKernel::runPass(const vector<Stage>& stages, Pass pass) {
    ContextSelector selector(cc);
    if (voided->shapes)
        placeShapes();
    setStages(stages, pass);
    const bool hasSolvent =
        std::any_of(stages.begin(), stages.end(), [](Stage s) { return s.parts & ON_SOLVENT; });
    const int activeGroups = hasSolvent ? numGroups : numSoluteGroups;
    const int numPhases = stages.size() * PHASES;
    int begin = 0;
    for (int phase = 0; networks && phase < numPhases; phase++) {
        const Stage& stage = stages[phase / PHASES];
        const int solve = SOLVE_AFTER(stage.kind, phase % PHASES);
        if (solve == SOLVE_NOTHING || !(stage.parts & ON_SOLUTE))
            continue;
        launch(std::exchange(begin, phase + 1), phase + 1, false, 0, activeGroups);
        networks->solve(solve == SOLVE_VELOCITIES, now.tolerance);
    }
    launch(begin, numPhases, takesSums(stages), hasSolvent ? bodyOrder.size() : numSoluteBodies,
           activeGroups);
}

void CommonStepKernel::runBooking(const Booking& booking) {
    ContextSelector selector(cc);
    deviceLedger->run(booking, now, numPartials);
}

double CommonStepKernel::evaluate(Forces which, int groups, Energy energy) {
    // With several devices, OpenMM waits for each evaluation anyway.
    if (energy != Energy::WithSample || !silentEnergy)
        return FusingKernel::evaluate(which, groups, energy);
    ContextSelector selector(cc);
    finishBooking(); // an earlier sample must not get this energy
    const double known = silentEnergy->evaluate(groups);
    deviceLedger->keepEnergy();
    return known;
}

void CommonStepKernel::downloadLedger() {
    ContextSelector selector(cc);
    deviceLedger->download(ledger);
}

void CommonStepKernel::uploadLedger() {
    ContextSelector selector(cc);
    deviceLedger->upload(ledger);
}

void CommonStepKernel::endStep() {
    finishPass(); // the booking waits for the next step's share
    ContextSelector selector(cc);
    cc.reorderAtoms();
}

void CommonStepKernel::markPositions() {
    ContextSelector selector(cc);
    markKernel->execute(cc.getNumAtoms());
    markedForceCount = cc.getComputeForceCount();
}

bool CommonStepKernel::positionsLeftMark() {
    // A minimizer would have evaluated forces.
    if (std::exchange(markedForceCount, cc.getComputeForceCount()) == cc.getComputeForceCount())
        return false;
    ContextSelector selector(cc);
    int result;
    cc.clearBuffer(differs);
    compareKernel->execute(cc.getNumAtoms());
    differs.download(&result);
    return result != 0;
}

double CommonStepKernel::computeKineticEnergy() {
    ContextSelector selector(cc);
    return cc.getIntegrationUtilities().computeKineticEnergy(0);
}

void CommonStepKernel::saveAtoms() {
    ContextSelector selector(cc);
    for (size_t i = 0; i < saved.size(); i++)
        saved[i]->copyTo(copies[i]);
}

void CommonStepKernel::restoreAtoms() {
    ContextSelector selector(cc);
    for (size_t i = 0; i < saved.size(); i++)
        copies[i].copyTo(*saved[i]);
}

bool CommonStepKernel::takeAtomsWereSorted() { return std::exchange(voided->loads, false); }

} // namespace Refined
