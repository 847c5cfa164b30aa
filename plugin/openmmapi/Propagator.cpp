#include "Propagator.h"
#include "BondedForces.h"
#include "SystemChecks.h"
#include "long_step/MoverTables.h"
#include <algorithm>
#include <random>

using namespace OpenMM;

namespace Refined {
namespace {

Kernel createKernel(ContextImpl& context, bool ofMovers) {
    Platform& platform = context.getPlatform();
    if (!platform.supportsKernels({Operators::Name(ofMovers)}))
        throw OpenMMException(
            "openmm-refined has no kernel for the " + platform.getName() +
            " platform; `openmm-refined info` says why. Choose another platform, " +
            (ofMovers ? "or another integrator with rotation=\"constraints\"."
                      : "or pass rotation=\"constraints\" and system= to the integrator."));
    return platform.createKernel(Operators::Name(ofMovers), context);
}

std::unique_ptr<LongStep> longStepOf(ContextImpl& context, double h, const Settings& settings) {
    if (!settings.hasOwnInertia)
        return nullptr;
    return std::make_unique<LongStep>(context, h, settings);
}

} // namespace

Propagator::Propagator(ContextImpl& context, CustomIntegrator& integrator, const Settings& settings)
    : context(context), integrator(integrator), settings(settings),
      thermostat(integrator, settings.scheme), numParticles(context.getSystem().getNumParticles()),
      longStep(longStepOf(context, integrator.getStepSize(), settings)),
      partition(longStep ? longStep->rigidBodies()
                         : partitionAtoms(context.getSystem(),
                                          settings.bodies ? &*settings.bodies : nullptr)),
      bondedGroups(groupsOfBondedForces(context.getSystem())),
      shapesNeedPositions(std::any_of(partition.bodies.begin(), partition.bodies.end(),
                                      [](auto& body) { return !body.isFullyConstrained(); })),
      watch(longStep ? longStep->movers() : partition),
      handle(createKernel(context, settings.hasOwnInertia)), schemes(kernel(), settings),
      drawn(context, partition),
      updates(context, bool(longStep), longStep || settings.innerSteps == 1) {
    const Partition& moved = longStep ? longStep->movers() : partition;
    checkForces(context, moved);
    if (settings.innerSteps > 1 && !longStep)
        checkInnerGroups(context.getSystem(), partition, bondedGroups);
    if (!shapesNeedPositions)
        freedom = countFreedom(findShapes(context.getSystem(), partition, {}, nullptr));
    kernel().initialize(moved, thermostat, innerForces());
}

// Keeping up with the user.

void Propagator::resume(bool needsModel) {
    if (!(stepSize() > 0 && std::isfinite(stepSize())))
        throw OpenMMException("stepSize must be positive.");
    if (settings.innerSteps > 1 && !longStep)
        checkInnerGroups(context.getSystem(), partition, bondedGroups,
                         integrator.getIntegrationForceGroups());
    drawn.mendRods();
    if (cache.hasOtherBox(surroundings()))
        intervals.interrupt();
    cache.check(surroundings());
    if ((cache.holds(Cache::Shapes) || cache.holds(Cache::Reading)) && kernel().positionsLeftMark())
        stateChanged(State::Positions);
    if (innerForces() && innerForces()->hasFrozenAtoms())
        innerForces()->fallBehind();
    if (needsModel && longStep && longStep->followStep(stepSize())) {
        cache.drop(Cache::Forces);
        molecules.reset();
        if (kernelHasShapes)
            adoptShapes(shapes);
    }
    takeInGlobals();
    tellKernel();
    intervals.resume(context.getStepCount(), ensemble());
}

void Propagator::pause() {
    kernel().settle();
    kernel().markPositions();
    cache.note(surroundings());
}

void Propagator::stateChanged(State::DataType changed) {
    if (changed == State::Velocities)
        drawn.velocitiesWereSet();
    if (changed == State::Positions || changed == State::Energy) // the latter is a changed force
        intervals.interrupt();
    if (changed == State::Positions)
        rescue.interrupt();
    cache.drop(changed == State::Positions    ? Cache::Shapes
               : changed == State::Velocities ? Cache::Reading
                                              : Cache::Forces);
}

void Propagator::forceWasUpdated() {
    if (innerForces())
        innerForces()->copyTerms();
}

Cache::Surroundings Propagator::surroundings() {
    std::array<Vec3, 3> box;
    context.getPeriodicBoxVectors(box[0], box[1], box[2]);
    return {context.getStepCount(), box, context.getTime(), integrator.getIntegrationForceGroups(),
            stepSize()};
}

/** All the numbers that set the ensemble and the step. */
std::vector<double> Propagator::ensemble() {
    std::vector<double> values{stepSize(), double(integrator.getIntegrationForceGroups())};
    for (int i = 0; i < settings.numParameters; i++)
        values.push_back(integrator.getGlobalVariable(i));
    for (const auto& parameter : context.getParameters())
        values.push_back(parameter.second);
    return values;
}

void Propagator::tellKernel() {
    const int groups = integrator.getIntegrationForceGroups();
    // Movers have a copy of their inner forces, and subtract it from the total.
    const int fast = settings.innerSteps > 1 && !longStep ? groups & bondedGroups : 0;
    kernel().setConditions({stepSize(),
                            integrator.getConstraintTolerance(),
                            {groups & ~fast, longStep ? groups : fast},
                            settings.innerSteps,
                            settings.rotation == Rotation::Exact ? ROTOR_EXACT : ROTOR_NO_SQUISH,
                            freedom});
}

void Propagator::takeInGlobals() {
    if (thermostat.matches(integrator, kernel().readLedger()))
        return;
    Ledger ledger = kernel().readLedger();
    thermostat.load(integrator, ledger);
    kernel().writeLedger(ledger);
    cache.drop(Cache::Reading);
}

void Propagator::setRandomState(uint64_t state) {
    Ledger ledger = kernel().readLedger();
    ledger.random = noiseStream = state;
    kernel().writeLedger(ledger);
    seed = integrator.getRandomNumberSeed();
}

void Propagator::reseedIfAsked() {
    if (seed == integrator.getRandomNumberSeed())
        return;
    uint64_t state = integrator.getRandomNumberSeed();
    if (state == 0) {
        std::random_device entropy;
        state = uint64_t(entropy()) << 32 | entropy();
    }
    setRandomState(randomBits(&state));
}

// The cached items.

void Propagator::updateShapes() {
    if (cache.holds(Cache::Shapes))
        return;
    const System& system = context.getSystem();
    start.stepCount = context.getStepCount();
    context.getPositions(start.positions);
    if (kernelHasShapes && watch.seesNoChange(start.positions))
        return;
    if (longStep)
        longStep->checkRods(start.positions);
    const auto box = surroundings().box;
    Shapes found = findShapes(system, partition, start.positions,
                              system.usesPeriodicBoundaryConditions() ? box.data() : nullptr);
    if (!kernelHasShapes || found.distinct != shapes.distinct ||
        found.indexOfBody != shapes.indexOfBody)
        adoptShapes(std::move(found));
}

void Propagator::adoptShapes(Shapes found) {
    shapes = std::move(found);
    freedom = countFreedom(shapes);
    soluteFreedom.reset();
    kernel().setShapes(longStep ? moverTables(longStep->plainMasses(), longStep->model(), shapes)
                                : shapes);
    kernelHasShapes = true;
    tellKernel();
}

DegreesOfFreedom Propagator::countFreedom(const Shapes& found) const {
    return longStep ? longStep->degreesOfFreedom(found)
                    : countDegreesOfFreedom(context.getSystem(), partition, found);
}

double Propagator::startForces(Schemes::Start how) {
    if (innerForces())
        innerForces()->fallBehind();
    return schemes.startForces(how);
}

const MotionModel& Propagator::motionModel() const {
    if (!longStep)
        throw OpenMMException("Only a LongStepIntegrator has inertia and inner forces of its own.");
    return longStep->model();
}

bool Propagator::hasForces() {
    if (kernel().takeAtomsWereSorted())
        cache.forgetForces();
    return cache.holds(Cache::Forces);
}

DegreesOfFreedom Propagator::degreesOfFreedom() {
    if (shapesNeedPositions)
        updateShapes();
    return freedom;
}

double Propagator::computeKineticEnergy() {
    drawn.mendRods();
    return kernel().computeKineticEnergy();
}

// Reports.

void Propagator::expectReport(long long step) {
    if (reportStep <= context.getStepCount() || step < reportStep)
        reportStep = step;
}

void Propagator::expectInterval(long long end, long long interval) {
    if (settings.isCanonical && settings.thermometer != Thermometer::Plain)
        intervals.expect(context.getStepCount(), end, interval);
}

const Intervals::Window* Propagator::completedInterval(long long interval) const {
    return intervals.completed(context.getStepCount(), interval);
}

// Checkpoints.

std::optional<double> Propagator::cachedReading() {
    if (!cache.holds(Cache::Reading))
        return std::nullopt;
    return kernel().readLedger().values[LEDGER_READING];
}

void Propagator::recallReading(double reading, double h) {
    if (h != stepSize())
        return;
    Ledger ledger = kernel().readLedger();
    ledger.values[LEDGER_READING] = reading;
    kernel().writeLedger(ledger);
    cache.keep(Cache::Reading);
    pause();
}

Propagator::Memory Propagator::remember() {
    reseedIfAsked();
    return {settings.scheme == Scheme::Langevin ? noiseStream : kernel().readLedger().random,
            cachedReading(),
            stepSize(),
            shapesNeedPositions && cache.holds(Cache::Shapes) ? shapes : Shapes(),
            intervals.memory,
            rescue.memory};
}

void Propagator::recall(const Memory& memory) {
    takeInGlobals();
    setRandomState(memory.random);
    cache.drop(Cache::Shapes);
    start = {};
    intervals.memory = memory.intervals;
    rescue.memory = memory.rescue;
    failedStep.reset();
    // After reinitialize() the masses, and so the shapes, may be others.
    if (shapesNeedPositions && shapesFit(context.getSystem(), partition, memory.shapes)) {
        adoptShapes(memory.shapes);
        cache.keep(Cache::Shapes);
    }
    if (memory.reading)
        recallReading(*memory.reading, memory.h);
    pause();
}

} // namespace Refined
