#include "Propagator.h"
#include <random>

using namespace OpenMM;

namespace Refined {

Propagator::Propagator(ContextImpl& context, CustomIntegrator& integrator, const Settings& settings,
                       const ThermostatProgram& thermostat, Model& model)
    : drawn(context, model.rigidBodies()), schemes(model.kernel(), settings), context(context),
      integrator(integrator), settings(settings), thermostat(thermostat), model(model),
      kernel(model.kernel()), updates(context, model.removesMomentum(), model.takesTotalForces()) {}

// Keeping up with the user.

void Propagator::resume(bool needsInertia) {
    if (!(stepSize() > 0 && std::isfinite(stepSize())))
        throw OpenMMException("stepSize must be positive.");
    model.resume(integrator.getIntegrationForceGroups());
    drawn.mendRods();
    if (cache.hasOtherBox(surroundings()))
        intervals.interrupt();
    cache.check(surroundings());
    if ((cache.holds(Cache::Shapes) || cache.holds(Cache::Reading)) && kernel.positionsLeftMark())
        stateChanged(State::Positions);
    if (needsInertia && model.followStep(stepSize()))
        cache.drop(Cache::Forces);
    takeInGlobals();
    tellKernel();
    intervals.resume(context.getStepCount(), ensemble());
}

void Propagator::pause() {
    kernel.settle();
    kernel.markPositions();
    cache.note(surroundings());
}

void Propagator::stateChanged(State::DataType changed) {
    if (changed == State::Velocities)
        drawn.velocitiesWereSet();
    if (changed == State::Positions || changed == State::Energy) // the latter is a changed force
        intervals.interrupt();
    if (changed == State::Positions)
        rescue.interrupt();
    if (changed == State::Positions || changed == State::Velocities)
        lastForces = {};
    cache.drop(changed == State::Positions    ? Cache::Shapes
               : changed == State::Velocities ? Cache::Reading
                                              : Cache::Forces);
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
    kernel.setConditions({stepSize(), integrator.getConstraintTolerance(),
                          model.divide(integrator.getIntegrationForceGroups()), settings.innerSteps,
                          settings.rotation == Rotation::Exact ? ROTOR_EXACT : ROTOR_NO_SQUISH,
                          model.freedom()});
}

void Propagator::takeInGlobals() {
    if (thermostat.matches(integrator, kernel.readLedger()))
        return;
    Ledger ledger = kernel.readLedger();
    thermostat.load(integrator, ledger);
    kernel.writeLedger(ledger);
    cache.drop(Cache::Reading);
}

void Propagator::setRandomState(uint64_t state) {
    Ledger ledger = kernel.readLedger();
    ledger.random = noiseStream = state;
    kernel.writeLedger(ledger);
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
    startStep = context.getStepCount();
    kernel.keepAtoms(Kept::Start);
    model.takePositions();
    tellKernel();
}

double Propagator::startForces(Schemes::Start how) {
    model.forcesStartAnew();
    return schemes.startForces(how);
}

double Propagator::evaluateForces(bool withEnergy) {
    const double energy =
        startForces(withEnergy ? Schemes::Start::WithEnergy : Schemes::Start::Evaluated);
    checkedLedger();
    return energy;
}

bool Propagator::hasForces() {
    if (kernel.takeAtomsWereSorted())
        cache.forgetForces();
    return cache.holds(Cache::Forces);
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
    return kernel.readLedger().values[LEDGER_READING];
}

void Propagator::recallReading(double reading, double h) {
    if (h != stepSize())
        return;
    Ledger ledger = kernel.readLedger();
    ledger.values[LEDGER_READING] = reading;
    kernel.writeLedger(ledger);
    cache.keep(Cache::Reading);
    pause();
}

Propagator::Memory Propagator::remember() {
    reseedIfAsked();
    return {settings.scheme == Scheme::Langevin ? noiseStream : kernel.readLedger().random,
            cachedReading(),
            stepSize(),
            model.shapesNeedPositions() && cache.holds(Cache::Shapes) ? model.shapes() : Shapes(),
            intervals.memory,
            rescue.memory};
}

void Propagator::recall(const Memory& memory) {
    takeInGlobals();
    setRandomState(memory.random);
    cache.drop(Cache::Shapes);
    startStep.reset();
    intervals.memory = memory.intervals;
    rescue.memory = memory.rescue;
    failedStep.reset();
    if (model.recall(memory.shapes))
        cache.keep(Cache::Shapes);
    if (memory.reading)
        recallReading(*memory.reading, memory.h);
    pause();
}

} // namespace Refined
