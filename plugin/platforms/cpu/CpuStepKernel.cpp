#include "CpuStepKernel.h"
#include "CpuMolecules.h"
#include "OpenMMVersions.h"
#include "openmm/internal/ForceImpl.h"
#include "openmmapi/BondedForces.h"
#include "openmmapi/long_step/InnerForces.h"
#include <utility>

using namespace OpenMM;

namespace Refined {

static_assert(sizeof(Vec3) == 3 * sizeof(double),
              "the body passes index arrays of Vec3 as doubles");

static ReferencePlatform::PlatformData& dataOf(ContextImpl& context) {
    return *static_cast<ReferencePlatform::PlatformData*>(context.getPlatformData());
}

CpuStepKernel::CpuStepKernel(const Platform& platform, ContextImpl& context, bool ofMovers)
    : FusingKernel(platform, context, ofMovers), data(dataOf(context)),
      threads(cpuThreads(context)), isReference(platform.getName() == "Reference") {}

void CpuStepKernel::initialize(const Partition& newPartition, const ThermostatProgram& thermostat,
                               InnerForces* newInner) {
    FusingKernel::initialize(newPartition, thermostat, newInner);
    const System& system = context.getSystem();
    blame.resize(system.getNumParticles());
    points.emplace(system, *partition, data, blame);
    interpreter.emplace(thermostat);
    for (int i = 0; i < system.getNumParticles(); i++)
        masses.push_back(system.getParticleMass(i));
    soluteAtoms.assign(partition->points.begin(),
                       partition->points.begin() + partition->numSolutePoints);
    for (const RigidBody& body : partition->bodies)
        if (body.isSolute)
            soluteAtoms.insert(soluteAtoms.end(), body.atoms.begin(), body.atoms.end());
}

void CpuStepKernel::setShapes(const Shapes& shapes) {
    bodies.emplace(*partition, shapes, ofMovers, threads.get());
}

void CpuStepKernel::runPass(const std::vector<Stage>& stages, Pass pass) {
    if (ledger.fault())
        return;
    auto doubles = [](std::vector<Vec3>* values) {
        return reinterpret_cast<double*>(values->data());
    };
    pass.scaleTranslation = ledger.values[LEDGER_SCALE];
    pass.scaleRotation = ledger.values[LEDGER_SCALE + 1];
    pass.momentumX = ledger.values[SUM_MOMENTUM];
    pass.momentumY = ledger.values[SUM_MOMENTUM + 1];
    pass.momentumZ = ledger.values[SUM_MOMENTUM + 2];
    PassResult result = points->run(stages, pass, now.tolerance);
    BodyWork work{doubles(data.positions),
                  doubles(data.velocities),
                  doubles(data.forces),
                  stages.data(),
                  int(stages.size()),
                  pass,
                  blame.data()};
    if (inner) {
        work.innerPositions = doubles(dataOf(inner->context()).positions);
        work.innerForces = doubles(dataOf(inner->context()).forces);
    }
    bodies->run(work, result);
    result.fault = found.fault ? found.fault : result.fault;
    if (takesSums(stages))
        found = result;
    found.fault = result.fault;
}

void CpuStepKernel::runBooking(const Booking& booking) {
    if (!ledger.fault()) {
        ledger.values[LEDGER_FAULT] = book(booking);
        ledger.failedStep = booking.step;
    }
    found.fault = FAULT_NONE;
}

int CpuStepKernel::book(const Booking& booking) {
    double* values = ledger.values.data();
    int fault = FAULT_NONE;
    if (booking.tally)
        fault = tally(values, found.sums, *booking.tally == Tally::MeanWithLast, now.h,
                      now.freedom.total);
    fault = firstFault(fault, found.fault);
    if (booking.thermometer)
        values[LEDGER_READING] = thermometerReading(values, *booking.thermometer, now.h);
    if (booking.slot >= 0)
        recordSample(values, booking.slot, 0);
    const Ports& ports = interpreter->program.ports;
    for (int run = 0; run < booking.thermostatRuns && !fault; run++) {
        feedThermostat(values, ports, booking.span, now.freedom.total - now.freedom.rotational,
                       now.freedom.rotational);
        fault = interpreter->run(ledger);
        fault = fault ? fault : takeScale(values, ports, booking.compounds || run > 0);
    }
    return fault;
}

void CpuStepKernel::endStep() {
    if (isReference) // where step(2) must equal step(1) twice, to the last bit
        return settle();
    finishStep();
    finishBooking();
}

/** The Context's own evaluation goes over every atom several times, whatever the groups. */
double CpuStepKernel::evaluate(Forces which, int groups, Energy energy) {
    if (which == FAST && inner) {
        evaluateInner(groups);
        return 0; // the total has this energy too
    }
    if (which == SLOW || partition->bondsTouchSites)
        return FusingKernel::evaluate(which, groups, energy);
    for (int atom : soluteAtoms)
        (*data.forces)[atom] = Vec3();
    context.getLastForceGroups() = 0;
    double sum = 0;
    for (ForceImpl* force : context.getForceImpls())
        if (mayBeInner(force->getOwner()))
            sum += force->calcForcesAndEnergy(context, true, energy != Energy::Never, groups);
    return sum;
}

void CpuStepKernel::evaluateInner(int groups) {
    const ReferencePlatform::PlatformData& own = dataOf(inner->context());
    if (inner->catchUp()) // otherwise the last pass has placed the atoms
        for (size_t i = 0; i < inner->atoms().size(); i++)
            (*own.positions)[i] = (*data.positions)[inner->atoms()[i]];
    std::fill(own.forces->begin(), own.forces->end(), Vec3());
    if (const std::pair wanted(inner->terms().digest(), groups); !bonded || bondedFor != wanted) {
        bonded.emplace(inner->terms(), groups, threads.get());
        bondedFor = wanted;
    }
    bonded->addForces(*own.positions, *own.forces);
    const std::vector<ForceImpl*>& forces = inner->context().getForceImpls();
    for (size_t i = 0; i < forces.size(); i++)
        if (!bonded->has(i))
            forces[i]->calcForcesAndEnergy(inner->context(), true, false, groups);
}

double CpuStepKernel::computeKineticEnergy() {
    double twice = 0;
    for (size_t i = 0; i < masses.size(); i++)
        if (masses[i] != 0)
            twice += masses[i] * (*data.velocities)[i].dot((*data.velocities)[i]);
    return twice / 2;
}

std::vector<Vec3> CpuStepKernel::readAtoms(const std::vector<int>& atoms) {
    std::vector<Vec3> positions;
    for (int atom : atoms)
        positions.push_back((*data.positions)[atom]);
    return positions;
}

std::unique_ptr<Molecules> CpuStepKernel::createMolecules(const std::vector<double>& factors) {
    return std::make_unique<CpuMolecules>(context.getMolecules(), factors, data, savedPositions);
}

void CpuStepKernel::saveAtoms() {
    savedPositions = *data.positions;
    savedVelocities = *data.velocities;
    if (ofMovers)
        return;
    bodies->saveLoads();
    points->saveLoads();
}

void CpuStepKernel::restoreAtoms() {
    *data.positions = savedPositions;
    *data.velocities = savedVelocities;
    if (ofMovers)
        return;
    bodies->restoreLoads();
    points->restoreLoads();
}

std::vector<float> CpuStepKernel::takeBlame() {
    return std::exchange(blame, std::vector<float>(blame.size()));
}

void CpuStepKernel::keepAtoms(Kept which) {
    Copy& copy = kept[int(which)];
    copy.positions = *data.positions;
    copy.velocities = *data.velocities;
    context.getPeriodicBoxVectors(copy.box[0], copy.box[1], copy.box[2]);
}

void CpuStepKernel::restoreKeptAtoms(Kept which) {
    Copy& copy = kept[int(which)];
    *data.positions = copy.positions;
    *data.velocities = copy.velocities;
    context.setPeriodicBoxVectors(copy.box[0], copy.box[1], copy.box[2]);
    found = {};
}

} // namespace Refined
