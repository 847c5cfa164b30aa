#include "Propagator.h"
#include "Inertia.h"
#include "SystemChecks.h"
#include "openmm/OpenMMException.h"
#include <algorithm>
#include <cmath>
#include <utility>

using namespace OpenMM;
using std::vector;

namespace Refined {
namespace {

// The energy, in kJ/mol for each degree of freedom, that half a kick may give to atoms at rest.
// A run that explodes need not overflow, so this is what ends it.
constexpr double MaxKickEnergy = 1e6;

[[noreturn]] void explode(const std::string& symptom) {
    throw BlowUp(symptom + ". Take a smaller step, or minimize the energy first.");
}

Kernel createKernel(ContextImpl& context) {
    Platform& platform = context.getPlatform();
    if (!platform.supportsKernels({IntegrateRefinedStepKernel::Name()}))
        throw OpenMMException("openmm-refined has no kernel for the " + platform.getName() +
                              " platform; `openmm-refined info` says why. Choose another platform, "
                              "or pass rotation=\"constraints\" and system= to the integrator.");
    return platform.createKernel(IntegrateRefinedStepKernel::Name(), context);
}

std::array<Vec3, 3> boxOf(ContextImpl& context) {
    std::array<Vec3, 3> box;
    context.getPeriodicBoxVectors(box[0], box[1], box[2]);
    return box;
}

} // namespace

Propagator::Propagator(ContextImpl& context, const Settings& settings)
    : context(context), settings(settings),
      partition(partitionAtoms(context.getSystem(), settings.bodies ? &*settings.bodies : nullptr)),
      handle(createKernel(context)),
      shapesNeedPositions(std::any_of(partition.bodies.begin(), partition.bodies.end(),
                                      [](auto& body) { return !body.isFullyConstrained(); })),
      // On Reference, step(2) must equal step(1) twice to the last bit.
      defersScaling(context.getPlatform().getName() != "Reference") {
    checkForces(context, partition);
    if (!shapesNeedPositions)
        freedom = countDegreesOfFreedom(context.getSystem(), partition,
                                        findShapes(context.getSystem(), partition, {}, nullptr));
    kernel().initialize(partition);
}

void Propagator::velocitiesChanged() {
    reading.reset();
    if (!std::exchange(awaitsDrawnVelocities, false))
        rodVelocities.clear();
}

void Propagator::resume(const Conditions& conditions) {
    mendRods();
    // OpenMM reports none of these. The step count reveals a sibling in a CompoundIntegrator.
    if (context.getStepCount() != lastStepCount || (forcesAreValid && kernel().positionsLeftMark()))
        positionsChanged();
    if (conditions.groups != now.groups || boxOf(context) != lastBox ||
        context.getTime() != lastTime)
        forcesChanged();
    if (conditions.h != now.h)
        settingsChanged();
    now = conditions;
    recordContext();
}

void Propagator::pause() {
    flushScale();
    recordContext();
    kernel().markPositions();
}

void Propagator::recordContext() {
    lastBox = boxOf(context);
    lastStepCount = context.getStepCount();
    lastTime = context.getTime();
}

void Propagator::updateShapes() {
    if (shapesAreValid)
        return;
    const System& system = context.getSystem();
    start.stepCount = context.getStepCount();
    context.getPositions(start.positions);
    const auto box = boxOf(context);
    adoptShapes(findShapes(system, partition, start.positions,
                           system.usesPeriodicBoundaryConditions() ? box.data() : nullptr));
}

void Propagator::adoptShapes(Shapes found) {
    shapes = std::move(found);
    freedom = countDegreesOfFreedom(context.getSystem(), partition, shapes);
    kernel().setShapes(shapes);
}

DegreesOfFreedom Propagator::degreesOfFreedom() {
    if (shapesNeedPositions)
        updateShapes();
    return freedom;
}

int Propagator::stepFlags() const {
    const bool stencil = settings.thermometer == Thermometer::Stencil ||
                         settings.thermometer == Thermometer::Symmetric;
    return (stencil ? PASS_STENCIL : 0) |
           (settings.rotation == Rotation::NoSquish ? PASS_NO_SQUISH : 0);
}

double Propagator::evaluateForces(bool withEnergy) {
    return context.calcForcesAndEnergy(true, withEnergy, now.groups);
}

void Propagator::expectReport(long long step) {
    if (reportStep <= context.getStepCount() || step < reportStep)
        reportStep = step;
}

void Propagator::updateForces() {
    context.computeVirtualSites();
    const bool isReported = context.getStepCount() == reportStep;
    const double energy = evaluateForces(isReported);
    potential = isReported ? std::optional(energy) : std::nullopt;
}

bool Propagator::hasForces() {
    if (kernel().takeAtomsWereSorted())
        forcesAreValid = false;
    return forcesAreValid;
}

double Propagator::gatherForces(bool withEnergy) {
    const double energy = evaluateForces(withEnergy);
    kernel().closeStep({now.h, PASS_GATHER | PASS_SUM}, now.tolerance);
    checkedSums();
    return energy;
}

void Propagator::prepareStep() {
    if (!shapesAreValid) {
        updateShapes();
        shapesAreValid = true;
        context.computeVirtualSites();
    }
    if (context.updateContextState())
        forcesChanged();
    if (!hasForces()) {
        gatherForces();
        forcesAreValid = true;
    }
}

void Propagator::advance() {
    const int flags = stepFlags();
    kernel().openStep({now.h, flags, std::exchange(pendingScale, 1)}, now.tolerance);
    updateForces();
    kernel().closeStep({now.h, flags | PASS_GATHER | PASS_KICK | PASS_SUM}, now.tolerance);
    // The symmetric stencil is the mean of the paper's and its mirror image in time.
    if (settings.thermometer == Thermometer::Symmetric)
        probe(-now.h, PASS_SUM | PASS_AVERAGE);
    reading = thermometerReading(checkedSums());
    kernel().sortAtoms();
}

EnergySums Propagator::advanceToMiddle(double scaleTranslation, double scaleRotation) {
    kernel().openStep({now.h, stepFlags() | PASS_SUM, 1, scaleTranslation, scaleRotation},
                      now.tolerance);
    updateForces();
    return checkedSums();
}

void Propagator::advanceFromMiddle(double scaleTranslation, double scaleRotation) {
    kernel().closeStep({now.h, PASS_GATHER | PASS_KICK, 1, scaleTranslation, scaleRotation},
                       now.tolerance);
    reading.reset();
    kernel().sortAtoms();
}

void Propagator::scaleVelocities(double scale) {
    if (!std::isfinite(scale))
        explode("the thermostat's scale factor is not finite");
    pendingScale *= scale;
    *reading *= scale * scale;
    if (!defersScaling)
        flushScale();
}

void Propagator::flushScale() {
    if (pendingScale != 1)
        kernel().scaleVelocities(std::exchange(pendingScale, 1));
}

EnergySums Propagator::checkedSums() {
    const EnergySums sums = kernel().readSums();
    for (double sum : sums)
        if (!std::isfinite(sum))
            explode("an energy, a force or a position is not finite");
    if (sums[SUM_ROTATION] >= FAILURE / 4 || std::abs(sums[SUM_STENCIL_ROTATION]) >= FAILURE / 1e6)
        explode("a body turns by over 1e6 rad in one step, or by 100 rad from its torque alone");
    if (now.h * now.h * sums.acceleration() / 8 > MaxKickEnergy * std::max(freedom.total, 1))
        explode("the forces have exploded");
    return sums;
}

double Propagator::computeKineticEnergy() {
    mendRods();
    return kernel().computeKineticEnergy();
}

void Propagator::projectOntoBodies(vector<Vec3>& velocities) {
    vector<Vec3> positions;
    context.getPositions(positions);
    const Shapes found = findShapes(context.getSystem(), partition, positions, nullptr);
    rodVelocities.clear();
    awaitsDrawnVelocities = true;
    for (size_t b = 0; b < partition.bodies.size(); b++) {
        const RigidBody& body = partition.bodies[b];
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

void Propagator::mendRods() {
    if (rodVelocities.empty())
        return;
    vector<Vec3> velocities;
    context.getVelocities(velocities);
    for (const auto& [atom, velocity] : std::exchange(rodVelocities, {}))
        velocities[atom] = velocity;
    context.setVelocities(velocities);
}

Propagator::Memory Propagator::remember() const {
    return {reading, now.h, shapesNeedPositions && shapesAreValid ? shapes : Shapes()};
}

void Propagator::recall(const Memory& memory, const Conditions& conditions) {
    positionsChanged();
    start = {};
    recordContext();
    now = conditions;
    if (memory.h == now.h)
        reading = memory.reading;
    // After reinitialize() the masses, and so the shapes, may be others.
    if (shapesNeedPositions && shapesFit(context.getSystem(), partition, memory.shapes)) {
        adoptShapes(memory.shapes);
        shapesAreValid = true;
    }
}

} // namespace Refined
