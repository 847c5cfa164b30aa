#include "CpuStepKernel.h"
#include "OpenMMVersions.h"
#include "openmm/internal/ForceImpl.h"
#include "openmmapi/BondedForces.h"

using namespace OpenMM;

namespace Refined {

static_assert(sizeof(Vec3) == 3 * sizeof(double),
              "the body passes index arrays of Vec3 as doubles");

CpuStepKernel::CpuStepKernel(const Platform& platform, ContextImpl& context)
    : FusingKernel(platform, context),
      data(*static_cast<ReferencePlatform::PlatformData*>(context.getPlatformData())),
      threads(cpuThreads(context)), isReference(platform.getName() == "Reference") {}

void CpuStepKernel::initialize(const Partition& newPartition, const ThermostatProgram& thermostat) {
    FusingKernel::initialize(newPartition, thermostat);
    const System& system = context.getSystem();
    points.emplace(system, *partition, data);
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
    bodies.emplace(*partition, shapes, threads.get());
}

void CpuStepKernel::runPass(const std::vector<Stage>& stages, Pass pass) {
    if (ledger.fault())
        return;
    auto doubles = [](std::vector<Vec3>* values) {
        return reinterpret_cast<double*>(values->data());
    };
    pass.scaleTranslation = ledger.values[LEDGER_SCALE];
    pass.scaleRotation = ledger.values[LEDGER_SCALE + 1];
    PassResult result = points->run(stages, pass, now.tolerance);
    bodies->run({doubles(data.positions), doubles(data.velocities), doubles(data.forces),
                 stages.data(), int(stages.size()), pass},
                result);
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
    finishPass();
    finishBooking();
}

/** The Context's own evaluation goes over every atom several times, whatever the groups. */
double CpuStepKernel::evaluate(Forces which, int groups, Energy energy) {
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

double CpuStepKernel::computeKineticEnergy() {
    double twice = 0;
    for (size_t i = 0; i < masses.size(); i++)
        if (masses[i] != 0)
            twice += masses[i] * (*data.velocities)[i].dot((*data.velocities)[i]);
    return twice / 2;
}

void CpuStepKernel::saveAtoms() {
    savedPositions = *data.positions;
    savedVelocities = *data.velocities;
    bodies->saveLoads();
    points->saveLoads();
}

void CpuStepKernel::restoreAtoms() {
    *data.positions = savedPositions;
    *data.velocities = savedVelocities;
    bodies->restoreLoads();
    points->restoreLoads();
}

} // namespace Refined
