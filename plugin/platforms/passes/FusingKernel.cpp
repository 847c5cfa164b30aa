#include "FusingKernel.h"
#include <algorithm>
#include <utility>

using namespace OpenMM;

namespace Refined {
namespace {

constexpr size_t MaxOperators = MAX_STAGES - 4; // a pass begins with two stages, and ends with two

Part feelers(Forces which) { return which == FAST ? Part::Solute : Part::All; }

bool moves(int kind) { return kind == STAGE_DRIFT || kind == STAGE_TRACED_DRIFT; }

bool changesMomenta(int kind) {
    return moves(kind) || kind == STAGE_KICK || kind == STAGE_CONSTRAINED_KICK ||
           kind == STAGE_DAMP || kind == STAGE_NOISE || kind == STAGE_SCALE ||
           kind == STAGE_REMOVE_MOMENTUM;
}

} // namespace

FusingKernel::FusingKernel(const std::string& name, const Platform& platform, ContextImpl& context)
    : StepKernel(name, platform), context(context) {}

void FusingKernel::start(const ThermostatProgram& thermostat, const Units& units,
                         const Partition& points) {
    ledger.values.resize(thermostat.ledgerSize());
    for (const Unit* unit : units)
        present |= unit->isSolute ? ON_SOLUTE : ON_SOLVENT;
    present |= points.numSolutePoints > 0 ? ON_SOLUTE : 0;
    present |= points.numSolutePoints < int(points.points.size()) ? ON_SOLVENT : 0;
    hasConstrainedPoints = points.numConstrainedPoints > 0;
    bondsTouchSites = points.bondsTouchSites;
    waiting.reserve(MAX_STAGES);
    stages.reserve(MAX_STAGES);
}

void FusingKernel::beginStep(long long number, uint64_t noiseKey) {
    stepNumber = number;
    key = noiseKey;
    numDraws = 0;
}

int FusingKernel::partsOf(Part part) const {
    return present & (part == Part::All ? ~0 : part == Part::Solute ? ON_SOLUTE : ON_SOLVENT);
}

void FusingKernel::add(StageKind kind, int parts, double value, int option) {
    addDue();
    if (!booking.isEmpty() || waiting.size() == MaxOperators) {
        flushStages(/*writesVelocities=*/false);
        finishBooking();
    }
    if (parts || kind == STAGE_SUM)
        waiting.push_back({kind, parts, option, value});
}

/**
 * These two need a booking, and wait so that the next step's thermostat can share it. The momentum
 * was summed before the scaling, and so is removed before it.
 */
void FusingKernel::addDue() {
    const double removal = std::exchange(dueRemoval, 0);
    const bool scales = std::exchange(isScaleDue, false);
    if (removal)
        add(STAGE_REMOVE_MOMENTUM, present, removal);
    if (scales)
        add(STAGE_SCALE, present);
}

void FusingKernel::flushStages(bool writesVelocities) {
    int used = 0, moved = 0, changed = 0;
    for (const Stage& stage : waiting) {
        used |= stage.parts;
        moved |= moves(stage.kind) ? stage.parts : 0;
        changed |= changesMomenta(stage.kind) ? stage.parts : 0;
    }
    if (writesVelocities)
        used |= parked, changed |= parked;
    auto frame = [this](StageKind kind, int parts) {
        if (parts)
            stages.push_back({kind, parts, 0, 0});
    };
    stages.clear();
    frame(STAGE_READ, used & ~parked);
    frame(STAGE_RESUME, used & parked);
    stages.insert(stages.end(), waiting.begin(), waiting.end());
    frame(STAGE_PLACE, moved);
    frame(writesVelocities ? STAGE_WRITE : STAGE_PARK, changed);

    waiting.clear();
    parked = writesVelocities ? 0 : parked | changed;
    sitesAreBehind |= moved != 0;
    const double ratio = now.innerSteps > 1 ? 1.0 / now.innerSteps / now.innerSteps : 0;
    if (!stages.empty())
        runPass(stages, {1, 1, ratio, unsigned(key), unsigned(key >> 32), limit, 0, 0, 0});
}

bool takesSums(const std::vector<Stage>& stages) {
    return std::any_of(stages.begin(), stages.end(), [](Stage s) { return s.kind == STAGE_SUM; });
}

void FusingKernel::placeSites() {
    if (std::exchange(sitesAreBehind, false))
        context.computeVirtualSites();
}

void FusingKernel::finishPass() {
    flushStages(/*writesVelocities=*/true);
    placeSites();
}

void FusingKernel::finishBooking() {
    if (booking.isEmpty())
        return;
    runBooking(std::exchange(booking, {}));
    hostIsBehind = true;
}

void FusingKernel::settle() {
    addDue();
    finishPass();
    finishBooking();
}

void FusingKernel::abandon() {
    waiting.clear();
    booking = {};
    dropParkedMomenta();
    dueRemoval = 0;
    isScaleDue = sitesAreBehind = isWatching = false;
}

void FusingKernel::watch(double energy) {
    isWatching = energy > 0;
    limit = isWatching ? energy : limit; // a sum may still be waiting
}

void FusingKernel::returnToKeptAtoms(Kept which) {
    abandon();
    parked = 0;
    restoreKeptAtoms(which);
    context.getLastForceGroups() = 0;
}

double FusingKernel::evaluate(Forces, int groups, Energy energy) {
    return context.calcForcesAndEnergy(true, energy != Energy::Never, groups);
}

double FusingKernel::forces(Forces which, Energy energy) {
    auto precedes = [this](const Stage& stage) { return precedesSlowForces(stage); };
    if (which == FAST || std::any_of(waiting.begin(), waiting.end(), precedes))
        flushStages(/*writesVelocities=*/false);
    if (which == SLOW || bondsTouchSites)
        placeSites();
    const double known = evaluate(which, now.groups[which], energy);
    add(STAGE_GATHER, partsOf(feelers(which)), 0, which);
    return known;
}

double FusingKernel::potentialEnergy() {
    flushStages(/*writesVelocities=*/false);
    placeSites();
    return context.calcForcesAndEnergy(false, true, now.groups[SLOW] | now.groups[FAST]);
}

void FusingKernel::kick(Forces which, double time) {
    add(STAGE_KICK, partsOf(feelers(which)), time, which);
}

void FusingKernel::constrainedKick(Forces which, double time) {
    add(STAGE_CONSTRAINED_KICK, partsOf(feelers(which)), time, which);
}

void FusingKernel::constrain() {
    if (hasConstrainedPoints)
        add(STAGE_CONSTRAIN, ON_SOLUTE);
}

void FusingKernel::lookBack(Forces which, double time) {
    if (hasConstrainedPoints)
        add(STAGE_LOOK_BACK, ON_SOLUTE, time, which);
}

void FusingKernel::atRest() {
    if (!hasConstrainedPoints)
        return;
    add(STAGE_AT_REST, ON_SOLUTE, now.h / 2, SLOW);
    if (now.innerSteps > 1)
        add(STAGE_AT_REST, ON_SOLUTE, now.h / 2, FAST);
}

void FusingKernel::drift(Part part, double time) {
    add(STAGE_DRIFT, partsOf(part), time, now.rotor);
}

void FusingKernel::tracedDrift(double time) { add(STAGE_TRACED_DRIFT, present, time, now.rotor); }

void FusingKernel::straightDrift(double time) { add(STAGE_DRIFT, present, time, ROTOR_STRAIGHT); }

void FusingKernel::damp(Part part, double factor) { add(STAGE_DAMP, partsOf(part), factor); }

void FusingKernel::noise(Part part, double size) {
    add(STAGE_NOISE, partsOf(part), size, numDraws++);
}

void FusingKernel::sum(Part part) {
    add(STAGE_SUM, partsOf(part), now.h, isWatching);
    booking.tally = Tally::Anew;
    booking.step = stepNumber;
}

void FusingKernel::sumWithStencil(double h, Tally tally) {
    addDue();
    if (waiting.size() + 2 > MaxOperators) // the two sums must share a pass
        flushStages(/*writesVelocities=*/false);
    add(STAGE_SUM_STENCIL, present, h, now.rotor);
    sum(Part::All);
    booking.tally = tally;
}

void FusingKernel::readThermometer(ThermometerKind thermometer) {
    booking.thermometer = thermometer;
}

void FusingKernel::thermostat(double span) {
    // The half steps that end one step and begin the next share a booking.
    if (booking.thermostatRuns && (span != booking.span || !isScaleDue)) {
        flushStages(/*writesVelocities=*/false);
        finishBooking();
    }
    if (!booking.tally && !booking.thermostatRuns)
        booking.step = stepNumber;
    if (!booking.thermostatRuns++) {
        booking.span = span;
        booking.compounds = isScaleDue;
    }
}

void FusingKernel::save() {
    settle();
    saveAtoms();
}

void FusingKernel::restore() {
    flushStages(/*writesVelocities=*/false);
    finishBooking();
    parked = 0;
    sitesAreBehind = false;
    restoreAtoms();
    // The Context's forces may belong to other positions; no other integrator may reuse them.
    context.getLastForceGroups() = 0;
}

const Ledger& FusingKernel::readLedger() {
    if (!booking.isEmpty()) {
        finishPass();
        finishBooking();
    }
    if (std::exchange(hostIsBehind, false))
        downloadLedger();
    return ledger;
}

void FusingKernel::writeLedger(const Ledger& values) {
    ledger = values;
    uploadLedger();
}

} // namespace Refined
