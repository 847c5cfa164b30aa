#include "Propagator.h"
#include "BlowUp.h"
#include "BondedForces.h"
#include "SystemChecks.h"
#include "openmm/reference/SimTKOpenMMRealType.h"
#include <algorithm>
#include <random>

using namespace OpenMM;

namespace Refined {
namespace {

Kernel createKernel(ContextImpl& context) {
    Platform& platform = context.getPlatform();
    if (!platform.supportsKernels({Operators::Name()}))
        throw OpenMMException("openmm-refined has no kernel for the " + platform.getName() +
                              " platform; `openmm-refined info` says why. Choose another platform, "
                              "or pass rotation=\"constraints\" and system= to the integrator.");
    return platform.createKernel(Operators::Name(), context);
}

} // namespace

Propagator::Propagator(ContextImpl& context, CustomIntegrator& integrator, const Settings& settings)
    : context(context), integrator(integrator), settings(settings),
      thermostat(integrator, settings.scheme),
      partition(partitionAtoms(context.getSystem(), settings.bodies ? &*settings.bodies : nullptr)),
      bondedGroups(groupsOfBondedForces(context.getSystem())),
      shapesNeedPositions(std::any_of(partition.bodies.begin(), partition.bodies.end(),
                                      [](auto& body) { return !body.isFullyConstrained(); })),
      handle(createKernel(context)), schemes(kernel(), settings), drawn(context, partition) {
    checkForces(context, partition);
    if (settings.innerSteps > 1)
        checkInnerGroups(context.getSystem(), partition, bondedGroups);
    if (!shapesNeedPositions)
        freedom = countDegreesOfFreedom(context.getSystem(), partition,
                                        findShapes(context.getSystem(), partition, {}, nullptr));
    kernel().initialize(partition, thermostat);
}

// Keeping up with the user.

void Propagator::resume() {
    if (!(stepSize() > 0 && std::isfinite(stepSize())))
        throw OpenMMException("stepSize must be positive.");
    if (settings.innerSteps > 1)
        checkInnerGroups(context.getSystem(), partition, bondedGroups,
                         integrator.getIntegrationForceGroups());
    drawn.mendRods();
    if (cache.hasOtherBox(surroundings()))
        intervals.interrupt();
    cache.check(surroundings());
    if ((cache.holds(Cache::Shapes) || cache.holds(Cache::Reading)) && kernel().positionsLeftMark())
        stateChanged(State::Positions);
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
    const int groups = integrator.getIntegrationForceGroups();
    const int fast = settings.innerSteps > 1 ? groups & bondedGroups : 0;
    kernel().setConditions({stepSize(),
                            integrator.getConstraintTolerance(),
                            {groups & ~fast, fast},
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
    const auto box = surroundings().box;
    adoptShapes(findShapes(system, partition, start.positions,
                           system.usesPeriodicBoundaryConditions() ? box.data() : nullptr));
}

void Propagator::adoptShapes(Shapes found) {
    shapes = std::move(found);
    freedom = countDegreesOfFreedom(context.getSystem(), partition, shapes);
    kernel().setShapes(shapes);
    tellKernel();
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

// Steps.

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

void Propagator::collectSamples() {
    intervals.collect(context.getStepCount(), checkedLedger(), stepSize());
}

/** Lets barostats and the CMMotionRemover act, and brings the cached items up to date. */
void Propagator::prepareStep() {
    if (!cache.holds(Cache::Shapes)) {
        updateShapes();
        cache.keep(Cache::Shapes);
        context.computeVirtualSites();
    }
    if (context.updateContextState())
        cache.drop(Cache::Forces);
    if (!hasForces()) {
        schemes.startForces(/*withEnergy=*/false);
        cache.keep(Cache::Forces);
    }
    if (!schemes.needsReading() || cache.holds(Cache::Reading))
        return;
    if (freedom.total <= 0)
        throw OpenMMException("the System has no degrees of freedom for a thermostat to act on.");
    kernel().save();
    schemes.sumForThermometer(stepSize());
    kernel().readThermometer(schemes.thermometer());
}

void Propagator::takeStep() {
    const long long number = context.getStepCount() + 1;
    Schemes::Bath bath{};
    uint64_t key = 0;
    if (settings.scheme == Scheme::Langevin) {
        key = randomBits(&noiseStream);
        const double friction = integrator.getGlobalVariable(thermostat.friction);
        bath = {BOLTZ * integrator.getGlobalVariable(thermostat.temperature), friction,
                Schemes::placeOfNoise(friction, stepSize(), /*coin=*/key >> 63)};
    }
    kernel().beginStep(number, key);
    prepareStep();
    // The step's forces are those at its end, which matters to one that reads the clock.
    context.setTime(context.getTime() + stepSize());
    context.setStepCount(number);
    const Schemes::Wanted wanted{number == reportStep, intervals.slotFor(number)};
    const double energy = schemes.step(stepSize(), bath, wanted);
    cache.potential = wanted.energy ? std::optional(energy) : std::nullopt;
    if (wanted.slot >= 0) {
        const auto box = surroundings().box;
        intervals.note(number, energy, box[0][0] * box[1][1] * box[2][2]);
    }
    if (schemes.leavesReading())
        cache.keep(Cache::Reading);
    else
        cache.drop(Cache::Reading);
    kernel().endStep();
}

/** Keeps `number` at the step that is under way. */
void Propagator::stepAndCheck(int steps, long long& number) {
    try {
        for (int taken = 1; taken <= steps; taken++) {
            number = context.getStepCount() + 1;
            takeStep();
            if (taken % kernel().stepsBetweenChecks() == 0 && taken < steps)
                collectSamples();
        }
        pause();
    } catch (const std::exception&) {
        giveUp();
        throw;
    }
    collectSamples();
    thermostat.store(kernel().readLedger(), integrator);
}

void Propagator::takeSteps(int steps) {
    reseedIfAsked();
    long long number = 0;
    try {
        stepAndCheck(steps, number);
    } catch (const std::exception& cause) {
        const auto* blowUp = dynamic_cast<const BlowUp*>(&cause);
        if (blowUp) { // the atoms have stood still since then, but the clock has gone on
            number = blowUp->step;
            context.setTime(context.getTime() - (context.getStepCount() - number) * stepSize());
            context.setStepCount(number);
        }
        cache.drop(Cache::Shapes);
        intervals.clear();
        pause();
        throw FailedStep(cause, number, blowUp);
    }
}

/** After an error. OpenMM may have tripped over a blow-up that we had yet to hear of. */
void Propagator::giveUp() {
    kernel().abandon();
    if (cache.holds(Cache::Forces))
        kernel().sum();
    checkedLedger();
}

/** Throws the fault that the ledger holds, if any, and clears it. */
const Ledger& Propagator::checkedLedger() {
    const Ledger& ledger = kernel().readLedger();
    if (!ledger.fault())
        return ledger;
    const BlowUp error(ledger.fault(), ledger.failedStep);
    Ledger cleared = ledger;
    cleared.values[LEDGER_FAULT] = FAULT_NONE;
    kernel().abandon();
    kernel().writeLedger(cleared);
    throw error;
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
            cachedReading(), stepSize(),
            shapesNeedPositions && cache.holds(Cache::Shapes) ? shapes : Shapes(),
            intervals.memory};
}

void Propagator::recall(const Memory& memory) {
    takeInGlobals();
    setRandomState(memory.random);
    cache.drop(Cache::Shapes);
    start = {};
    intervals.memory = memory.intervals;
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
