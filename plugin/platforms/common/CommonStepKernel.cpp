#include "CommonStepKernel.h"
#include "kernels/stages.h"
#include "openmm/OpenMMException.h"
#include "openmm/common/ContextSelector.h"
#include <algorithm>
#include <cstring>
#include <typeinfo>
#include <utility>

using namespace OpenMM;
using std::vector;

namespace Refined {
namespace {

constexpr int MaxGroups = 1024; // bounds the download of the sums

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
    if (data->context != &context || data->contexts.empty() ||
        data->contexts[0]->getContextImpl() != &context)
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

/** An array cannot be empty, so each has an element to spare. */
void createFrom(ComputeContext& cc, ComputeArray& array, vector<int> values, const char* name) {
    values.push_back(0);
    array.initialize<int>(cc, values.size(), name);
    array.upload(values);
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
    : IntegrateRefinedStepKernel(platform), cc(computeContextOf(context)),
      usesDoubles(cc.getUseDoublePrecision() || cc.getUseMixedPrecision()) {}

void CommonStepKernel::initialize(const Partition& newPartition) {
    partition = &newPartition;
    if (partition->bodiesAreNamed) // constraints hold the others together
        describeBodies(cc, *partition);
    cc.initializeContexts();
    cc.addReorderListener(new SortListener(voided));

    ContextSelector selector(cc);
    createArrays();
    const ComputeProgram program = cc.compileProgram(deviceSource());
    setArguments(openKernel = program->createKernel("openRefinedStep"));
    setArguments(closeKernel = program->createKernel("closeRefinedStep"));
    pauseKernel = program->createKernel("pauseRefinedSteps");
    pauseKernel->addArg();
    pauseKernel->addArg(cc.getNumAtoms());
    pauseKernel->addArg(cc.getVelm());
    pauseKernel->addArg(cc.getPosq());
    pauseKernel->addArg(mark);
    compareKernel = program->createKernel("compareRefinedMark");
    compareKernel->addArg(cc.getNumAtoms());
    compareKernel->addArg(cc.getPosq());
    compareKernel->addArg(mark);
    compareKernel->addArg(differs);
}

void CommonStepKernel::createArrays() {
    const size_t numBodies = partition->bodies.size(), numPoints = partition->points.size();
    vector<int> starts{0}, members;
    for (const RigidBody& body : partition->bodies) {
        members.insert(members.end(), body.atoms.begin(), body.atoms.end());
        starts.push_back(members.size());
    }
    createFrom(cc, bodyStart, starts, "bodyStart");
    createFrom(cc, bodyAtoms, members, "bodyAtoms");
    createFrom(cc, shapeStart, vector<int>(numBodies), "shapeStart");
    createFrom(cc, pointAtoms, partition->points, "pointAtoms");
    createFrom(cc, differs, {}, "differs");

    const int wanted = (std::max(numBodies, numPoints) + GROUP_SIZE - 1) / GROUP_SIZE;
    numGroups = std::clamp(wanted, 1, std::min(MaxGroups, cc.getNumThreadBlocks()));
    auto createMixed = [&](ComputeArray& array, size_t size, const char* name) {
        array.initialize(cc, std::max<size_t>(size, 1), usesDoubles ? 8 : 4, name);
        cc.clearBuffer(array);
    };
    createMixed(shapeValues, 1, "shapeValues");
    createMixed(bodyLoads, 3 * BODY_LOADS * numBodies, "bodyLoads");
    createMixed(bodyFields, 3 * (BODY_FIELDS - BODY_LOADS) * numBodies, "bodyFields");
    createMixed(pointLoads, 3 * POINT_LOADS * numPoints, "pointLoads");
    createMixed(pointFields, 3 * (POINT_FIELDS - POINT_LOADS) * numPoints, "pointFields");
    createMixed(groupSums, SUM_COUNT * numGroups, "groupSums");
    downloadedSums.resize(groupSums.getSize() * groupSums.getElementSize());
    mark.initialize(cc, cc.getPosq().getSize(), cc.getPosq().getElementSize(), "mark");

    saved = {&cc.getPosq(), &cc.getVelm(), &bodyLoads, &pointLoads};
    if (cc.getUseMixedPrecision())
        saved.push_back(&cc.getPosqCorrection());
    for (size_t i = 0; i < saved.size(); i++)
        copies[i].initialize(cc, saved[i]->getSize(), saved[i]->getElementSize(), "savedAtoms");
}

/** In the order of PASS_PARAMETERS. */
void CommonStepKernel::setArguments(ComputeKernel& kernel) {
    for (int i = 0; i < 6; i++)
        kernel->addArg(); // set at each launch
    kernel->addArg(int(partition->bodies.size()));
    kernel->addArg(int(partition->points.size()));
    kernel->addArg(partition->numConstrainedPoints);
    kernel->addArg(cc.getPaddedNumAtoms());
    for (ArrayInterface* array : std::initializer_list<ArrayInterface*>{
             &cc.getPosq(), cc.getUseMixedPrecision() ? &cc.getPosqCorrection() : &cc.getPosq(),
             &cc.getVelm(), &cc.getIntegrationUtilities().getPosDelta(), &cc.getLongForceBuffer(),
             &bodyStart, &bodyAtoms, &shapeStart, &shapeValues, &bodyLoads, &bodyFields,
             &pointAtoms, &pointLoads, &pointFields, &groupSums})
        kernel->addArg(*array);
}

void CommonStepKernel::setMixed(ComputeKernel& kernel, int index, double value) {
    if (usesDoubles)
        kernel->setArg(index, value);
    else
        kernel->setArg(index, float(value));
}

void CommonStepKernel::setShapes(const Shapes& shapes) {
    ContextSelector selector(cc);
    vector<double> values{0};
    vector<int> starts;
    for (const Shape& shape : shapes.distinct) {
        starts.push_back(values.size());
        values.insert(values.end(), shape.begin(), shape.end());
    }
    if (shapeValues.getSize() != values.size())
        shapeValues.resize(values.size());
    shapeValues.upload(values, true);
    shapeStartOfAtom.assign(cc.getNumAtoms(), -1);
    for (size_t b = 0; b < partition->bodies.size(); b++)
        shapeStartOfAtom[partition->bodies[b].atoms[0]] = starts[shapes.indexOfBody[b]];
    placeShapes();
}

void CommonStepKernel::placeShapes() {
    vector<int> starts;
    for (const RigidBody& body : partition->bodies)
        starts.push_back(shapeStartOfAtom[cc.getAtomIndex()[body.atoms[0]]]);
    starts.push_back(0);
    if (starts != placedShapes)
        shapeStart.upload(placedShapes = starts);
    voided->shapes = false;
}

void CommonStepKernel::launch(ComputeKernel& kernel, const PassPlan& plan, int stages) {
    if (voided->shapes)
        placeShapes();
    setMixed(kernel, 0, plan.h);
    setMixed(kernel, 1, plan.scale);
    setMixed(kernel, 2, plan.scaleTranslation);
    setMixed(kernel, 3, plan.scaleRotation);
    kernel->setArg(4, stages & STAGE_FINISH ? plan.flags : plan.flags & ~PASS_SUM);
    kernel->setArg(5, stages);
    kernel->execute(numGroups * GROUP_SIZE, GROUP_SIZE);
    isMarked = false;
}

void CommonStepKernel::openStep(const PassPlan& plan, double tolerance) {
    ContextSelector selector(cc);
    const int backward = plan.flags & PASS_STENCIL ? STAGE_BACKWARD : 0;
    if (partition->pointConstraints.empty())
        return launch(openKernel, plan, backward | STAGE_PROPOSE | STAGE_FINISH);
    for (int stage : {backward, int(STAGE_PROPOSE)})
        if (stage) {
            launch(openKernel, plan, stage);
            cc.getIntegrationUtilities().applyConstraints(tolerance);
        }
    launch(openKernel, plan, STAGE_FINISH);
}

void CommonStepKernel::closeStep(const PassPlan& plan, double tolerance) {
    ContextSelector selector(cc);
    if (partition->pointConstraints.empty() || !plan.constrainsVelocities())
        return launch(closeKernel, plan, STAGE_PROPOSE | STAGE_FINISH);
    launch(closeKernel, plan, STAGE_PROPOSE);
    cc.getIntegrationUtilities().applyVelocityConstraints(tolerance);
    launch(closeKernel, plan, STAGE_FINISH);
}

EnergySums CommonStepKernel::readSums() {
    ContextSelector selector(cc);
    void* values = downloadedSums.data();
    groupSums.download(values);
    EnergySums sums{};
    for (int i = 0; i < numGroups * SUM_COUNT; i++)
        sums[i % SUM_COUNT] +=
            usesDoubles ? static_cast<double*>(values)[i] : static_cast<float*>(values)[i];
    return sums;
}

void CommonStepKernel::scaleVelocities(double scale) {
    ContextSelector selector(cc);
    setMixed(pauseKernel, 0, scale);
    pauseKernel->execute(cc.getNumAtoms());
    isMarked = true;
}

void CommonStepKernel::markPositions() {
    if (!std::exchange(isMarked, false))
        scaleVelocities(1);
    isMarked = false;
    markedForceCount = cc.getComputeForceCount();
}

bool CommonStepKernel::positionsLeftMark() {
    if (cc.getComputeForceCount() == markedForceCount) // a minimizer would have evaluated forces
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

void CommonStepKernel::sortAtoms() {
    ContextSelector selector(cc);
    cc.reorderAtoms();
}

bool CommonStepKernel::takeAtomsWereSorted() { return std::exchange(voided->loads, false); }

} // namespace Refined
