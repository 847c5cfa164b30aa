// How the Propagator takes steps, and goes back when one has gone wrong.

#include "BlowUp.h"
#include "Propagator.h"
#include "openmm/reference/SimTKOpenMMRealType.h"
#include <algorithm>
#include <cstdint>

using namespace OpenMM;

namespace Refined {

constexpr int StepsBetweenSoundStates = 50; // at least, within one call

// One step.

/** A barostat cannot be put back, so it gets no second turn when a step is taken again. */
ForceUpdates::Outcome Propagator::updateContextState(long long number) {
    const bool isReplay = number <= lastUpdated;
    lastUpdated = std::max(lastUpdated, number);
    const ForceUpdates::Outcome outcome = updates.run(isReplay);
    if (outcome != ForceUpdates::Unchanged) {
        cache.drop(Cache::Forces);
        checkAndKeep();
    }
    return outcome;
}

/** Brings the forces and the reading up to date. */
void Propagator::prepareStep(bool contextHasForces) {
    if (!hasForces()) {
        startForces(contextHasForces ? Schemes::Start::FromContext : Schemes::Start::Evaluated);
        cache.keep(Cache::Forces);
    }
    if (!schemes.needsReading() || cache.holds(Cache::Reading))
        return;
    if (model.freedom().total <= 0)
        throw OpenMMException("the System has no degrees of freedom for a thermostat to act on.");
    kernel.save();
    schemes.sumForThermometer(stepSize());
    kernel.readThermometer(schemes.thermometer());
}

double Propagator::bathKT() const {
    const bool hasBath = settings.scheme == Scheme::Langevin || settings.scheme == Scheme::Global;
    return hasBath ? BOLTZ * integrator.getGlobalVariable(thermostat.temperature) : 0;
}

Schemes::Bath Propagator::bathFor(double h, uint64_t key) const {
    if (settings.scheme != Scheme::Langevin)
        return {};
    const double friction = integrator.getGlobalVariable(thermostat.friction);
    return {bathKT(), friction, Schemes::placeOfNoise(friction, h, /*coin=*/key >> 63)};
}

/** The limit is on the energy of each atom or body at the end, or 0 for none. */
void Propagator::takeStep(int pieces, double limit) {
    const long long number = context.getStepCount() + 1;
    if (!cache.holds(Cache::Shapes)) {
        kernel.settle();
        updateShapes();
        cache.keep(Cache::Shapes);
        context.computeVirtualSites();
    }
    const ForceUpdates::Outcome outcome = updateContextState(number);
    uint64_t key = settings.scheme == Scheme::Langevin ? randomBits(&noiseStream) : 0;
    uint64_t keys = key; // of the later pieces
    kernel.beginStep(number, key);
    prepareStep(outcome == ForceUpdates::ChangedWithForces);

    // The step's forces are those at its end, which matters to one that reads the clock.
    const double begin = context.getTime(), h = stepSize() / pieces;
    context.setStepCount(number);
    for (int piece = 1; piece < pieces; piece++) {
        context.setTime(begin + piece * h);
        schemes.step(h, bathFor(h, key), {false, -1});
        kernel.beginStep(number, key = randomBits(&keys));
    }
    context.setTime(begin + stepSize());
    const Schemes::Wanted wanted{number == reportStep, intervals.slotFor(number)};
    kernel.watch(limit);
    const double energy = schemes.step(h, bathFor(h, key), wanted);
    kernel.watch(0);
    if (const double mass = model.massToStop(number))
        kernel.removeMomentum(mass);

    cache.potential = wanted.energy ? std::optional(energy) : std::nullopt;
    if (wanted.slot >= 0) {
        const auto box = surroundings().box;
        intervals.note(number, energy, box[0][0] * box[1][1] * box[2][2]);
    }
    if (schemes.leavesReading())
        cache.keep(Cache::Reading);
    else
        cache.drop(Cache::Reading);
    kernel.endStep();
}

// Many steps.

void Propagator::takeSteps(int steps) {
    reseedIfAsked();
    rescue.resume(context.getStepCount(), stepSize());
    failedStep.reset();
    lastForces = {};
    const long long end = (lastUpdated = context.getStepCount()) + steps;
    long long number = lastUpdated + 1;
    keepSoundState();
    try {
        while (!reaches(end, number))
            goBack();
    } catch (const BlowUp& blowUp) { // the atoms have stood still since then, but not the clock
        failedStep = blowUp.step;
        context.setTime(context.getTime() - (context.getStepCount() - blowUp.step) * stepSize());
        context.setStepCount(blowUp.step);
        cache.drop(Cache::Shapes);
        intervals.clear();
        pause();
        throw FailedStep(blowUp.what(), blowUp.step, /*isBlowUp=*/true);
    } catch (const std::exception& cause) {
        const std::string outcome =
            recover() ? "The Context is back at step " + std::to_string(sound.stepCount) + "."
                      : "The Context could not be put back, so load a checkpoint.";
        throw FailedStep(cause.what() + ("\n" + outcome), number, /*isBlowUp=*/false);
    }
    const Ledger& ledger = kernel.readLedger();
    thermostat.store(ledger, integrator);
    auto reading = [&](int kind) {
        return thermometerReading(ledger.values.data(), kind, stepSize());
    };
    lastForces = {end, reading(THERMOMETER_FORCE) - reading(THERMOMETER_PLAIN)};
}

/** An error leaves the atoms in the middle of a step. False if the platform itself has failed. */
bool Propagator::recover() try {
    goBack();
    rescue.memory = sound.rescue;
    thermostat.store(sound.ledger, integrator);
    pause();
    return true;
} catch (const std::exception&) {
    cache.drop(Cache::Shapes);
    intervals.clear();
    return false;
}

/** Returns false if a rescue has been planned. */
bool Propagator::reaches(long long end, long long& number) {
    try {
        stepAndCheck(end, number);
        return true;
    } catch (const BlowUp& blowUp) {
        const std::vector<float> blame = kernel.takeBlame();
        if (!settings.rescues ||
            !rescue.plan(blowUp.step, blame, blowUp.fault == FAULT_VIOLENT, sound.stepCount))
            throw;
        // What a barostat did after that step is undone, so it gets its turns again.
        lastUpdated = std::min(lastUpdated, blowUp.step);
        return false;
    }
}

/** Keeps `number` at the step that is under way. */
void Propagator::stepAndCheck(long long end, long long& number) {
    const int between = kernel.stepsBetweenChecks();
    try {
        while (true) {
            number = context.getStepCount() + 1;
            takeStep(rescue.piecesOf(number),
                     settings.rescues ? rescue.limit(number, bathKT()) : 0);
            const long long taken = number - sound.stepCount;
            if (number == end)
                break;
            if (taken >= std::max(between, StepsBetweenSoundStates))
                checkAndKeep();
            else if (taken % between == 0)
                collectSamples();
        }
        pause();
    } catch (const BlowUp&) {
        throw;
    } catch (const std::exception&) {
        giveUp();
        throw;
    }
    passSteps();
}

void Propagator::collectSamples() {
    intervals.collect(context.getStepCount(), checkedLedger(), stepSize());
}

/** Checks the steps since the last sound state, after which there is no going back to it. */
void Propagator::passSteps() {
    collectSamples();
    const std::vector<double>& sums = kernel.readLedger().values;
    const double kinetic = sums[SUM_TRANSLATION] + sums[SUM_ROTATION];
    if (const long long steps = context.getStepCount() - sound.stepCount)
        rescue.pass(steps, 2 * kinetic / std::max(model.freedom().total, 1));
}

/** After an error. OpenMM may have tripped over a blow-up that we had yet to hear of. */
void Propagator::giveUp() {
    kernel.abandon();
    if (cache.holds(Cache::Forces))
        kernel.sum();
    checkedLedger();
}

const Ledger& Propagator::checkedLedger() {
    const Ledger& ledger = kernel.readLedger();
    if (!ledger.fault())
        return ledger;
    const BlowUp error(ledger.fault(), ledger.failedStep);
    Ledger cleared = ledger;
    cleared.values[LEDGER_FAULT] = FAULT_NONE;
    kernel.abandon();
    kernel.writeLedger(cleared);
    throw error;
}

// Going back.

void Propagator::checkAndKeep() {
    kernel.settle();
    passSteps();
    keepSoundState();
}

void Propagator::keepSoundState() {
    kernel.keepAtoms(Kept::Sound);
    sound.stepCount = context.getStepCount();
    sound.time = context.getTime();
    sound.noiseStream = noiseStream;
    sound.ledger = kernel.readLedger();
    sound.intervals = intervals;
    sound.hasReading = cache.holds(Cache::Reading);
    sound.rescue = rescue.memory;
}

void Propagator::goBack() {
    kernel.returnToKeptAtoms(Kept::Sound);
    kernel.writeLedger(sound.ledger);
    context.setStepCount(sound.stepCount);
    context.setTime(sound.time);
    context.computeVirtualSites();
    noiseStream = sound.noiseStream;
    intervals = sound.intervals;
    cache.drop(Cache::Forces);
    if (sound.hasReading)
        cache.keep(Cache::Reading);
}

std::optional<Propagator::Start> Propagator::findStart() {
    if (!startStep)
        return std::nullopt;
    Start found{*startStep, {}};
    kernel.keepAtoms(Kept::Lost);
    kernel.returnToKeptAtoms(Kept::Start);
    context.getPositions(found.positions);
    kernel.returnToKeptAtoms(Kept::Lost);
    cache.drop(Cache::Forces);
    return found;
}

std::optional<Propagator::Violence> Propagator::findViolence() {
    if (!failedStep)
        return std::nullopt;
    const Cache::Surroundings lost = surroundings();
    const Ledger ledger = kernel.readLedger();
    const uint64_t stream = noiseStream;
    kernel.keepAtoms(Kept::Lost);
    goBack();
    cache.keep(Cache::Shapes); // the kernel still has them
    lastUpdated = *failedStep;
    Violence found;
    context.getPositions(found.soundPositions);
    try {
        while (context.getStepCount() < *failedStep) {
            takeStep(/*pieces=*/1, rescue.plainLimit(bathKT()));
            collectSamples();
        }
    } catch (const BlowUp& blowUp) {
        found.record = Rescue::recordOf(blowUp.step, kernel.takeBlame());
        context.getPositions(found.positions);
    } catch (const std::exception&) { // a force has refused the atoms, so there is nothing to show
    }
    kernel.returnToKeptAtoms(Kept::Lost);
    kernel.writeLedger(ledger);
    context.setStepCount(lost.stepCount);
    context.setTime(lost.time);
    noiseStream = stream;
    cache.drop(Cache::Shapes);
    intervals.clear();
    pause();
    return found.positions.empty() ? std::nullopt : std::optional(found);
}

} // namespace Refined
