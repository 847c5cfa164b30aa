#include "CpuStepKernel.h"
#include "CpuMolecules.h"
#include "OpenMMVersions.h"
#include <algorithm>
#include <cmath>
#include <utility>

using namespace OpenMM;

namespace Refined {

static_assert(sizeof(Vec3) == 3 * sizeof(double),
              "the body passes index arrays of Vec3 as doubles");

ReferencePlatform::PlatformData& CpuStepKernel::dataOf(ContextImpl& context) {
    return *static_cast<ReferencePlatform::PlatformData*>(context.getPlatformData());
}

double* CpuStepKernel::doublesOf(std::vector<Vec3>* vectors) {
    return reinterpret_cast<double*>(vectors->data());
}

CpuStepKernel::CpuStepKernel(const std::string& name, const Platform& platform,
                             ContextImpl& context)
    : FusingKernel(name, platform, context), data(dataOf(context)), threads(cpuThreads(context)),
      blame(context.getSystem().getNumParticles()), masses(massesOf(context.getSystem())) {}

void CpuStepKernel::runPass(const std::vector<Stage>& stages, Pass pass) {
    if (ledger.fault())
        return;
    pass.scaleTranslation = ledger.values[LEDGER_SCALE];
    pass.scaleRotation = ledger.values[LEDGER_SCALE + 1];
    pass.momentumX = ledger.values[SUM_MOMENTUM];
    pass.momentumY = ledger.values[SUM_MOMENTUM + 1];
    pass.momentumZ = ledger.values[SUM_MOMENTUM + 2];
    PassResult result = passOver(stages, {doublesOf(data.positions), doublesOf(data.velocities),
                                          doublesOf(data.forces), stages.data(), int(stages.size()),
                                          pass, blame.data()});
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
    if (!threads) // on Reference, where step(2) must equal step(1) twice, to the last bit
        return settle();
    finishStep();
    finishBooking();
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

bool CpuStepKernel::meets(const std::vector<Constraint>& constraints, double tolerance) {
    return std::all_of(constraints.begin(), constraints.end(), [&](const Constraint& c) {
        const Vec3 bond = (*data.positions)[c.first] - (*data.positions)[c.second];
        const double square = c.distance * c.distance;
        return std::abs(bond.dot(bond) - square) < tolerance * square;
    });
}

std::unique_ptr<Molecules> CpuStepKernel::createMolecules(const std::vector<double>& factors) {
    return std::make_unique<CpuMolecules>(context.getMolecules(), factors, data, savedPositions);
}

void CpuStepKernel::saveAtoms() {
    savedPositions = *data.positions;
    savedVelocities = *data.velocities;
}

void CpuStepKernel::restoreAtoms() {
    *data.positions = savedPositions;
    *data.velocities = savedVelocities;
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
